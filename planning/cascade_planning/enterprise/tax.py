"""The enterprise's rules for tax and duty drawback."""

from collections import defaultdict
from functools import cache

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.network import Network
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total
from cascade_schemas.money_rows import Entity
from cascade_schemas.rows import Lane

GAINS = ("sales", "drawback")


def entities(network: Network) -> list[tuple[Entity, list[str]]]:
    """Each with its sites."""
    rules = {row.entity: row for row in network.case.entities}
    members = grouped(network.case.own_sites(), lambda site: network.sites[site].entity or site)
    return [(rules.get(name) or Entity(entity=name), sites) for name, sites in members.items()]


def refund(network: Network, lane: Lane, period: int) -> float:
    """Per unit, on the duty at the band's low edge. That is never more than was paid, and it is linear."""
    terms = network.terms(lane, period)
    return terms.drawback * (terms.duty_rate * terms.low + terms.duty_per_unit)


def exports_draw_back_duty(model: EnterpriseModel) -> None:
    network, calendar = model.network, model.calendar
    imports: defaultdict[tuple[Lane, int], list[Term]] = defaultdict(list)
    exports: defaultdict[tuple[str, int], list[tuple[str, Term]]] = defaultdict(list)
    for trip, lots in model.sent if any(row.drawback for row in network.case.duties) else ():
        lane, period = trip.lane, calendar.period(trip.arrival)
        origin, destination = network.sites[lane.origin], network.sites[lane.destination]
        if destination.own and refund(network, lane, period):
            imports[lane, period] += lots.values()
        if origin.country != destination.country and destination.kind != "waste":
            exports[lane.origin, period] += [(lane.material, sent) for sent in lots.values()]
    claimed: defaultdict[tuple[str, str, int], list[Term]] = defaultdict(list)
    for (lane, imported), quantities in imports.items():
        claims = []
        for period in range(imported, calendar.periods[-1] + 1):
            claims.append(claim := model.variable(interval := _last_interval(model, period)))
            model.claims[lane, imported, period] = claim
            model.book(lane.destination, interval, "drawback", refund(network, lane, imported), claim)
            claimed[lane.destination, lane.material, period].append(claim)
        model.require(total(claims) <= total(quantities))
    content = cache(lambda *names: _content(network, *names))
    for (site, material, period), claims in claimed.items():
        exported = (content(site, material, product) * sent for product, sent in exports[site, period])
        model.require(total(claims) <= total(exported), links=True)


def positive_income_is_taxed(model: EnterpriseModel) -> None:
    network = model.network
    most_money = cache(lambda: _most_money(network))
    for entity, sites in entities(network):
        losses: Term = entity.opening_losses
        weights = {p: network.discount(p) * network.tax_rate(sites[0], p) for p in model.calendar.periods}
        for period, weight in weights.items():
            interval = _last_interval(model, period)
            for site in sites:
                model.book(site, interval, "depreciation", network.sites[site].depreciation, 1.0)
            model.earn(network.discount(period) * (income := _income(model, sites, period)))
            if not weight and not entity.carry_losses:
                continue
            model.pay(weight * (taxable := model.variable(interval)))
            if not entity.carry_losses:
                model.require(taxable >= income, links=True)
                continue
            before, losses = losses, model.variable(interval)
            model.require(taxable - losses == income - before, links=True)
            # Where tax is dearer later, it would pay to be taxed now and save the losses. The law says no.
            if any(later > weight for p, later in weights.items() if p > period):
                in_profit, most = model.binary(interval), most_money() + entity.opening_losses
                model.require(taxable <= most * in_profit)
                model.require(losses <= most * (1 - in_profit))


def entities_keep_their_margin(model: EnterpriseModel) -> None:
    for entity, sites in entities(model.network):
        for period in model.calendar.periods if entity.min_margin is not None else ():
            entries = (entry for site in sites for entry in model.books[site, period])
            sales = total(rate * term for heading, rate, term in entries if heading == "sales")
            sales = sales - total(model.within_entity[entity.entity, period])
            says = f"{entity.entity} must earn {entity.min_margin:.1%} of its sales in the period from "
            says += str(model.calendar.first_day(period))
            model.require(_income(model, sites, period) >= entity.min_margin * sales, says, links=True)


def _income(model: EnterpriseModel, sites: list[str], period: int) -> Term:
    entries = (entry for site in sites for entry in model.books[site, period])
    return total((rate if heading in GAINS else -rate) * term for heading, rate, term in entries)


def _last_interval(model: EnterpriseModel, period: int) -> int:
    return min(period * model.network.case.settings.intervals_per_period, model.calendar.count)


def _content(network: Network, site: str, material: str, product: str, *seen: str) -> float:
    """How much of `material` is in a unit of `product`, by the site's route that uses least."""
    if product == material or product in seen:
        return float(product == material)
    amounts = []
    for task in {row.task for row in network.case.line_tasks if row.site == site}:
        useful = {m: ratio for m, ratio in network.outputs[task].items() if m not in network.wastes(site)}
        if product in useful:
            inputs = network.inputs[task].items()
            inside = sum(r * _content(network, site, material, m, product, *seen) for m, r in inputs)
            amounts.append(inside / sum(useful.values()))
    return min(amounts, default=0.0)


def _most_money(network: Network) -> float:
    """More than any income or sum of losses."""
    case, calendar = network.case, network.calendar
    hours, most = calendar.end(calendar.count), cache(network.most)
    trade = sum(
        most(lane.material)
        * max(
            t.high * (1 + t.duty_rate) + t.duty_per_unit + lane.freight_cost
            for t in (network.terms(lane, period) for period in calendar.periods)
        )
        for lane in case.lanes
    )
    return (
        trade
        + sum(most(row.material) * (row.price + row.disposal_cost) for row in case.materials)
        + sum(most(row.material) * row.holding_cost * hours / 24 for row in case.storage)
        + sum(max(r.batch_cost, r.slow_batch_cost or 0) * hours / r.cycle_hours for r in case.line_tasks)
        + sum(row.depreciation for row in case.sites) * len(calendar.periods)
    )
