"""Upper bounds on quantities and money, for the rules that switch with a binary."""

import math
from collections import defaultdict

from cascade_planning.enterprise.data.network import Network


def demand_ceilings(network: Network) -> dict[str, float]:
    """Each material's demand, rounded up to a power of two so that a small change leaves a model as it is."""
    wanted: defaultdict[str, float] = defaultdict(float)
    for key, quantity in network.demand.items():
        wanted[key.material] += quantity
    return {material: 2.0 ** math.ceil(math.log2(quantity)) for material, quantity in wanted.items()}


def most_quantities(network: Network) -> dict[str, float]:
    """More than the company could make, use, sell and keep of each material over the whole horizon."""
    case, hours = network.case, network.grid.end(network.grid.count)
    most = dict.fromkeys(network.materials, sum(row.safety_stock for row in case.network_safety_stock))
    for material, quantity in demand_ceilings(network).items():
        most[material] += quantity
    for row in case.line_tasks:
        for material, ratio in (*network.inputs[row.task].items(), *network.outputs[row.task].items()):
            most[material] += ratio * row.batch_size * hours / row.cycle_hours
    for stock in case.stock:
        most[stock.material] += stock.quantity
    for store in case.storage:
        most[store.material] += store.safety_stock + store.closing_stock
    for lane in case.lanes:
        most[lane.material] += lane.min_quantity
    return most


def most_money(network: Network) -> float:
    """More than any income or sum of losses."""
    case, grid, most = network.case, network.grid, most_quantities(network)
    hours = grid.end(grid.count)
    money = sum(row.depreciation for row in case.sites) * len(grid.periods)
    for key, lane in network.lanes.items():
        terms = [network.trade.terms(*key, period) for period in grid.periods]
        dearest = max(each.high * (1 + each.duty_rate) + each.duty_per_unit for each in terms)
        money += most[lane.material] * (dearest + lane.freight_cost)
    money += sum(most[row.material] * (row.price + row.disposal_cost) for row in case.materials)
    money += sum(most[row.material] * row.holding_cost * hours / 24 for row in case.storage)
    for row in case.line_tasks:
        money += max(row.batch_cost, row.slow_batch_cost or 0) * hours / row.cycle_hours
    return money
