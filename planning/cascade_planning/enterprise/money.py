"""The enterprise's money rules: what each site books, and the tax on it."""

from cascade_planning.enterprise.network import Trip
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total
from cascade_schemas.rows import LineTask

PRIORITY = 10
"""How many times its price a unit weighs, where the objective puts something before profit."""


def slowing_rate(row: LineTask) -> float:
    """The change in a batch's cost for each hour beyond the fastest cycle."""
    if row.slow_batch_cost is None or row.slow_cycle_hours in (None, row.cycle_hours):
        return 0.0
    assert row.slow_cycle_hours is not None
    return (row.slow_batch_cost - row.batch_cost) / (row.slow_cycle_hours - row.cycle_hours)


def batches_cost_by_their_cycle(model: EnterpriseModel) -> None:
    for (row, interval), batches in model.batches.items():
        model.book(row.site, interval, "batch_costs", row.batch_cost, batches)
    for (row, interval), slowing in model.slowing.items():
        model.book(row.site, interval, "batch_costs", slowing_rate(row), slowing)


def shipments_are_booked_on_arrival(model: EnterpriseModel) -> None:
    network = model.network
    for trip, lots in (pair for pair in model.sent if pair[1]):
        lane, destination = trip.lane, network.sites[trip.lane.destination]
        terms = network.terms(lane, model.calendar.period(trip.arrival))
        payer = lane.destination if destination.own else lane.origin
        money = [(terms.low, sent) for sent in lots.values()]
        if terms.high > terms.low:
            markup = _markup(model, trip, total(lots.values()))
            model.markups.append((trip, markup))
            money.append((1.0, markup))
        entity = network.sites[lane.origin].entity or lane.origin
        if destination.own and entity == (destination.entity or destination.site):
            model.within_entity[entity, model.calendar.period(trip.arrival)] += [r * t for r, t in money]
        for rate, term in money:
            model.book(
                lane.origin,
                trip.arrival,
                "waste_fees" if destination.kind == "waste" else "sales",
                rate,
                term,
            )
            model.book(lane.destination, trip.arrival, "purchases", rate, term)
            model.book(payer, trip.arrival, "duty", terms.duty_rate * rate, term)
        for sent in lots.values():
            model.book(payer, trip.arrival, "freight", lane.freight_cost, sent)
            model.book(payer, trip.arrival, "duty", terms.duty_per_unit, sent)


def _markup(model: EnterpriseModel, trip: Trip, quantity: Term) -> Term:
    lane, period = trip.lane, model.calendar.period(trip.arrival)
    terms = model.network.terms(lane, period)
    if model.patch and isinstance(quantity, int | float):
        return (
            model.patch.prices.get((lane.origin, lane.destination, lane.material, period), terms.low)
            - terms.low
        ) * quantity
    markup = model.variable(trip.interval)
    model.require(markup <= (terms.high - terms.low) * quantity)
    return markup


def own_customers_pay_the_list_price(model: EnterpriseModel) -> None:
    for (site, material, interval), lots in model.sold.items():
        for sold in lots.values():
            model.book(site, interval, "sales", model.network.materials[material].price, sold)


def stock_costs_to_hold_or_write_off(model: EnterpriseModel) -> None:
    network = model.network
    for (site, material, interval), lots in model.left.items():
        holding = network.storage(site, material).holding_cost * model.calendar.days(interval)
        for lot, left in lots.items():
            if lot > interval:
                model.book(site, interval, "holding", holding, left)
            else:
                model.book(site, interval, "write_offs", network.materials[material].disposal_cost, left)
    for (site, material, interval), opening in network.opening.items():
        expired = float(sum(quantity for lot, quantity in opening.items() if lot < interval))
        model.book(site, interval, "write_offs", network.materials[material].disposal_cost, expired)


def the_objective_adds_its_weights(model: EnterpriseModel) -> None:
    network, objective = model.network, model.network.case.settings.objective
    if objective == "profit":
        return
    price = {row.material: max(row.price, 1.0) for row in network.case.materials}
    for lane in network.case.lanes:
        price[lane.material] = max(price[lane.material], network.terms(lane, model.calendar.periods[0]).high)
    if objective == "service":
        for (_, material, interval), classes in model.short.items():
            model.charge(interval, PRIORITY * price[material] * total(short for _, short in classes))
    else:
        for (_, material, interval), lots in model.left.items():
            model.charge(interval, PRIORITY * price[material] * lots.get(interval, 0.0))
