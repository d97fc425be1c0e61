"""A plant as the sequence search sees it."""

from dataclasses import dataclass
from typing import NamedTuple

from cascade_planning.schedule.data import Operation, Plant
from cascade_planning.schedule.model import worth
from cascade_schemas.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Way:
    """A task on a unit. Its materials are only those whose stock can limit anything."""

    unit: int
    task: str
    operation: Operation
    worth: float
    takes: tuple[tuple[str, float], ...]
    gives: tuple[tuple[str, float], ...]

    def hours(self, size: float) -> float:
        return self.operation.fixed_hours + self.operation.hours_per_unit * size


class Batch(NamedTuple):
    """After a move its hours and size are only rough, and serve to put its transfers in order."""

    way: Way
    loads: float
    unloads: float
    size: float


Sequences = list[list[Batch]]
"""One for each unit."""


class Shop:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.makespan = plant.aim == "makespan"
        taken = {m for unit in plant.units for task in unit.operations for m in plant.inputs[task]}
        self.tanks = {
            material: tank
            for material, tank in plant.tanks.items()
            if material in taken or material in plant.demand or tank.capacity is not None
        }
        self.ways = [
            [
                Way(
                    number,
                    task,
                    operation,
                    0.0 if self.makespan else worth(plant, unit, task),
                    tuple((m, r) for m, r in plant.inputs[task].items() if m in self.tanks),
                    tuple((m, r) for m, r in plant.gives(unit, task).items() if m in self.tanks),
                )
                for task, operation in unit.operations.items()
            ]
            for number, unit in enumerate(plant.units)
        ]
        self.fixed_sizes = all(op.least == op.most for unit in plant.units for op in unit.operations.values())

    def sequences_of(self, schedule: Schedule) -> Sequences:
        names = [unit.name for unit in self.plant.units]
        ways = {(names[way.unit], way.task): way for own in self.ways for way in own}
        hours = {batch.batch: [batch.start_hour, batch.end_hour] for batch in schedule.batches}
        for transfer in schedule.transfers:
            hours[transfer.batch].append(transfer.start_hour)
        sequences: Sequences = [[] for _ in names]
        for batch in schedule.batches:
            way, moments = ways[batch.unit, batch.task], hours[batch.batch]
            sequences[way.unit].append(Batch(way, min(moments), max(moments), batch.size))
        return sequences


def suits(plant: Plant) -> bool:
    """Whether the plant has nothing but units, changeovers and tanks of their own."""
    return not (
        plant.targets
        or any(unit.is_line or unit.running or unit.stops or unit.holds or unit.burns for unit in plant.units)
        or any(any(op.load + op.unload) for unit in plant.units for op in unit.operations.values())
        or any(tank.arrivals or tank.orders or tank.shared for tank in plant.tanks.values())
        or any(tank.capacity is not None and tank.opening > tank.capacity for tank in plant.tanks.values())
        or any(row.qc_days for row in plant.materials.values())
    )
