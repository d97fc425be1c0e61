"""Of the solutions that are equally good, choose the one that a planner would."""

import numpy as np

from cascade_planning.milp.lp import complete
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.work import Meter
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.presolve import solve_presolved


def tidied(model: SlotModel, x: Vector, meter: Meter) -> Vector:
    """As good as `x`, with no batch that is not needed, none larger than needed, and none late."""
    # Branch and bound leans on its tolerances, and leaves hour 53.999999 where an LP gives 54.
    exact = complete(model.matrix, x, meter).x
    if exact is not None:
        x = exact
    ties = model.matrix.fixed(model.starts & (x < 0.5), x).tie_break(x, _preferences(model))
    tidier = solve_presolved(ties, meter, PARAMS.mip_limit(PARAMS.tidy_work), start=x, gap=1e-4).x
    exact = None if tidier is None else complete(ties, tidier, meter).x
    return x if exact is None else exact


def _preferences(model: SlotModel) -> Vector:
    """Fewer batches first, then smaller ones, then earlier ones."""
    objective = np.where(model.starts, -1.0, 0.0)
    for unit in model.variables.units:
        for task, operation in unit.data.operations.items():
            objective[model.compiled.columns(sizes[task] for sizes in unit.size_in)] = (
                -0.1 / operation.max_size
            )
    objective[model.compiled.columns(model.variables.times)] = -0.01 / model.plant.horizon
    return objective
