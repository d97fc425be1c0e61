"""The methods that `auto` is compared with. Each is a strategy."""

import numpy as np

from cascade_planning.enterprise.strategies.relaxation import relax
from cascade_planning.enterprise.strategies.rounding import round_down
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from cascade_schemas.case import Case

SHARES_FIXED = (1.0, 0.9, 0.5)


def lp(case: Case, context: SearchContext) -> None:
    """The bound of the LP relaxation, and no plan."""
    relax(Search.of(case, context))


def milp(case: Case, context: SearchContext) -> None:
    """Branch and bound on the whole model."""
    search = Search.of(case, context)
    context.improving()
    search.branch_and_bound()


def rounding(case: Case, context: SearchContext) -> None:
    """The LP relaxation rounded down, with no improvement."""
    search = Search.of(case, context)
    relaxation = relax(search)
    if relaxation.solution.x is not None:
        context.note("rounding")
        search.offer_counts(round_down(search.instance, relaxation, context))


def lp_milp(case: Case, context: SearchContext) -> None:
    """The thesis's method: fix the batch counts that the LP leaves at zero, then branch and bound.

    If no plan is left, the counts with the best reduced costs are released first.
    """
    search = Search.of(case, context)
    matrix, relaxation = search.matrix, relax(search).solution
    if relaxation.x is None:
        return
    zeros = np.flatnonzero(matrix.integer & (relaxation.x < 1e-7))
    zeros = zeros[np.argsort((matrix.objective - matrix.rows.T @ relaxation.duals)[zeros], kind="stable")]
    context.improving()
    for share in SHARES_FIXED:
        fixed = np.isin(np.arange(len(matrix.objective)), zeros[: int(share * len(zeros))])
        context.note(f"branch and bound, {fixed.sum()} of {matrix.integer.sum()} batch counts fixed at zero")
        narrowed = matrix.fixed(fixed, np.zeros_like(relaxation.x))
        if not solve_mip(narrowed, context, seed=context.seed, on_solution=search.offer).infeasible:
            return
    search.branch_and_bound()
