"""Report that a model is infeasible, and why."""

from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.conflict import find_conflict
from cascade_planning.milp.matrix import Matrix
from cascade_planning.search.context import SearchContext

UNNAMED = "the hard limits (forbidden shortfalls, storage capacities) cannot all hold; no time to say which"


def report_conflict(context: SearchContext, model: CompiledModel, matrix: Matrix | None = None) -> None:
    """The model, or `matrix` if it has been re-bounded, must be proven infeasible."""
    context.conflict([UNNAMED])
    context.note("naming the conflict")
    requirements = find_conflict(model, matrix or model.matrix, context)
    if requirements:
        context.conflict(requirements)
