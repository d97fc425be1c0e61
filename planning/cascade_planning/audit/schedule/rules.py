"""The audit of one site's schedule."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.audit.report import Report, breaches_of, differs, exceeds, later, mismatches, summed
from cascade_planning.audit.schedule.replay import UnitReplay
from cascade_planning.audit.shared import timeline
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.schedule import Batch, Schedule


def audit_schedule(
    case: Case,
    site: str,
    plan: Schedule,
    campaigns: CampaignPlan | None = None,
) -> Report:
    """`campaigns` are what the schedule follows, and must have passed their audit."""
    replay = UnitReplay(case, site, plan, campaigns)
    if breaches := breaches_of([known_names], replay):
        return Report(breaches)
    values = [replay.materials[row.material].price * row.quantity for row in plan.transfers]
    figures = {"makespan": replay.makespan, "batches": float(len(plan.batches))}
    if campaigns is None:
        bulk = sum(row.cost * used for row, used in timeline.bulk_use(replay, site, replay.new_work()))
        figures |= {"revenue": sum(value for value in values if value > 0), "profit": sum(values) - bulk}
    return Report(breaches_of(RULES, replay), figures[replay.aim], figures)


def known_names(replay: UnitReplay) -> Iterator[str]:
    names = Counter(batch.batch for batch in replay.plan.batches)
    in_units = {material for _, task in replay.steps for material, _ in replay.useful_output(task, 1)}
    for number, batch in enumerate(replay.plan.batches, start=2):
        if batch.site != replay.site or (batch.unit, batch.task) not in {**replay.steps, **replay.line_steps}:
            yield f"batches.csv, row {number}: {replay.site} has no unit {batch.unit} that runs {batch.task}"
        elif replay.on_a_line(batch) and any(m in in_units for m, _ in replay.useful_output(batch.task, 1)):
            yield f"batches.csv, row {number}: {batch.task} must be scheduled on the units that describe it"
        if batch.mode and not replay.spec(batch.site, batch.unit, batch.task, batch.mode):
            yield f"batches.csv, row {number}: {batch.task} has no mode {batch.mode} on {batch.unit}"
        if names[batch.batch] > 1:
            yield f"batches.csv, row {number}: another batch is also called {batch.batch}"
    for number, row in enumerate(replay.plan.transfers, start=2):
        if row.batch not in names or row.material not in replay.materials:
            yield f"transfers.csv, row {number}: unknown batch or material"


def batch_size(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        if replay.on_a_line(batch):
            least = most = replay.line_steps[batch.unit, batch.task].batch_size
        else:
            least, most = (
                replay.steps[batch.unit, batch.task].min_batch,
                replay.steps[batch.unit, batch.task].max_batch,
            )
        if exceeds(least, batch.size) or exceeds(batch.size, most):
            yield f"{_named(batch)} has size {batch.size:g}, outside {least:g} to {most:g}"


def processing_time(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        if line := replay.spec(replay.site, batch.unit, batch.task, batch.mode):
            hours = line.processing_hours or line.cycle_hours
        else:
            step = replay.steps[batch.unit, batch.task]
            hours = step.fixed_hours + step.hours_per_unit * batch.size
        dates = replay.misdated(batch.starts, batch.start_hour) or replay.misdated(batch.ends, batch.end_hour)
        if later(abs(batch.end_hour - batch.start_hour - hours), 0) or dates:
            yield f"{_named(batch)} takes {hours:g} hours; its hours or dates say otherwise"


def running_batches(replay: UnitReplay) -> Iterator[str]:
    for unit, running in replay.running.items():
        first = next(iter(replay.units[unit]), None)
        same = first and first.task == running.task and not differs(first.size, running.size)
        if not first or not same or later(abs(first.end_hour - running.remaining_hours), 0):
            what = f"{running.size:g} of {running.task}"
            yield f"{unit} must first finish {what}, at hour {running.remaining_hours:g}"


def inside_the_horizon(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        first, last = replay.occupies(batch)
        if later(last, replay.limit) or (later(0, first) and not replay.was_running(batch)):
            yield f"{_named(batch)} is not within hours 0 to {replay.limit:g}"


def recipe(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        ratios = [(m, r) for m, r in replay.recipes[batch.task] if r > 0 or not replay.was_running(batch)]
        good = replay.work(batch).good
        due = {
            (batch.batch, m, "out" if r > 0 else "in"): r * batch.size * (good if r > 0 else 1)
            for m, r in ratios
        }
        rows = replay.transfers[batch.batch]
        moved = summed(((r.batch, r.material, "out" if r.quantity > 0 else "in"), r.quantity) for r in rows)
        yield from mismatches("transfers.csv", moved, due)


def transfer_order(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        for row in replay.transfers[batch.batch]:
            wait = batch.start_hour - row.end_hour if row.quantity < 0 else row.start_hour - batch.end_hour
            if row.quantity and (later(0, wait) or (replay.on_a_line(batch) and later(wait, 0))):
                yield f"{_named(batch)} cannot move {row.material} at hour {row.start_hour:g}"


def transfer_time(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        step = replay.steps.get((batch.unit, batch.task))
        for row in replay.transfers[batch.batch]:
            hours = 0.0
            if step:
                hours = step.transfer_hours_per_unit * batch.size
                hours += step.load_hours if row.quantity < 0 else step.unload_hours
            if row.quantity and later(abs(row.end_hour - row.start_hour - hours), 0):
                yield f"{_named(batch)} takes {hours:g} hours to move {row.material}"


def simultaneous_transfers(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches if replay.settings.transfers == "simultaneous" else ():
        for side, sign in (("inputs", -1), ("outputs", 1)):
            hours = [row.start_hour for row in replay.transfers[batch.batch] if sign * row.quantity > 0]
            if hours and later(max(hours), min(hours)):
                yield f"the {side} of {_named(batch)} do not move at one instant"


def wait_limit(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        for row in replay.transfers[batch.batch]:
            most = replay.store(replay.site, row.material).max_wait_hours
            if row.quantity > 0 and most is not None and later(row.start_hour - batch.end_hour, most):
                yield f"{row.material} waits in {_named(batch)} for more than {most:g} hours"


def one_batch_at_a_time(replay: UnitReplay) -> Iterator[str]:
    for batches in replay.units.values():
        for before, batch in pairwise(batches):
            free = replay.occupies(before)[1]
            if replay.on_a_line(batch) and before.task == batch.task:
                spec = replay.spec(replay.site, before.unit, before.task, before.mode)
                cycled = before.start_hour + (spec.cycle_hours if spec else 0)
                free = cycled if before.mode == batch.mode else max(free, cycled)
            if later(free, replay.occupies(batch)[0]):
                yield f"{_named(batch)} begins before hour {free:g}, when {before.batch} makes way"


def changeover(replay: UnitReplay) -> Iterator[str]:
    last_tasks = {row.line: row.last_task for row in replay.case.lines if row.site == replay.site}
    for unit, batches in replay.units.items():
        task, free, stops = last_tasks.get(unit, ""), 0.0, replay.stops(replay.site, unit)
        for batch in batches:
            change = replay.changeovers.get((replay.site, unit, task, batch.task))
            first, last = replay.occupies(batch)
            if change and change.hours and not timeline.has_room(stops, free, first, change.hours):
                yield f"{_named(batch)} leaves no {change.hours:g} hours for the changeover from {task}"
            task, free = batch.task, last


def downtime(replay: UnitReplay) -> Iterator[str]:
    for batch in replay.plan.batches:
        first, last = replay.occupies(batch)
        # What is already running is a fact, whatever the maintenance plan says.
        first = batch.end_hour if replay.was_running(batch) else first
        if later(last, first) and timeline.clashes(replay.stops(replay.site, batch.unit), first, last):
            yield f"{_named(batch)} overlaps downtime"


def no_negative_stock(replay: UnitReplay) -> Iterator[str]:
    """Of what has been released. Due orders leave whether or not it is there."""
    for material, moves in replay.usable.items():
        if not replay.store(replay.site, material).on_demand:
            yield from timeline.shortages(replay.site, material, moves)


def storage_capacity(replay: UnitReplay) -> Iterator[str]:
    in_warehouse = {m for _, task in replay.line_steps for m, _ in replay.recipes[task]} | replay.inbound
    rooms = {(row.tank, row.material): row.capacity for row in replay.case.tanks if row.site == replay.site}
    for material, moves in replay.moves.items():
        store = replay.store(replay.site, material)
        exempt = store.on_demand or replay.is_waste(material) or replay.materials[material].qc_days
        limited = store.capacity is not None or any(key[1] == material for key in rooms)
        if exempt or not limited or (not replay.alone and material in in_warehouse):
            continue
        given = [
            (row, rooms.get((row.tank, material), 0.0))
            for row in replay.plan.tank_use
            if row.material == material
        ]
        room = [move for row, size in given for move in ((row.start_hour, -size), (row.end_hour, size))]
        for hour, level in timeline.levels([*moves, *room]):
            if later(replay.last_instant, hour) and exceeds(level, store.capacity or 0):
                yield (
                    f"{replay.site} has no room for {level - (store.capacity or 0):g} of {material} at "
                    f"hour {hour:g}"
                )
                break


def one_material_in_a_tank(replay: UnitReplay) -> Iterator[str]:
    rows = sorted(replay.plan.tank_use, key=lambda row: (row.tank, row.start_hour))
    for before, row in pairwise(rows):
        if before.tank == row.tank and later(before.end_hour, row.start_hour):
            yield (
                f"{row.tank} is given to {row.material} at hour {row.start_hour:g}, "
                f"while it has {before.material}"
            )
    yield from (
        f"{row.tank} is given back before it is taken" for row in rows if later(row.start_hour, row.end_hour)
    )


def resource_limit(replay: UnitReplay) -> Iterator[str]:
    return timeline.overloads(replay, replay.site, map(replay.work, replay.plan.batches))


def bulk_limit(replay: UnitReplay) -> Iterator[str]:
    return timeline.overspent(replay, replay.site, replay.new_work())


def demand_is_covered(replay: UnitReplay) -> Iterator[str]:
    for material, wanted in replay.demand().items():
        if exceeds(wanted, there := replay.stock_at(material, replay.makespan)):
            yield f"{replay.site} ends with {there:g} of {material}, and {wanted:g} are wanted"


def campaigns_are_followed(replay: UnitReplay) -> Iterator[str]:
    made = summed(
        pair
        for batch in replay.plan.batches
        for pair in replay.useful_output(batch.task, batch.size * replay.work(batch).good)
    )
    missing = {m: max(0.0, quantity - made.get(m, 0.0)) for m, quantity in replay.expected.items()}
    admitted = summed((row.material, row.quantity) for row in replay.plan.unscheduled)
    return mismatches("unscheduled.csv", admitted, missing)


def _named(batch: Batch) -> str:
    return f"{batch.batch} ({batch.task} on {batch.unit})"


RULES = (
    batch_size,
    processing_time,
    running_batches,
    inside_the_horizon,
    recipe,
    transfer_order,
    transfer_time,
    simultaneous_transfers,
    wait_limit,
    one_batch_at_a_time,
    changeover,
    downtime,
    no_negative_stock,
    storage_capacity,
    one_material_in_a_tank,
    resource_limit,
    bulk_limit,
    demand_is_covered,
    campaigns_are_followed,
)
