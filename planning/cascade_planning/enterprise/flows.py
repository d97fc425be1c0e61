"""The enterprise's physical rules: lines, lots, lanes, stores and demand."""

import math
from collections import defaultdict

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.recipe_graph import equivalents
from cascade_planning.domain.time_grid import free_hours
from cascade_planning.enterprise.network import Slot
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total
from cascade_schemas.rows import LineTask


def whole_batches_fit_the_line(model: EnterpriseModel) -> None:
    network, calendar = model.network, model.calendar
    idle_cost = {(row.site, row.line): row.idle_cost for row in network.case.lines}
    tasks = grouped(network.case.line_tasks, lambda row: (row.site, row.line))
    for site, line in {**idle_cost, **tasks}:
        rows, stops = tasks[site, line], network.stops(site, line)
        for interval in calendar.intervals:
            free = max(0.0, free_hours(stops, calendar.start(interval), calendar.end(interval)))
            busy = []
            for row in rows:
                fit = math.floor(free / row.cycle_hours + 1e-9)
                batches, slowing = _batches(model, row, interval, fit)
                model.batches[row, interval] = batches
                busy.append(row.cycle_hours * batches)
                if (row.slow_cycle_hours or 0) > row.cycle_hours:
                    busy.append(model.variable(interval) if slowing is None else slowing)
                    model.slowing[row, interval] = busy[-1]
            day = calendar.last_day(interval)
            says = f"line {line} at {site} has {free:g} hours in the interval ending {day}"
            model.require(total(busy) <= free, says, links=True)
            model.charge(interval, idle_cost.get((site, line), 0.0) * (free - total(busy)))


def cycles_stay_in_their_range(model: EnterpriseModel) -> None:
    for (row, interval), slowing in model.slowing.items():
        assert row.slow_cycle_hours is not None
        model.require(slowing <= (row.slow_cycle_hours - row.cycle_hours) * model.batches[row, interval])


def batches_stay_under_their_limit(model: EnterpriseModel) -> None:
    for (row, _), batches in model.batches.items():
        if row.max_batches is not None:
            says = f"line {row.line} at {row.site} has max_batches {row.max_batches} for {row.task}"
            model.require(batches <= row.max_batches, says)


def batches_take_their_inputs(model: EnterpriseModel) -> None:
    network = model.network
    needs: defaultdict[Slot, list[Term]] = defaultdict(list)
    for (row, interval), batches in model.batches.items():
        for material, ratio in network.inputs[row.task].items():
            if network.keeps_stock(row.site, material):
                needs[row.site, material, interval].append(ratio * row.batch_size * batches)
    for slot, need in needs.items():
        site, material, interval = slot
        used = model.used[slot] = model.taken(slot, model.left.get(slot, ()), "used")
        says = "" if used else f"{site} can have no {material} by {model.calendar.last_day(interval)}"
        model.require(total(used.values()) == total(need), says, links=material in network.commodities)


def demand_caps_deliveries(model: EnterpriseModel) -> None:
    network, policy = model.network, model.network.case.settings.unmet_demand
    arriving = _deliveries(model)
    for (site, material), classes in network.demand.items():
        backlog: dict[float, Term] = {}
        for interval in model.calendar.intervals:
            slot, met = (site, material, interval), []
            for penalty, due in classes.items():
                if interval not in due and penalty not in backlog:
                    continue
                wanted = due.get(interval, 0.0) + backlog.get(penalty, 0.0)
                short: Term = 0.0
                if policy != "forbid":
                    short = model.variable(interval, high=due[interval] if policy == "lose" else None)
                    model.short[slot].append((penalty, short))
                    model.charge(interval, penalty * short)
                if policy == "backlog":
                    backlog[penalty] = short
                    if len(classes) > 1:
                        model.require(short <= wanted)
                met.append(wanted - short)
            if met:
                sources = arriving[slot] if not network.sites[site].own else _own_sales(model, slot)
                says = _must_deliver(model, slot, total(met), bool(sources)) if policy == "forbid" else ""
                model.require(total(sources) == total(met), says)


