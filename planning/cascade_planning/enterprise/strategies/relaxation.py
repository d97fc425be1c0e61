"""The LP relaxation of the enterprise model."""

from typing import NamedTuple

from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.work import Meter, Tally, simplex_iteration

LITTLE_CHOICE = 1.15
SIMPLEX_ITERATIONS_PER_ROW = 3
DENSE_ITERATION = 10
"""How many times dearer a simplex iteration is with the tax rows in."""


class Relaxation(NamedTuple):
    """The LP with its basis, and its optimum."""

    lp: Lp
    solution: Solution


def solve_linearised(instance: Instance, matrix: Matrix, meter: Meter) -> Relaxation:
    """By the simplex method where that is quick, and otherwise by interior point."""
    lp = Lp(matrix)
    if suits_simplex(instance):
        iterations = SIMPLEX_ITERATIONS_PER_ROW * len(matrix.row_lower)
        solution = lp.solve(meter, iterations * simplex_iteration(matrix.rows.nnz))
        if solution.finished:
            return Relaxation(lp, solution)
    return Relaxation(lp, lp.solve_cold(meter))


def made_exact(search: Search, linearised: Relaxation, limit: float) -> Relaxation:
    """Report the bound, put the tax rows back, and solve from the basis within `limit` of work."""
    lp, solution = linearised
    if solution.infeasible:
        search.report_conflict()
    if solution.x is None:
        return linearised
    search.tighten(solution.value)
    if search.completion.exact:
        return linearised
    lp.rebind(search.matrix)
    tally = Tally()
    exact = lp.solve(tally, limit / DENSE_ITERATION)
    search.context.spend(DENSE_ITERATION * tally.work)
    if exact.duals is not None:
        search.tighten(exact.value)
        search.completion.reprice(exact.duals)
    lp.rebind(search.completion.linearised)
    return linearised if exact.x is None else Relaxation(lp, exact)


def relax(search: Search, limit: float) -> Relaxation:
    """Both steps in this thread."""
    search.context.note("solving the LP")
    linearised = solve_linearised(search.instance, search.completion.linearised, search.context)
    return made_exact(search, linearised, limit)


def suits_simplex(instance: Instance) -> bool:
    """Where most goods have only one way to come, the basis is nearly triangular and iterations are cheap."""
    v = instance.variables
    return len(v.sent) + len(v.batches) <= LITTLE_CHOICE * (len(instance.model.data.lots) + len(v.delivered))
