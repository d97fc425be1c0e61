"""The unit-slot model: its rules, and how it is built."""

import math

import numpy as np

from cascade_planning.milp import work
from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.matrix import NO_GROUP, Mask, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.model import Model
from cascade_planning.milp.rules import Term
from cascade_planning.milp.work import Meter, Tally
from cascade_planning.schedule import objective
from cascade_planning.schedule.constraints import availability, batches, demand, resources, tanks, transfers
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.variables import Formulation, Variables
from cascade_planning.schedule.workload import WORKLOAD_RULES, WorkloadModel
from cascade_schemas.case import Case

SLOT_RULES = (
    batches.one_batch_at_a_time,
    batches.output_needs_a_handover,
    batches.recipe,
    batches.batch_size,
    batches.processing_time,
    batches.inside_the_horizon,
    availability.changeover,
    availability.downtime,
    transfers.transfer_time,
    transfers.transfer_order,
    transfers.wait_limit,
    tanks.no_negative_stock,
    tanks.storage_capacity,
    tanks.one_material_in_a_tank,
    resources.resource_limit,
    resources.bulk_limit,
    demand.demand_is_covered,
    demand.campaigns_are_followed,
    objective.output_value,
    objective.consumable_cost,
    objective.makespan,
    objective.shortfall_penalty,
)
RULES = (*SLOT_RULES, *WORKLOAD_RULES)
"""Every rule of the level. A rule of the workload bound shares the name of the one that it relaxes."""


class SlotModel:
    """The model for one plant and slot count, compiled."""

    def __init__(self, plant: Plant, slots: int, formulation: Formulation, meter: Meter) -> None:
        self.plant, self.slots = plant, slots
        model = Model("schedule")
        self.variables = Variables(model, plant, slots, formulation)
        model.apply(SLOT_RULES, plant, self.variables)
        self.compiled = model.compile()
        self.matrix = self.compiled.matrix
        meter.spend(work.building(self.matrix.rows.nnz))
        self.placing: Mask = self.matrix.integer & (self.matrix.group != NO_GROUP)
        """The columns that say what each slot is used for: `starts` and `idle`."""
        self.starts: Mask = np.array([column.name == "starts" for column in self.compiled.column_names])

    def value(self, term: Term, x: Vector) -> float:
        """The value of a number, a variable or an expression in the solution `x`."""
        return self.compiled.value(term, x)

    def falls_short(self, x: Vector) -> bool:
        """Whether `x` misses any order, demand or target."""
        return sum(self.value(short, x) for short in self.variables.shortfalls) >= 1e-9


def export_model(case: Case, site: str, slots: int | None) -> CompiledModel:
    """The site's SLK2 model. With no slot count, it has one that suits the site's workload."""
    plant, meter = Plant(case, site), Tally()
    return SlotModel(plant, slots or _likely_slots(plant, meter), "slk2", meter).compiled


def _likely_slots(plant: Plant, meter: Meter) -> int:
    """One for each batch of the busiest unit in the workload bound, and some for goods to pass through."""
    workload = WorkloadModel(plant, meter)
    x = solve_mip(workload.matrix, meter, PARAMS.mip_limit(PARAMS.bound_work)).x
    busiest = 0
    if x is not None:
        amounts = workload.least_amounts(x, meter)
        for unit in plant.units:
            full_batches = [amounts[unit.name, task] / op.max_size for task, op in unit.operations.items()]
            busiest = max(busiest, sum(math.ceil(count - 1e-6) for count in full_batches))
    return min(max(1, busiest + len(plant.tasks) + plant.timed_events), PARAMS.most_exported_slots)
