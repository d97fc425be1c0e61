"""Solutions and fixed line batches as a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import merged
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.layout import RUNNING, Grid, Place
from cascade_planning.schedule.tanks import in_time, out_time
from cascade_planning.solver.matrix import Vector
from cascade_schemas.schedule import Batch, Schedule, TankUse, Transfer, Unscheduled


@dataclass(frozen=True)
class Timed:
    unit: str
    task: str
    size: float
    start: float
    end: float
    loaded: dict[str, float]
    """The hour at which each input begins to move."""
    unloaded: dict[str, float]
    """The hour at which each output has moved."""
    mode: str = ""
    good: float = 1.0
    loading: float = 0.0
    unloading: float = 0.0


def schedule_of(grid: Grid, x: Vector, fixed: Iterable[LineBatch] = ()) -> Schedule:
    timed = [_timed(grid, x, place) for place in grid.layout(x).places]
    return schedule_from(grid.model.plant, timed, fixed).model_copy(update={"tank_use": _tank_use(grid, x)})


def schedule_from(plant: Plant, timed: Iterable[Timed], fixed: Iterable[LineBatch]) -> Schedule:
    timed = list(timed)
    made: defaultdict[str, float] = defaultdict(float)
    for batch in timed:
        for material, ratio in plant.outputs[batch.task].items():
            made[material] += ratio * batch.size * batch.good
    for line in fixed:
        moves = (
            dict.fromkeys(plant.inputs[line.task], line.start),
            dict.fromkeys(plant.outputs[line.task], line.end),
        )
        timed.append(
            Timed(line.line, line.task, line.size, line.start, line.end, *moves, line.mode, line.good)
        )
    batches: list[Batch] = []
    transfers: list[Transfer] = []
    for number, batch in enumerate(sorted(timed, key=lambda batch: (tidy(batch.start), batch.unit)), start=1):
        batches.append(_row(plant, f"B{number:03}", batch))
        transfers += _transfers(plant, batches[-1].batch, batch)
    missing = [
        Unscheduled(
            site=plant.site,
            material=material,
            quantity=tidy(quantity - made[material]),
            cause=_bottleneck(plant, timed),
        )
        for material, quantity in sorted(plant.targets.items())
        if quantity - made[material] > 1e-6
    ]
    return Schedule(batches=tuple(batches), transfers=tuple(transfers), unscheduled=tuple(missing))


def _transfers(plant: Plant, name: str, batch: Timed) -> Iterator[Transfer]:
    moves = [(m, -plant.inputs[batch.task][m], at, at + batch.loading) for m, at in batch.loaded.items()]
    moves += [
        (m, plant.outputs[batch.task][m] * batch.good, at - batch.unloading, at)
        for m, at in batch.unloaded.items()
    ]
    for material, ratio, start, end in moves:
        when = {"start_hour": tidy(plant.now + start), "end_hour": tidy(plant.now + end)}
        yield Transfer(batch=name, material=material, quantity=tidy(ratio * batch.size), **when)


def _bottleneck(plant: Plant, timed: list[Timed]) -> str:
    busy = {unit.name: 0.0 for unit in plant.units}
    for batch in (batch for batch in timed if batch.unit in busy):
        busy[batch.unit] += batch.end - max(0.0, batch.start) + batch.loading + batch.unloading
    if not any(busy.values()):
        return "no batch could be placed"
    unit = max(busy, key=busy.__getitem__)
    return f"{unit}, the busiest, works {busy[unit]:.4g} of the {plant.horizon:.4g} hours"


def _tank_use(grid: Grid, x: Vector) -> tuple[TankUse, ...]:
    model, plant, rows = grid.model, grid.model.plant, []
    for (tank, material), flags in model.given_to.items():
        times = [tidy(plant.now + model.value(time, x)) for time in model.tank_times[material]]
        slots = (
            k
            for k, flag in enumerate(flags)
            if model.value(flag, x) * model.value(model.levels[material][k], x) > 1e-7
        )
        for start, end in merged((times[k], times[k + 1]) for k in slots):
            rows.append(
                TankUse(site=plant.site, tank=tank, material=material, start_hour=start, end_hour=end)
            )
    return tuple(sorted(rows, key=lambda row: (row.tank, row.start_hour)))


def _row(plant: Plant, name: str, batch: Timed) -> Batch:
    return Batch(
        batch=name,
        site=plant.site,
        unit=batch.unit,
        task=batch.task,
        mode=batch.mode,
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
    loading, unloading = (fixed + per_unit * size for fixed, per_unit in (operation.load, operation.unload))
    loaded = {material: model.value(in_time(model, unit, material, first), x) for material in inputs}
    unloaded = {
        material: start + hours
        if unit.unit.is_line
        else model.value(out_time(model, unit, material, last), x)
        for material in plant.outputs[task]
    }
    what = operation.mode, operation.good, loading, unloading
    return Timed(unit.unit.name, task, size, start, start + hours, loaded, unloaded, *what)