def lots_balance(model: EnterpriseModel) -> None:
    network = model.network
    moves: defaultdict[tuple[Slot, int], list[Term]] = defaultdict(list)
    made = {row: network.made_by(row) for row in network.case.line_tasks}
    for (row, interval), batches in model.batches.items():
        for material, quantity in made[row].items():
            moves[(row.site, material, interval), network.new_lot(material, interval)].append(
                quantity * batches
            )
    for trip, lots in model.sent:
        for lot, sent in lots.items() if model.may_differ(trip.lane.material, trip.arrival) else ():
            moves[(trip.lane.origin, trip.lane.material, trip.interval), lot].append(-sent)
            moves[(trip.lane.destination, trip.lane.material, trip.arrival), lot].append(sent)
    for slot, lots in (*model.used.items(), *model.sold.items()):
        for lot, taken in lots.items():
            moves[slot, lot].append(-taken)
    stocked = grouped(network.case.stock, lambda row: (row.site, row.material))
    for slot, lots in model.left.items():
        site, material, interval = slot
        if not model.may_differ(material, interval):
            continue
        before = model.left.get((site, material, interval - 1), {})
        at_first = network.amount(sum(row.quantity for row in stocked[site, material]), material)
        says = f"{site} starts with {at_first}, and must store what it makes or receives and does not pass on"
        for lot, left in lots.items():
            opening = before.get(lot, 0.0) + network.opening.get(slot, {}).get(lot, 0.0)
            model.require(
                left == opening + total(moves[slot, lot]), says, links=material in network.by_products
            )


def lanes_stay_under_capacity(model: EnterpriseModel) -> None:
    for trip, lots in model.sent:
        if (lane := trip.lane).capacity is not None:
            most = model.network.amount(lane.capacity, lane.material)
            says = f"the lane from {lane.origin} to {lane.destination} carries at most {most} an interval"
            model.require(total(lots.values()) <= lane.capacity, says)


def stores_stay_under_capacity(model: EnterpriseModel) -> None:
    for store in model.network.case.storage:
        if store.capacity is not None:
            says = f"{store.site} can hold at most {model.network.amount(store.capacity, store.material)}"
            for interval in (t for t in model.calendar.intervals if model.may_differ(store.material, t)):
                model.require(
                    total(model.held((store.site, store.material, interval))) <= store.capacity, says
                )


def site_safety_stock_is_wanted(model: EnterpriseModel) -> None:
    for store in model.network.case.storage:
        if store.safety_stock and store.safety_penalty and not store.on_demand:
            for interval in model.calendar.intervals:
                held = total(model.held((store.site, store.material, interval)))
                below = model.shortfall(interval, store.safety_stock, held)
                model.charge(interval, store.safety_penalty * model.calendar.days(interval) * below)


def network_safety_stock_is_wanted(model: EnterpriseModel) -> None:
    """A precursor of several products is shared out, so that no unit counts twice."""
    network = model.network
    shares: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
    for row in network.case.network_safety_stock:
        worth = equivalents(network, row.material)
        for interval in model.calendar.intervals:
            below = model.variable(interval)
            covers = {material: model.variable(interval) for material in worth}
            for material, cover in covers.items():
                model.cover[row.material, material, interval] = cover
                shares[material, interval].append(cover)
            model.require(below + total(worth[m] * cover for m, cover in covers.items()) >= row.safety_stock)
            model.charge(interval, row.safety_penalty * model.calendar.days(interval) * below)
    for (material, interval), share in shares.items():
        held = (term for site in network.case.own_sites() for term in model.held((site, material, interval)))
        model.require(total(share) <= total(held), links=material in network.commodities)


def _batches(model: EnterpriseModel, row: LineTask, interval: int, fit: int) -> tuple[Term, float | None]:
    """With the hours of slowing down, where a patch leaves those as they were."""
    if not (patch := model.patch) or (row.task, interval) in patch.tasks:
        return model.variable(interval, model.network.depth[row.task], fit, integer=True), None
    if (made := patch.made.get((row.site, row.line, row.task, interval))) is None:
        return 0, 0.0
    return made.batches, None if interval in patch.intervals else made.hours - made.batches * row.cycle_hours


def _deliveries(model: EnterpriseModel) -> defaultdict[Slot, list[Term]]:
    arriving: defaultdict[Slot, list[Term]] = defaultdict(list)
    for trip, lots in model.sent:
        arriving[trip.lane.destination, trip.lane.material, trip.arrival] += lots.values()
    return arriving


def _own_sales(model: EnterpriseModel, slot: Slot) -> list[Term]:
    site, material, interval = slot
    stocked = model.network.keeps_stock(site, material)
    lots = list(model.left.get(slot, ())) if stocked else [model.network.new_lot(material, interval)]
    model.sold[slot] = model.taken(slot, lots, "sold")
    return list(model.sold[slot].values())


def _must_deliver(model: EnterpriseModel, slot: Slot, quantity: float, possible: bool) -> str:
    site, material, interval = slot
    wanted = f"{model.network.amount(quantity, material)} by {model.calendar.last_day(interval)}"
    never = "" if possible else ", and lead times or shelf lives let none get there by then"
    return f"{site} must get {wanted} (unmet_demand is forbid){never}"
