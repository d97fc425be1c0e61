"""A plant as annealing sees it."""

from dataclasses import dataclass
from typing import NamedTuple

from cascade_planning.schedule.data import Plant, Tank, Unit
from cascade_schemas.schedule import Schedule

Ratios = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class Assignment:
    """A task on a unit. Its materials are only those whose stock can limit anything."""

    unit: int
    task: str
    min_size: float
    max_size: float
    fixed_hours: float
    hours_per_unit: float
    margin: float
    inputs: Ratios
    outputs: Ratios

    def hours(self, size: float) -> float:
        """The processing time of a batch of this size."""
        return self.fixed_hours + self.hours_per_unit * size


class Batch(NamedTuple):
    """After a move its hours and size are only rough, and serve to put its transfers in order."""

    assignment: Assignment
    loads: float
    unloads: float
    size: float

    def hours(self) -> float:
        """Its processing time."""
        return self.assignment.hours(self.size)


Sequence = list[Batch]
"""One unit's batches, in order."""


class Shop:
    """The tanks that matter, and the tasks that each unit can run."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.minimises_makespan = plant.minimises_makespan
        consumed = {material for task in plant.tasks for material in plant.inputs[task]}
        self.tanks: dict[str, Tank] = {}
        for material, tank in plant.tanks.items():
            if material in consumed or material in plant.demand or tank.limited:
                self.tanks[material] = tank
        self.assignments = [self._assignments(number, unit) for number, unit in enumerate(plant.units)]
        """By unit."""
        self.fixed_sizes = _has_fixed_sizes(plant)

    def sequences_of(self, schedule: Schedule) -> list[Sequence]:
        """A schedule's batches, by unit."""
        assignments: dict[tuple[str, str], Assignment] = {}
        for unit, own in zip(self.plant.units, self.assignments, strict=True):
            assignments |= {(unit.name, assignment.task): assignment for assignment in own}
        hours = {batch.batch: [batch.start_hour, batch.end_hour] for batch in schedule.batches}
        for transfer in schedule.transfers:
            hours[transfer.batch].append(transfer.start_hour)
        sequences: list[Sequence] = [[] for _ in self.assignments]
        for batch in schedule.batches:
            assignment, moments = assignments[batch.unit, batch.task], hours[batch.batch]
            sequences[assignment.unit].append(Batch(assignment, min(moments), max(moments), batch.size))
        return sequences

    def _assignments(self, number: int, unit: Unit) -> list[Assignment]:
        plant = self.plant
        return [
            Assignment(
                unit=number,
                task=task,
                min_size=operation.min_size,
                max_size=operation.max_size,
                fixed_hours=operation.processing.fixed,
                hours_per_unit=operation.processing.per_unit,
                margin=0.0 if self.minimises_makespan else plant.margin(unit, task),
                inputs=self._stocked(plant.inputs_in(unit.name, task)),
                outputs=self._stocked(plant.yields(unit, task)),
            )
            for task, operation in unit.operations.items()
        ]

    def _stocked(self, ratios: dict[str, float]) -> Ratios:
        return tuple((material, ratio) for material, ratio in ratios.items() if material in self.tanks)


def can_anneal(plant: Plant) -> bool:
    """Whether the plant has nothing but units, changeovers and tanks of their own."""
    if plant.targets or any(row.qc_days for row in plant.materials.values()):
        return False
    if any(tank.arrivals or tank.orders or tank.shared or tank.overfull for tank in plant.tanks.values()):
        return False
    return all(_is_plain(unit) for unit in plant.units)


def is_job_shop(plant: Plant) -> bool:
    """Whether only the order of the batches is to be chosen, for the least makespan."""
    unlimited = not any(tank.limited for tank in plant.tanks.values())
    return plant.minimises_makespan and _has_fixed_sizes(plant) and unlimited and not plant.staggered


def _is_plain(unit: Unit) -> bool:
    if unit.is_line or unit.running or unit.downtime or unit.renewable_use or unit.consumable_use:
        return False
    return not any(any(op.loading) or any(op.unloading) for op in unit.operations.values())


def _has_fixed_sizes(plant: Plant) -> bool:
    return all(op.min_size == op.max_size for unit in plant.units for op in unit.operations.values())
