"""The hours in which a unit cannot run a batch: changeovers and downtime."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Key, Rows, Term, constraint
from cascade_planning.schedule.data import Plant, Unit
from cascade_planning.schedule.variables import UnitVariables, Variables


@constraint()
def changeover(plant: Plant, v: Variables) -> Rows:
    """The gap before a batch covers the changeover from the unit's last batch, however many slots ago that
    was. On a line it also covers the last batch's tail, or its rest if the task is the same. The task that
    the unit was left in is treated likewise, with unchanged in place of previous.

        gap[j, k] >= sum(hours[j, h, i] * starts[j, i, k] for i) - longest[j, h] * (1 - previous[j, h, k])
        previous[j, h, k + 1] >= starts[j, h, k]
        previous[j, h, k + 1] >= previous[j, h, k] - sum(starts[j, i, k] for i)
    """
    for unit in v.units:
        yield from _from_the_opening_task(unit)
        yield from _between_batches(unit)


def _from_the_opening_task(unit: UnitVariables) -> Rows:
    data = unit.data
    hours = {task: data.changeovers.get((data.last_task, task), 0.0) for task in data.operations}
    for k, unchanged in enumerate(unit.unchanged):
        yield from _gap(("first_gap", unit.name, k), unit, k, unchanged, hours)
        if k:
            started = total(unit.starts[k - 1].values())
            yield ("unchanged", unit.name, k), unchanged >= unit.unchanged[k - 1] - started


def _between_batches(unit: UnitVariables) -> Rows:
    for k, flags in enumerate(unit.previous):
        for task, previous in flags.items():
            key = unit.name, task, k
            yield from _gap(("gap", *key), unit, k, previous, _hours_after(unit.data, task))
            yield ("just_ran", *key), previous >= unit.starts[k - 1][task]
            if k > 1:
                started = total(unit.starts[k - 1].values())
                yield ("ran_last", *key), previous >= unit.previous[k - 1][task] - started


def _hours_after(unit: Unit, before: str) -> dict[str, float]:
    operation = unit.operations[before]
    hours = {task: operation.tail + unit.changeovers.get((before, task), 0.0) for task in unit.operations}
    return hours | {before: operation.rest}


def _gap(key: Key, unit: UnitVariables, slot: int, applies: Term, hours: dict[str, float]) -> Rows:
    longest = max(hours.values())
    if longest:
        needed = total(hours[task] * starts for task, starts in unit.starts[slot].items() if hours[task])
        yield key, unit.gap[slot] >= needed - longest * (1 - applies)


@constraint()
def downtime(plant: Plant, v: Variables) -> Rows:
    """A batch and its changeover lie wholly before or wholly after each downtime d.

    0 <= after_stop[j, d, k] - after_stop[j, d, k - 1] <= 1 - sum(continues[j, i, k] for i)
    load_time[j, k] - gap[j, k] >= stop_end[d] * after_stop[j, d, k]
    release_time[j, k + 1] + tail <= stop_start[d] + M * (after_stop[j, d, k] + idle[j, k])
    """
    for unit in v.units:
        for d, (start, end) in enumerate(unit.stops):
            big_m = plant.horizon + max(0.0, -start)
            earlier: Term = 0.0
            for k, after in enumerate(unit.after_stop[d]):
                key = unit.name, d, k
                yield ("stays_after", *key), after >= earlier
                yield ("between_batches", *key), after - earlier <= 1 - total(unit.continues[k].values())
                yield ("after", *key), unit.load_time[k] - unit.gap[k] >= end * after
                leaves = unit.release_time[k + 1] + unit.tail(k + 1)
                yield ("before", *key), leaves <= start + big_m * (after + unit.idle[k])
                earlier = after
