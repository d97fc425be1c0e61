"""What a plan changes."""

from collections import Counter, defaultdict

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import BatchChange, Changes

FIGURES = ("profit", "tax", "duty", "service_level")
TOLERANCE = 1e-5


def changes_from(last: Outcome[EnterprisePlan], new: Outcome[EnterprisePlan], case: Case) -> Changes:
    """Over the intervals that are not yet past, or under format 2 over the orders that have yet to start."""
    assert last.plan is not None and new.plan is not None
    first, old = TimeGrid(case.settings).first, last.plan
    if old.orders:
        old = _yet_to_start(case, old)
    before, after = last.summary.figures, new.summary.figures
    return Changes(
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
