"""Transfer prices, duty drawback and tax."""

from collections import defaultdict
from functools import cache

from cascade_planning.enterprise.data.big_m import most_money
from cascade_planning.enterprise.data.keys import EntityKey, TradeKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint


@constraint()
def price_band(data: EnterpriseData, v: Variables) -> Rows:
    """A lane's price in a period lies within its band. The invoice is low × quantity + markup.

    markup[a,p] <= (high[a,p] - low[a,p]) * sum(sent[a,t,e] for the trips that arrive in p)
    """
    for key, markup in v.markup.items():
        terms = v.band(key)
        yield key, markup <= (terms.high - terms.low) * total(v.traded[key])


@constraint()
def duty_drawback(data: EnterpriseData, v: Variables) -> Rows:
    """Duty is refunded once, on imports that leave the country again, as they are or inside a product.

    sum(claim[a,p',p] for p >= p') <= what arrives on a in p'
    sum(claim[a,p',p] for the lanes a of m into s, and p') <= sum(content[s,m,m'] * exports[s,m',p] for m')
    """
    by_import: defaultdict[TradeKey, list[Term]] = defaultdict(list)
    by_refund: defaultdict[tuple[str, str, int], list[Term]] = defaultdict(list)
    for key, claim in v.claim.items():
        by_import[TradeKey(*key[:4])].append(claim)
        by_refund[key.destination, key.material, key.period].append(claim)
    for imported, claims in by_import.items():
        yield ("imported", *imported), total(claims) <= total(v.traded[imported])
    exports = _exports(data, v) if v.claim else {}
    content = cache(lambda *names: _content(data, *names))
    for (site, material, period), claims in by_refund.items():
        trades = exports.get((site, period), [])
        exported = total(content(site, material, key.material) * total(v.traded[key]) for key in trades)
        yield ("exported", site, material, period), total(claims) <= exported


@constraint()
def entity_tax(data: EnterpriseData, v: Variables) -> Rows:
    """An entity is taxed on its positive income, less the losses that it carries forward, if it may.

    Where tax is dearer later, it would pay to be taxed now and save the losses. The law says no, which takes
    a binary. M is more than any income or sum of losses. The first period's income includes that to date.

        taxable[g,p] >= income[g,p]                                       without carried losses
        taxable[g,p] - losses[g,p] = income[g,p] - losses[g,p-1]          with them
        taxable[g,p] <= M * in_profit[g,p],  losses[g,p] <= M * (1 - in_profit[g,p])
    """
    most = most_money(data) if v.in_profit else 0.0
    earned = {row.site: row.income for row in data.case.income_to_date}
    for entity, sites in data.trade.entities:
        for period in data.grid.periods:
            key = EntityKey(entity.entity, period)
            so_far = sum(earned.get(site, 0.0) for site in sites) if period == data.grid.periods[0] else 0.0
            if key in v.losses:
                brought = v.losses.get((entity.entity, period - 1), entity.opening_losses - so_far)
                yield key, v.taxable[key] - v.losses[key] == v.ledger.booked_income(sites, period) - brought
            elif key in v.taxable:
                yield key, v.taxable[key] >= v.ledger.booked_income(sites, period) + so_far
            if key in v.in_profit:
                big_m = most + entity.opening_losses + sum(map(abs, earned.values()))
                yield (*key, "profit"), v.taxable[key] <= big_m * v.in_profit[key]
                yield (*key, "loss"), v.losses[key] <= big_m * (1 - v.in_profit[key])


def _explain_margin(data: EnterpriseData, key: EntityKey) -> str:
    margin = next(entity.min_margin for entity, _ in data.trade.entities if entity.entity == key.entity)
    day = data.grid.first_day(key.period)
    return f"{key.entity} must earn {margin:.1%} of its sales in the period from {day}"


@constraint(_explain_margin)
def operating_margin(data: EnterpriseData, v: Variables) -> Rows:
    """An entity earns at least its minimum margin on its sales to others.

    income[g,p] >= min_margin[g] * sales[g,p]
    """
    for entity, sites in data.trade.entities:
        if entity.min_margin is not None:
            for period in data.calendar.periods:
                least = entity.min_margin * v.ledger.outside_sales(sites, period)
                yield EntityKey(entity.entity, period), v.ledger.booked_income(sites, period) >= least


def _exports(data: EnterpriseData, v: Variables) -> dict[tuple[str, int], list[TradeKey]]:
    exports: dict[tuple[str, int], list[TradeKey]] = {}
    for key in v.traded:
        origin, destination = data.sites[key.origin], data.sites[key.destination]
        if origin.country != destination.country and destination.kind != "waste":
            exports.setdefault((key.origin, key.period), []).append(key)
    return exports


def _content(data: EnterpriseData, site: str, material: str, product: str, *seen: str) -> float:
    """How much of `material` is in a unit of `product`, by the site's route that uses least."""
    if product == material or product in seen:
        return float(product == material)
    amounts, wastes = [], data.wastes(site)
    for task in {row.task for row in data.case.line_tasks if row.site == site}:
        useful = {output: ratio for output, ratio in data.outputs[task].items() if output not in wastes}
        if product in useful:
            inputs = data.inputs[task].items()
            inside = sum(ratio * _content(data, site, material, m, product, *seen) for m, ratio in inputs)
            amounts.append(inside / sum(useful.values()))
    return min(amounts, default=0.0)
