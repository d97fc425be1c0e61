"""From a solution, and the line batches that stay as they are, to a schedule's tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import merged
from cascade_planning.milp.matrix import Vector
from cascade_planning.schedule.constraints.transfers import input_time, output_time
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.layout import EMPTY, RUNNING, Placement, layout_of
from cascade_planning.schedule.model import SlotModel
from cascade_schemas.schedule import Batch, Schedule, TankUse, Transfer, Unscheduled


@dataclass(frozen=True)
class TimedBatch:
    """A batch with its size and all its hours, counted from the present."""

    unit: str
    task: str
    size: float
    start: float
    end: float
    input_times: dict[str, float]
    """The hour at which each input begins to move."""
    output_times: dict[str, float]
    """The hour at which each output has moved."""
    mode: str = ""
    yield_rate: float = 1.0
    loading_hours: float = 0.0
    unloading_hours: float = 0.0


def schedule_of(model: SlotModel, x: Vector, fixed: Iterable[LineBatch] = ()) -> Schedule:
    """The schedule of a solution of the slot model."""
    timed = [_timed_placement(model, x, placement) for placement in layout_of(model, x).placements]
    return schedule_from(model.plant, timed, fixed).model_copy(update={"tank_use": _tank_use(model, x)})


def schedule_from(plant: Plant, timed: list[TimedBatch], fixed: Iterable[LineBatch]) -> Schedule:
    """The schedule of these batches, numbered in the order in which they start."""
    everything = timed + [_timed_line_batch(plant, batch) for batch in fixed]
    everything.sort(key=lambda batch: (tidy(batch.start), batch.unit))
    batches: list[Batch] = []
    transfers: list[Transfer] = []
    for number, batch in enumerate(everything, start=1):
        name = f"B{number:03}"
        batches.append(_batch_row(plant, name, batch))
        transfers += _transfer_rows(plant, name, batch)
    return Schedule(
        batches=tuple(batches), transfers=tuple(transfers), unscheduled=_unscheduled(plant, timed)
    )


def _timed_placement(model: SlotModel, x: Vector, placement: Placement) -> TimedBatch:
    plant, v = model.plant, model.variables
    number, task, first, last = placement
    unit = v.units[number]
    operation, running = unit.data.operations[task], unit.data.running if first == RUNNING else None
    size = running.size if running else model.value(unit.size_in[first][task], x)
    hours = operation.processing.at(size) + operation.tail
    if running:
        start, inputs = running.remaining_hours - hours, {}
    else:
        start = model.value(unit.begin_time[first], x)
        inputs = {m: model.value(input_time(v, unit, m, first), x) for m in plant.inputs[task]}
    if unit.data.is_line:
        outputs = dict.fromkeys(plant.outputs[task], start + hours)
    else:
        outputs = {m: model.value(output_time(v, unit, m, last), x) for m in plant.outputs[task]}
    return TimedBatch(
        unit=unit.name,
        task=task,
        size=size,
        start=start,
        end=start + hours,
        input_times=inputs,
        output_times=outputs,
        mode=operation.mode,
        yield_rate=operation.yield_rate,
        loading_hours=operation.loading.at(size),
        unloading_hours=operation.unloading.at(size),
    )


def _timed_line_batch(plant: Plant, batch: LineBatch) -> TimedBatch:
    return TimedBatch(
        unit=batch.line,
        task=batch.task,
        size=batch.size,
        start=batch.start,
        end=batch.end,
        input_times=dict.fromkeys(plant.inputs[batch.task], batch.start),
        output_times=dict.fromkeys(plant.outputs[batch.task], batch.end),
        mode=batch.mode,
        yield_rate=batch.yield_rate,
    )


def _batch_row(plant: Plant, name: str, batch: TimedBatch) -> Batch:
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


def _transfer_rows(plant: Plant, name: str, batch: TimedBatch) -> list[Transfer]:
    def row(material: str, ratio: float, start: float, end: float) -> Transfer:
        return Transfer(
            batch=name,
            material=material,
            quantity=tidy(ratio * batch.size),
            start_hour=tidy(plant.now + start),
            end_hour=tidy(plant.now + end),
        )

    rows = []
    for material, hour in batch.input_times.items():
        rows.append(
            row(
                material, -plant.inputs_in(batch.unit, batch.task)[material], hour, hour + batch.loading_hours
            )
        )
    for material, hour in batch.output_times.items():
        ratio = plant.outputs_in(batch.unit, batch.task)[material] * batch.yield_rate
        rows.append(row(material, ratio, hour - batch.unloading_hours, hour))
    return rows


def _unscheduled(plant: Plant, timed: list[TimedBatch]) -> tuple[Unscheduled, ...]:
    made: defaultdict[str, float] = defaultdict(float)
    for batch in timed:
        for material, ratio in plant.outputs_in(batch.unit, batch.task).items():
            made[material] += ratio * batch.size * batch.yield_rate
    rows = []
    for material, target in sorted(plant.targets.items()):
        missing = target - made[material]
        if missing > 1e-6:
            cause = _bottleneck(plant, timed)
            rows.append(Unscheduled(site=plant.site, material=material, quantity=tidy(missing), cause=cause))
    return tuple(rows)


def _bottleneck(plant: Plant, timed: list[TimedBatch]) -> str:
    busy = {unit.name: 0.0 for unit in plant.units}
    for batch in timed:
        busy[batch.unit] += batch.end - max(0.0, batch.start) + batch.loading_hours + batch.unloading_hours
    if not any(busy.values()):
        return "no batch could be placed"
    unit = max(busy, key=busy.__getitem__)
    return f"{unit}, the busiest, works {busy[unit]:.4g} of the {plant.horizon:.4g} hours"


def _tank_use(model: SlotModel, x: Vector) -> tuple[TankUse, ...]:
    plant, rows = model.plant, []
    for material, tank in model.variables.tanks.items():
        for name, assigned in tank.assigned.items():
            hours = [tidy(plant.now + model.value(time, x)) for time in tank.time]
            spans = []
            for k in range(model.slots):
                if model.value(assigned[k], x) * model.value(tank.level[k], x) > EMPTY:
                    spans.append((hours[k], hours[k + 1]))
            for start, end in merged(spans):
                rows.append(
                    TankUse(site=plant.site, tank=name, material=material, start_hour=start, end_hour=end)
                )
    return tuple(sorted(rows, key=lambda row: (row.tank, row.start_hour)))
