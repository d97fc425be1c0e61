"""The batches of one unit: their slots, sizes and hours."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, constraint, valid_inequality
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.variables import UnitVariables, Variables, amount


@constraint()
def one_batch_at_a_time(plant: Plant, v: Variables) -> Rows:
    """Each slot has one use, a batch in it continues or ends, and a unit is empty before it is loaded.
    SLK1 states the one use directly. SLK2 states it through handed_on, from slot 1 on.

        SLK1:  idle[j, k] + sum(starts[j, i, k] + continues[j, i, k] for i) = 1
        SLK2:  idle[j, k] + sum(starts[j, i, k] for i) = handed_on[j, k]
               idle[j, k - 1] + sum(ends[j, i, k] for i) = handed_on[j, k]
        starts[j, i, k] + continues[j, i, k] = ends[j, i, k + 1] + continues[j, i, k + 1]
        release_time[j, k] + gap[j, k] <= load_time[j, k]
    """
    for unit in v.units:
        for k in range(v.slots):
            yield from _one_use(unit, k)
            for task in unit.data.operations:
                before = unit.starts[k][task] + unit.continues[k][task]
                after = unit.ends[k + 1][task] + unit.continues[k + 1][task]
                yield ("continues_or_ends", unit.name, task, k), before == after
            yield ("emptied", unit.name, k), unit.release_time[k] + unit.gap[k] <= unit.load_time[k]


def _one_use(unit: UnitVariables, k: int) -> Rows:
    opened = unit.idle[k] + total(unit.starts[k].values())
    if k in unit.handed_on:
        closed = unit.idle[k - 1] + total(unit.ends[k].values())
        yield ("opened", unit.name, k), unit.handed_on[k] == opened
        yield ("closed", unit.name, k), unit.handed_on[k] == closed
    else:
        yield ("one_use", unit.name, k), opened + total(unit.continues[k].values()) == 1


@valid_inequality
def output_needs_a_handover(plant: Plant, v: Variables) -> Rows:
    """In SLK2, nothing leaves a unit at an event through which its batch runs on.

    sum(size_out[j, i, k] for i) <= max(max_size[j, i] for i) * handed_on[j, k]
    """
    for unit in v.units:
        largest = max(operation.max_size for operation in unit.data.operations.values())
        for k, handed_on in unit.handed_on.items():
            yield (unit.name, k), total(unit.size_out[k].values()) <= largest * handed_on


@constraint()
def recipe(plant: Plant, v: Variables) -> Rows:
    """A batch keeps its size from start to end, so its outputs are in the recipe's ratio to its inputs.

    size_in[j, i, k] + size_on[j, i, k] = size_out[j, i, k + 1] + size_on[j, i, k + 1]
    """
    for unit in v.units:
        for k in range(v.slots):
            for task in unit.data.operations:
                before = unit.size_in[k][task] + unit.size_on[k][task]
                after = unit.size_out[k + 1][task] + unit.size_on[k + 1][task]
                yield (unit.name, task, k), before == after


@constraint()
def batch_size(plant: Plant, v: Variables) -> Rows:
    """A batch's size is within its unit's range, and without a batch there is no size.

    min_size[j, i] * starts[j, i, k] <= size_in[j, i, k] <= max_size[j, i] * starts[j, i, k]
    size_on[j, i, k] <= max_size[j, i] * continues[j, i, k]
    size_out[j, i, k] <= max_size[j, i] * ends[j, i, k]
    """
    for unit in v.units:
        for k in range(v.slots):
            for task, operation in unit.data.operations.items():
                name, most = unit.name, operation.max_size
                size, starts = unit.size_in[k][task], unit.starts[k][task]
                yield ("most", name, task, k), size <= most * starts
                if operation.min_size:
                    yield ("least", name, task, k), size >= operation.min_size * starts
                yield (
                    ("on", name, task, k + 1),
                    unit.size_on[k + 1][task] <= most * unit.continues[k + 1][task],
                )
                yield ("out", name, task, k + 1), unit.size_out[k + 1][task] <= most * unit.ends[k + 1][task]


@constraint()
def processing_time(plant: Plant, v: Variables) -> Rows:
    """A batch is processed without a break, over one slot or several. With
    hours(flags, sizes) = sum(fixed_hours[j, i] * flags[i] + hours_per_unit[j, i] * sizes[i] for i):

        finish_time[j, k + 1] - begin_time[j, k]
            = remaining[j, k] + hours(starts[j, k], size_in[j, k]) - remaining[j, k + 1] >= 0
        remaining[j, k] <= hours(continues[j, k], size_on[j, k])
        begin_time[j, k] - finish_time[j, k] <= H * (1 - sum(continues[j, i, k] for i))
    """
    for unit in v.units:
        rates = {task: operation.processing for task, operation in unit.data.operations.items()}
        for k in range(v.slots):
            begins, finishes = unit.begin_time[k], unit.finish_time[k + 1]
            done = unit.remaining[k] + amount(rates, unit.starts[k], unit.size_in[k]) - unit.remaining[k + 1]
            yield ("done", unit.name, k), finishes == begins + done
            yield ("forward", unit.name, k), finishes >= begins
            whole = amount(rates, unit.continues[k + 1], unit.size_on[k + 1])
            yield ("remaining", unit.name, k + 1), unit.remaining[k + 1] <= whole
            between_batches = 1 - total(unit.continues[k].values())
            yield ("no_break", unit.name, k), begins - unit.finish_time[k] <= plant.horizon * between_batches


@constraint()
def inside_the_horizon(plant: Plant, v: Variables) -> Rows:
    """Every batch has left its unit by the end. A line's batch may run on for a tail after its event.

    release_time[j, k] + sum(tail[j, i] * ends[j, i, k] for i) <= end
    """
    for unit in v.units:
        first = 1 if unit.data.has_tails else v.slots
        for event in range(first, v.slots + 1):
            yield (unit.name, event), unit.release_time[event] + unit.tail(event) <= v.end
