"""The objective of the unit-slot model: revenue, profit or the makespan, less penalties."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Term, objective_term
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.variables import Variables


@objective_term
def output_value(plant: Plant, v: Variables) -> Term:
    """Under revenue, every output earns its price. Under profit, every input also costs its own.

    + sum(margin[j, i] * size_in[j, i, k] for j, i, k) + value of the running batches' outputs
    """
    if plant.minimises_makespan:
        return 0.0
    terms = [plant.running_value()]
    for unit in v.units:
        for task in unit.data.operations:
            terms.append(plant.margin(unit.data, task) * total(sizes[task] for sizes in unit.size_in))
    return total(terms)


@objective_term
def consumable_cost(plant: Plant, v: Variables) -> Term:
    """Under profit, consumable resources are paid for.

    - sum(cost[r] * used_up[r] for r)
    """
    if plant.objective != "profit":
        return 0.0
    return -total(cost * v.used_up(resource) for resource, cost in plant.consumable_costs.items())


@objective_term
def makespan(plant: Plant, v: Variables) -> Term:
    """Under makespan, the schedule ends as early as it can.

    - end
    """
    return -v.end if plant.minimises_makespan else 0.0


@objective_term
def shortfall_penalty(plant: Plant, v: Variables) -> Term:
    """Missing an order, a demand or a target costs far more than it could gain. The scale is H under
    makespan, and otherwise the largest batch's output at the highest price.

        - weight * scale * sum(short)
    """
    if not v.shortfalls:
        return 0.0
    scale = plant.horizon if plant.minimises_makespan else 1 + _dearest_batch(plant)
    return -PARAMS.shortfall_weight * scale * total(v.shortfalls)


def _dearest_batch(plant: Plant) -> float:
    largest = 0.0
    for unit in plant.units:
        for task, operation in unit.operations.items():
            largest = max(largest, operation.max_size * sum(plant.outputs_in(unit.name, task).values()))
    return largest * max(row.price for row in plant.materials.values())
