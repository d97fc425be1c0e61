"""Report that a model is infeasible, and why."""

from collections.abc import Sequence

from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.conflict import find_conflict
from cascade_planning.milp.matrix import Matrix
from cascade_planning.search.context import SearchContext

UNNAMED = "the hard limits (forbidden shortfalls, storage capacities) cannot all hold; no time to say which"


def report_conflict(
    context: SearchContext, model: CompiledModel, matrix: Matrix | None = None, bounds: Sequence[str] = ()
) -> None:
    """The model must be proven infeasible, or else `matrix`, whose new `bounds` are given in words."""
    context.conflict([UNNAMED])
    context.note("naming the conflict")
    requirements = find_conflict(model, matrix or model.matrix, context)
    if requirements or bounds:
        context.conflict([*requirements, *bounds])
