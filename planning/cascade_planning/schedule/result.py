"""Solutions and fixed line batches as a schedule."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from cascade_planning.lookup import tidy
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.layout import RUNNING, Grid, Place
from cascade_planning.schedule.plant import Plant
from cascade_planning.schedule.tanks import in_time, out_time
from cascade_planning.solver.matrix import Vector
from cascade_schemas.schedule import Batch, Schedule, Transfer, Unscheduled


@dataclass(frozen=True)
class Timed:
    unit: str
    task: str
    size: float
    start: float
    end: float
    loaded: dict[str, float]
    """The hour at which each input moves."""
    unloaded: dict[str, float]


def timed_batches(grid: Grid, x: Vector) -> list[Timed]:
    return [_timed(grid, x, place) for place in grid.layout(x).places]


def schedule_from(plant: Plant, timed: Iterable[Timed], fixed: Iterable[LineBatch]) -> Schedule:
    timed = list(timed)
    made: defaultdict[str, float] = defaultdict(float)
    for batch in timed:
        for material, ratio in plant.outputs[batch.task].items():
            made[material] += ratio * batch.size
    for line in fixed:
        moves = (
            dict.fromkeys(plant.inputs[line.task], line.start),
            dict.fromkeys(plant.outputs[line.task], line.end),
        )
        timed.append(Timed(line.line, line.task, line.size, line.start, line.end, *moves))
    batches, transfers = [], []
    for number, batch in enumerate(sorted(timed, key=lambda batch: (tidy(batch.start), batch.unit)), start=1):
        batches.append(_row(plant, f"B{number:03}", batch))
        for hours, ratios, sign in ((batch.loaded, plant.inputs, -1), (batch.unloaded, plant.outputs, 1)):
            for material, hour in hours.items():
                quantity = tidy(sign * ratios[batch.task][material] * batch.size)
                when = {"start_hour": tidy(plant.now + hour), "end_hour": tidy(plant.now + hour)}
                transfers.append(
                    Transfer(batch=batches[-1].batch, material=material, quantity=quantity, **when)
                )
    missing = [
        Unscheduled(site=plant.site, material=material, quantity=tidy(quantity - made[material]))
        for material, quantity in sorted(plant.targets.items())
        if quantity - made[material] > 1e-6
    ]
    return Schedule(batches=tuple(batches), transfers=tuple(transfers), unscheduled=tuple(missing))


def _row(plant: Plant, name: str, batch: Timed) -> Batch:
    return Batch(
        batch=name,
        site=plant.site,
        unit=batch.unit,
        task=batch.task,
        size=tidy(batch.size),
        start_hour=tidy(plant.now + batch.start),
        end_hour=tidy(plant.now + batch.end),
        starts=plant.moment(plant.now + batch.start),
        ends=plant.moment(plant.now + batch.end),
    )


def _timed(grid: Grid, x: Vector, place: Place) -> Timed:
    model, (number, task, first, last) = grid.model, place
    unit, plant = model.units[number], model.plant
    operation, running = unit.unit.operations[task], unit.unit.running if first == RUNNING else None
    size = running.size if running else model.value(unit.size_in[first][task], x)
    hours = operation.fixed_hours + operation.hours_per_unit * size + operation.tail
    start = running.remaining_hours - hours if running else model.value(unit.begins[first], x)
    inputs = () if running else plant.inputs[task]
    loaded = {material: model.value(in_time(model, unit, material, first), x) for material in inputs}
    unloaded = {
        material: start + hours
        if unit.unit.is_line
        else model.value(out_time(model, unit, material, last), x)
        for material in plant.outputs[task]
    }
    return Timed(unit.unit.name, task, size, start, start + hours, loaded, unloaded)
