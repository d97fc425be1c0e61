"""The checks of what moves into and out of each batch, and when."""

from collections.abc import Iterator

from cascade_planning.audit.report import later, mismatches, summed
from cascade_planning.audit.schedule.replay import ScheduleReplay, named


def recipe(replay: ScheduleReplay) -> Iterator[str]:
    """A batch's transfers are its size times the recipe's ratios. A running batch has had its inputs."""
    for batch in replay.plan.batches:
        due = {}
        for material, ratio in replay.recipe_on(batch.unit, batch.task):
            if ratio > 0:
                due[batch.batch, material, "out"] = ratio * batch.size * replay.work(batch).good
            elif not replay.was_running(batch):
                due[batch.batch, material, "in"] = ratio * batch.size
        moved = summed(
            ((row.batch, row.material, "out" if row.quantity > 0 else "in"), row.quantity)
            for row in replay.transfers[batch.batch]
        )
        yield from mismatches("transfers.csv", moved, due)


def transfer_order(replay: ScheduleReplay) -> Iterator[str]:
    """Inputs move before processing and outputs after it. On a line they do not wait."""
    for batch in replay.plan.batches:
        for row in replay.transfers[batch.batch]:
            wait = batch.start_hour - row.end_hour if row.quantity < 0 else row.start_hour - batch.end_hour
            if row.quantity and (later(0, wait) or (replay.on_a_line(batch) and later(wait, 0))):
                yield f"{named(batch)} cannot move {row.material} at hour {row.start_hour:g}"


def transfer_time(replay: ScheduleReplay) -> Iterator[str]:
    """A transfer takes its unit's hours for loading or unloading. On a line it takes none."""
    for batch in replay.plan.batches:
        step = replay.unit_tasks.get((batch.unit, batch.task))
        for row in replay.transfers[batch.batch]:
            hours = 0.0
            if step:
                hours = step.transfer_hours_per_unit * batch.size
                hours += step.load_hours if row.quantity < 0 else step.unload_hours
            if row.quantity and later(abs(row.end_hour - row.start_hour - hours), 0):
                yield f"{named(batch)} takes {hours:g} hours to move {row.material}"


def simultaneous_transfers(replay: ScheduleReplay) -> Iterator[str]:
    """Unless transfers may be staggered, a batch's inputs move together, and so do its outputs."""
    if replay.settings.transfers != "simultaneous":
        return
    for batch in replay.plan.batches:
        for side, sign in (("inputs", -1), ("outputs", 1)):
            hours = [row.start_hour for row in replay.transfers[batch.batch] if sign * row.quantity > 0]
            if hours and later(max(hours), min(hours)):
                yield f"the {side} of {named(batch)} do not move at one instant"


def wait_limit(replay: ScheduleReplay) -> Iterator[str]:
    """An unstable output begins to leave its unit soon enough."""
    for batch in replay.plan.batches:
        for row in replay.transfers[batch.batch]:
            most = replay.store(replay.site, row.material).max_wait_hours
            if row.quantity > 0 and most is not None and later(row.start_hour - batch.end_hour, most):
                yield f"{row.material} waits in {named(batch)} for more than {most:g} hours"
