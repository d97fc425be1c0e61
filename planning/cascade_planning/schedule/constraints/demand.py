"""What must be there by the makespan."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, constraint
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.variables import Variables


@constraint()
def demand_is_covered(plant: Plant, v: Variables) -> Rows:
    """Closing stock covers demand. A solution that falls short guides the search, but is not a schedule.

    level[m, K] >= demand[m] * (1 - short[m])
    """
    for material, quantity in plant.demand.items():
        yield (material,), v.tanks[material].level[-1] + quantity * v.demand_short[material] >= quantity


@constraint()
def campaigns_are_followed(plant: Plant, v: Variables) -> Rows:
    """The units make what the campaigns count on. What they cannot make is reported as unscheduled.

    sum(produced[m, k] for k) >= target[m] * (1 - short[m])
    """
    for material, quantity in plant.targets.items():
        made = total(v.produced(material, event) for event in range(1, v.slots + 1))
        yield (material,), made + quantity * v.target_short[material] >= quantity
