"""The checks of an enterprise plan's batches."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import exceeds, mismatches, summed
from cascade_planning.audit.shared.demand import Slot


def line_hours(replay: InventoryReplay) -> Iterator[str]:
    """No line works more hours in an interval than it has."""
    for (site, line, interval), hours in replay.busy_hours.items():
        available = replay.working_hours(site, line, interval)
        if exceeds(hours, available):
            yield f"{line} at {site} works {hours:g} hours in interval {interval}, and has {available:g}"


def cycle_range(replay: InventoryReplay) -> Iterator[str]:
    """Batches take no less than their fastest cycle, and no more than their slowest."""
    for row in replay.plan.production:
        line_task = replay.line_task(row)
        least = row.batches * line_task.cycle_hours
        most = row.batches * (line_task.slow_cycle_hours or line_task.cycle_hours)
        if exceeds(least, row.hours) or exceeds(row.hours, most):
            what = f"{row.batches} batches of {row.task} at {row.site} in interval {row.interval}"
            yield f"{what} take {least:g} to {most:g} hours, not {row.hours:g}"


def batch_limit(replay: InventoryReplay) -> Iterator[str]:
    """No line runs more batches of a task in an interval than its `max_batches`."""
    for (site, line, task, interval), batches in replay.batches.items():
        most = replay.line_tasks[site, line, task].max_batches
        if most is not None and batches > most:
            yield f"{line} at {site} runs {batches:g} batches of {task} in interval {interval}, over {most}"


def recipe_inputs(replay: InventoryReplay) -> Iterator[str]:
    """The lots that go into production add up to what the batches' recipes take."""
    needed: defaultdict[Slot, float] = defaultdict(float)
    for row in replay.plan.production:
        batch_size = replay.line_task(row).batch_size
        for material, ratio in replay.recipes[row.task]:
            if ratio < 0 and replay.stocked(row.site, material):
                needed[row.site, material, row.interval] += -ratio * row.batches * batch_size
    uses = [use for use in replay.plan.lot_use if use.purpose == "production"]
    used = summed(((use.site, use.material, use.interval), use.quantity) for use in uses)
    yield from mismatches("lot_use.csv", used, needed)
