"""What a plan changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from cascade_planning.coordination.replan.orders import still_to_start
from cascade_planning.domain.lookup import Lookup, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.case import Case
from cascade_schemas.changes import MOST_LISTED, DeliveryChange, OrderChange
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import BatchChange, Changes
from cascade_schemas.orders import Order

FIGURES = ("profit", "tax", "duty", "service_level")
TOLERANCE = 1e-5


def changes_from(last: Outcome[EnterprisePlan], new: Outcome[EnterprisePlan], case: Case) -> Changes:
    """Over the intervals that are not yet past, or under format 2 over the orders that have yet to start."""
    assert last.plan is not None and new.plan is not None
    first, old = TimeGrid(case.settings).first, last.plan
    if old.orders:
        old = _yet_to_start(case, old)
    before, after = last.summary.figures, new.summary.figures
    waiting = still_to_start(case, last.plan.orders)
    orders = sorted(_changed_orders(waiting, new.plan.orders), key=lambda each: _latest(each).start)
    dated = case.settings.dated
    found = _changed_deliveries(waiting, new.plan.orders) if dated else _changed_arrivals(case, old, new.plan)
    deliveries = sorted(found, key=lambda each: (not _has_lost(each), each.due, each.site, each.material))
    return Changes(
        orders=tuple(orders[:MOST_LISTED]),
        order_counts=dict(Counter(each.change for each in orders)),
        deliveries=tuple(deliveries[:MOST_LISTED]),
        figures={name: round(after[name] - before[name], 6) + 0.0 for name in FIGURES},
        batches=_changed_batches(old, new.plan, first),
        shipments=_changed_shipments(old, new.plan, first),
    )


def batch_counts(plan: EnterprisePlan) -> Counter[tuple[str, str, str, int]]:
    """By site, line, task and interval."""
    batches: Counter[tuple[str, str, str, int]] = Counter()
    for row in plan.production:
        batches[row.site, row.line, row.task, row.interval] += row.batches
    return batches


def delivered(case: Case, plan: EnterprisePlan) -> defaultdict[tuple[str, str, int], float]:
    """What reaches the customers, by site, material and interval."""
    markets = {row.site for row in case.sites if row.kind == "market"}
    found: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for sent in plan.shipments:
        if sent.destination in markets:
            found[sent.destination, sent.material, sent.arrival_interval] += sent.quantity
    for used in plan.lot_use:
        if used.purpose == "demand":
            found[used.site, used.material, used.interval] += used.quantity
    return found


def cost_of_changes(case: Case, last: EnterprisePlan, plan: EnterprisePlan) -> float:
    """`change_penalty` on the batches that are added or dropped, which a format 2 objective leaves out."""
    costs = {row.identity(): row.batch_cost for row in case.line_tasks}
    changes = _changed_batches(last, plan, TimeGrid(case.settings).first)
    value = sum(abs(row.after - row.before) * costs[row.site, row.line, row.task] for row in changes)
    return case.settings.change_penalty * value


def _yet_to_start(case: Case, plan: EnterprisePlan) -> EnterprisePlan:
    """A format 2 plan's production and shipments, less what has started by the case's present."""
    grid, ways = TimeGrid(case.settings), Lookup(case).ways
    started: Counter[tuple[str, str, str, int]] = Counter()
    for order in plan.orders:
        way = ways.get((order.origin, order.line, order.task, order.mode))
        if way is None:
            continue
        for number in range(order.batches or 0):
            start = grid.hour(order.start) + number * way.cycle_hours
            if start < grid.now - INSTANT:
                interval = grid.first_ending_from(start + (way.processing_hours or way.cycle_hours))
                started[order.origin, order.line, order.task, interval] += 1
    production = []
    for row in plan.production:
        key = row.site, row.line, row.task, row.interval
        begun = min(row.batches, started[key])
        started[key] -= begun
        production.append(row.model_copy(update={"batches": row.batches - begun}))
    shipments = [row for row in plan.shipments if grid.hour(row.leaves) >= grid.now - INSTANT]
    return EnterprisePlan(production=tuple(production), shipments=tuple(shipments))


def _changed_orders(last: Sequence[Order], orders: Sequence[Order]) -> Iterator[OrderChange]:
    before = {order.order: order for order in last}
    for order in orders:
        was = before.pop(order.order, None)
        if was is None:
            yield OrderChange(change="added", after=order)
        elif was.start != order.start:
            yield OrderChange(change="moved", before=Order(**vars(was)), after=order)
        elif abs(was.quantity - order.quantity) > TOLERANCE or was.batches != order.batches:
            yield OrderChange(change="resized", before=Order(**vars(was)), after=order)
    yield from (OrderChange(change="dropped", before=Order(**vars(was))) for was in before.values())


def _latest(change: OrderChange) -> Order:
    order = change.after or change.before
    assert order is not None
    return order


def _changed_deliveries(last: Sequence[Order], orders: Sequence[Order]) -> Iterator[DeliveryChange]:
    totals: defaultdict[tuple[object, ...], list[float]] = defaultdict(lambda: [0.0] * 4)
    for side, listed in enumerate((last, orders)):
        for order in listed:
            if order.kind == "deliver" and order.due:
                day = (order.due - timedelta(seconds=1)).date()
                total = totals[order.destination, order.material, day, order.customer_order]
                total[side] += order.quantity
                total[2 + side] += order.quantity if order.end > order.due else 0.0
    for key, total in totals.items():
        if max(abs(total[1] - total[0]), abs(total[3] - total[2])) > TOLERANCE:
            cells = zip(DeliveryChange.model_fields, (*key, *map(tidy, total)), strict=True)
            yield DeliveryChange.model_validate(dict(cells))


def _changed_arrivals(case: Case, last: EnterprisePlan, plan: EnterprisePlan) -> Iterator[DeliveryChange]:
    grid, before, after = TimeGrid(case.settings), delivered(case, last), delivered(case, plan)
    # What was sent before the present still arrives, and is in no later plan.
    for sent in last.shipments:
        if sent.interval < grid.first and (sent.destination, sent.material, sent.arrival_interval) in before:
            before[sent.destination, sent.material, sent.arrival_interval] -= sent.quantity
    for key in before.keys() | after.keys():
        if key[2] in grid.intervals and abs(after[key] - before[key]) > TOLERANCE:
            amounts = {"before": tidy(before[key]), "after": tidy(after[key])}
            yield DeliveryChange(site=key[0], material=key[1], due=grid.last_day(key[2]), **amounts)


def _has_lost(change: DeliveryChange) -> bool:
    return change.after - change.late_after < change.before - change.late_before


def _changed_batches(last: EnterprisePlan, plan: EnterprisePlan, first: int) -> tuple[BatchChange, ...]:
    before, after = batch_counts(last), batch_counts(plan)
    changes = []
    for key in sorted(before.keys() | after.keys()):
        site, line, task, interval = key
        if before[key] != after[key] and interval >= first:
            counts = {"interval": interval, "before": before[key], "after": after[key]}
            changes.append(BatchChange(site=site, line=line, task=task, **counts))
    return tuple(changes)


def _changed_shipments(last: EnterprisePlan, plan: EnterprisePlan, first: int) -> int:
    rise: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
    for sign, shipments in ((-1, last.shipments), (1, plan.shipments)):
        for row in shipments:
            if row.interval >= first:
                rise[row.origin, row.destination, row.material, row.interval] += sign * row.quantity
    return sum(abs(quantity) > TOLERANCE for quantity in rise.values())
