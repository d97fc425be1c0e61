"""What the enterprise planner maximises. Penalties are outside the books, so they save no tax."""

from functools import cache

from cascade_planning.enterprise.constraints.production import busy_hours
from cascade_planning.enterprise.data.circles import circle_charges
from cascade_planning.enterprise.data.keys import LineKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Term, objective_term

PRIORITY = 10
"""How many times its price a unit weighs, where the objective puts something before profit."""


def priority_weights(data: Network) -> dict[str, float]:
    """By material, what a unit short or written off costs beyond money, where the objective says so."""
    price = {row.material: max(row.price, 1.0) for row in data.case.materials}
    for origin, destination, material in data.lanes:
        terms = data.trade.terms(origin, destination, material, data.grid.periods[0])
        price[material] = max(price[material], terms.high)
    return {material: PRIORITY * each for material, each in price.items()}


def _discounts(data: EnterpriseData) -> dict[int, float]:
    return {interval: data.trade.discount(data.grid.period(interval)) for interval in data.grid.intervals}


@objective_term
def profit_after_tax(data: EnterpriseData, v: Variables) -> Term:
    """The entities' income less their tax, discounted by period.

    Income is sales and duty refunds, less purchases, freight, duty, waste fees, batch costs, holding costs,
    write-offs and depreciation. Each is a rate times a variable, booked at the site that earns or pays it.

        + sum(discount[p] * (income[g,p] - tax_rate[g,p] * taxable[g,p]) for g, p)
    """
    profits = []
    for entity, sites in data.trade.entities:
        for period in data.grid.periods:
            tax = data.trade.tax_rate(sites[0], period) * v.taxable.get((entity.entity, period), 0.0)
            profits.append(data.trade.discount(period) * (v.ledger.income(sites, period) - tax))
    return total(profits)


@objective_term
def unmet_demand_penalty(data: EnterpriseData, v: Variables) -> Term:
    """Lost demand is charged once, and a backlog in every interval that it lasts.

    Under format 2 a backlog is charged by the day, and demand that comes before money weighs more than any.

        - sum(discount[t] * penalty[s,m,c] * short[s,m,t,c] for s, m, t, c)
    """
    discount = _discounts(data)
    return linear(
        (-discount[key.interval] * data.weights.shortage(key), short) for key, short in v.short.items()
    )


@objective_term
def idle_penalty(data: EnterpriseData, v: Variables) -> Term:
    """The hours that a line could work and does not are charged.

    - sum(discount[t] * idle_cost[s,l] * (hours[s,l,t] - busy[s,l,t]) for s, l, t)
    """
    charges, discount = [], _discounts(data)
    for row in data.case.lines:
        if row.idle_cost and (row.site, row.line, data.grid.first) in data.hours:
            for interval in data.grid.intervals:
                key = LineKey(row.site, row.line, interval)
                charges.append(
                    discount[interval] * row.idle_cost * (data.hours[key] - busy_hours(data, v, key))
                )
    return -total(charges)


@objective_term
def stock_penalties(data: EnterpriseData, v: Variables) -> Term:
    """Stock under a safety stock is charged by the day, and under a closing stock once.

    Under format 2, safety stock that is missing at the end is also charged what it costs to make again.

        - sum(discount[t] * days[t] * safety_penalty * (below_safety[s,m,t] or uncovered[m,t]))
        - sum(discount[T] * cost * (below_safety[s,m,T] or uncovered[m,T]))
        - sum(discount[T] * closing_penalty[s,m] * below_closing[s,m] for s, m)
    """
    discount = _discounts(data)
    daily = {interval: discount[interval] * data.grid.days(interval) for interval in discount}
    network = {row.material: data.weights.network_penalty(row) for row in data.case.network_safety_stock}
    charges = [(daily[key.interval] * network[key.product], below) for key, below in v.uncovered.items()]
    for key, below in v.below_safety.items():
        days = discount[key.interval] * data.timing.days_held(key[:2], key.interval)
        charges.append((days * data.weights.safety_penalty(key[:2]), below))
    last = data.grid.count
    refill = {row.material: data.weights.network_refill(row) for row in data.case.network_safety_stock}
    drained = [(refill[key.product], below) for key, below in v.uncovered.items() if key.interval == last]
    drained += [
        (data.weights.refill(key[:2]), below) for key, below in v.below_safety.items() if key.interval == last
    ]
    charges += [(discount[last] * cost, below) for cost, below in drained if cost]
    for key, below in v.below_closing.items():
        charges.append((discount[key.interval] * (data.storage(*key[:2]).closing_penalty or 0.0), below))
    return -linear(charges)


@objective_term
def priority_penalty(data: EnterpriseData, v: Variables) -> Term:
    """Where the case puts service or waste before profit, each unit of it weighs ten times its price.

    - sum(discount[t] * 10 * price[m] * short[s,m,t,c])          for service
    - sum(discount[t] * 10 * price[m] * inventory[s,m,t,t])      for waste
    """
    objective = data.case.settings.objective
    if objective == "profit":
        return 0.0
    weight, discount = priority_weights(data), _discounts(data)
    expiring = {key: stock for key, stock in v.inventory.items() if key.lot.expiry == key.interval}
    weighed = v.short if objective == "service" else expiring
    return linear((-discount[key.interval] * weight[key.material], term) for key, term in weighed.items())


@objective_term
def nothing_for_tax_alone(data: EnterpriseData, v: Variables) -> Term:
    """Under format 2, a lane on which goods could come back is charged the most tax that a circle could save.

    Stock is charged a trifle, so that nothing is done sooner than it need be. What expires is charged
    its cost, which a surplus that keeps is not, and goods are discarded only as a last resort.

        - sum(circle_charge[a,p] * sent[a,t,e] for a, t, e) - sum(trifle[s,m] * days[t] * inventory[s,m,t,e])
        - sum(cost[s,m] * inventory[s,m,t,t] for s, m, t)
        - sum((disposal_cost[m] + 10 * price[m]) * discarded[s,m,t,e] for s, m, t, e)
    """
    if not data.dated:
        return 0.0
    per_unit = circle_charges(data, {key: v.band(key) for key in v.traded})
    charges = [(charge, sent) for key, charge in per_unit.items() for sent in v.traded[key]]
    trifle = cache(lambda place, t: data.weights.earliness(place) * data.timing.days_held(place, t))
    charges += [(trifle(key[:2], key.interval), stock) for key, stock in v.inventory.items()]
    expiring = ((key, stock) for key, stock in v.inventory.items() if key.lot.expiry == key.interval)
    charges += [(data.costs.cost.get(key[:2], 0.0), stock) for key, stock in expiring]
    weight = priority_weights(data) if v.discarded else {}
    for key, discarded in v.discarded.items():
        charges.append((data.materials[key.material].disposal_cost + weight[key.material], discarded))
    return -linear(charges)
