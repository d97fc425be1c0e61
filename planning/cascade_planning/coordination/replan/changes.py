"""What a plan changes."""

from collections import Counter, defaultdict

from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import BatchChange, Changes

FIGURES = ("profit", "tax", "duty", "service_level")
TOLERANCE = 1e-5


def changes_from(last: Outcome[EnterprisePlan], new: Outcome[EnterprisePlan], case: Case) -> Changes:
    """Over the intervals of the new plan's case that are not yet past."""
    assert last.plan is not None and new.plan is not None
    first = TimeGrid(case.settings).first
    before, after = last.summary.figures, new.summary.figures
    return Changes(
        figures={name: round(after[name] - before[name], 6) + 0.0 for name in FIGURES},
        batches=_changed_batches(last.plan, new.plan, first),
        shipments=_changed_shipments(last.plan, new.plan, first),
    )


def batch_counts(plan: EnterprisePlan) -> Counter[tuple[str, str, str, int]]:
    """By site, line, task and interval."""
    batches: Counter[tuple[str, str, str, int]] = Counter()
    for row in plan.production:
        batches[row.site, row.line, row.task, row.interval] += row.batches
    return batches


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
