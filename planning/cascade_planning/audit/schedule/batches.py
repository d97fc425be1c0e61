"""The checks of each batch, and of each unit's time."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.audit.report import differs, exceeds, later
from cascade_planning.audit.schedule.replay import ScheduleReplay, named
from cascade_planning.audit.shared import timeline
from cascade_schemas.schedule import Batch


def known_names(replay: ScheduleReplay) -> Iterator[str]:
    """Every row names things that the site has, and every batch has a name of its own."""
    names = Counter(batch.batch for batch in replay.plan.batches)
    made_in_units: set[str] = set()
    for unit, task in replay.unit_tasks:
        made_in_units.update(material for material, _ in replay.useful_output(unit, task, 1))
    for number, batch in enumerate(replay.plan.batches, start=2):
        for fault in _unknown(replay, batch, made_in_units):
            yield f"batches.csv, row {number}: {fault}"
        if names[batch.batch] > 1:
            yield f"batches.csv, row {number}: another batch is also called {batch.batch}"
    for number, row in enumerate(replay.plan.transfers, start=2):
        if row.batch not in names or row.material not in replay.materials:
            yield f"transfers.csv, row {number}: unknown batch or material"


def _unknown(replay: ScheduleReplay, batch: Batch, made_in_units: set[str]) -> Iterator[str]:
    on_a_line = replay.on_a_line(batch)
    if batch.site != replay.site or not (on_a_line or (batch.unit, batch.task) in replay.unit_tasks):
        yield f"{replay.site} has no unit {batch.unit} that runs {batch.task}"
    elif on_a_line and any(
        material in made_in_units for material, _ in replay.useful_output(batch.unit, batch.task, 1)
    ):
        yield f"{batch.task} must be scheduled on the units that describe it"
    if batch.mode and not replay.spec(batch.site, batch.unit, batch.task, batch.mode):
        yield f"{batch.task} has no mode {batch.mode} on {batch.unit}"


def batch_size(replay: ScheduleReplay) -> Iterator[str]:
    """A unit's batch is within its range, and a line's has the line's size."""
    for batch in replay.plan.batches:
        if replay.on_a_line(batch):
            least = most = replay.own_line_tasks[batch.unit, batch.task].batch_size
        else:
            row = replay.unit_tasks[batch.unit, batch.task]
            least, most = row.min_batch, row.max_batch
        if exceeds(least, batch.size) or exceeds(batch.size, most):
            yield f"{named(batch)} has size {batch.size:g}, outside {least:g} to {most:g}"


def processing_time(replay: ScheduleReplay) -> Iterator[str]:
    """A batch takes the hours that its size needs, and its dates agree with its hours."""
    for batch in replay.plan.batches:
        line = replay.spec(replay.site, batch.unit, batch.task, batch.mode)
        if line:
            hours = line.processing_hours or line.cycle_hours
        else:
            row = replay.unit_tasks[batch.unit, batch.task]
            hours = row.fixed_hours + row.hours_per_unit * batch.size
        dates = replay.misdated(batch.starts, batch.start_hour) or replay.misdated(batch.ends, batch.end_hour)
        if later(abs(batch.end_hour - batch.start_hour - hours), 0) or dates:
            yield f"{named(batch)} takes {hours:g} hours; its hours or dates say otherwise"


def running_batches(replay: ScheduleReplay) -> Iterator[str]:
    """A unit first finishes the batch that it is running."""
    for unit, running in replay.running.items():
        first = next(iter(replay.units[unit]), None)
        same = first and first.task == running.task and not differs(first.size, running.size)
        if not first or not same or later(abs(first.end_hour - running.remaining_hours), 0):
            what = f"{running.size:g} of {running.task}"
            yield f"{unit} must first finish {what}, at hour {running.remaining_hours:g}"


def inside_the_horizon(replay: ScheduleReplay) -> Iterator[str]:
    """A batch and its transfers lie between the present and the horizon."""
    for batch in replay.plan.batches:
        first, last = replay.occupies(batch)
        if later(last, replay.last_hour) or (later(0, first) and not replay.was_running(batch)):
            yield f"{named(batch)} is not within hours 0 to {replay.last_hour:g}"


def one_batch_at_a_time(replay: ScheduleReplay) -> Iterator[str]:
    """A unit is empty before it is loaded. A line starts batches of one task a cycle apart."""
    for batches in replay.units.values():
        for before, batch in pairwise(batches):
            free = replay.occupies(before)[1]
            if replay.on_a_line(batch) and before.task == batch.task:
                spec = replay.spec(replay.site, before.unit, before.task, before.mode)
                cycled = before.start_hour + (spec.cycle_hours if spec else 0)
                free = cycled if before.mode == batch.mode else max(free, cycled)
            if later(free, replay.occupies(batch)[0]):
                yield f"{named(batch)} begins before hour {free:g}, when {before.batch} makes way"


def changeover(replay: ScheduleReplay) -> Iterator[str]:
    """Between two tasks there is unbroken time for their changeover."""
    last_tasks = {row.line: row.last_task for row in replay.case.lines if row.site == replay.site}
    for unit, batches in replay.units.items():
        task, free, stops = last_tasks.get(unit, ""), 0.0, replay.stops(replay.site, unit)
        for batch in batches:
            change = replay.changeovers.get((replay.site, unit, task, batch.task))
            first, last = replay.occupies(batch)
            if change and change.hours and not timeline.has_room(stops, free, first, change.hours):
                yield f"{named(batch)} leaves no {change.hours:g} hours for the changeover from {task}"
            task, free = batch.task, last


def downtime(replay: ScheduleReplay) -> Iterator[str]:
    """No batch is in its unit while the unit is down."""
    for batch in replay.plan.batches:
        first, last = replay.occupies(batch)
        if replay.was_running(batch):
            # What is already running is a fact, whatever the maintenance plan says.
            first = batch.end_hour
        if later(last, first) and timeline.clashes(replay.stops(replay.site, batch.unit), first, last):
            yield f"{named(batch)} overlaps downtime"


def resource_limit(replay: ScheduleReplay) -> Iterator[str]:
    """The batches never hold more of a renewable resource than there is."""
    return timeline.overloads(replay, replay.site, map(replay.work, replay.plan.batches))


def bulk_limit(replay: ScheduleReplay) -> Iterator[str]:
    """The new batches use up no more of a consumable resource than there is."""
    return timeline.overspent(replay, replay.site, replay.new_work())
