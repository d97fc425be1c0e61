"""The LP relaxation of the enterprise model."""

from typing import NamedTuple

from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.work import Meter, simplex_iteration

LITTLE_CHOICE = 1.15
SIMPLEX_ITERATIONS_PER_ROW = 3


class Relaxation(NamedTuple):
    """The LP with its basis, and its optimum."""

    lp: Lp
    solution: Solution


def solve_relaxation(instance: Instance, matrix: Matrix, meter: Meter) -> Relaxation:
    """By the simplex method where that is quick, and otherwise by interior point."""
    lp = Lp(matrix)
    if suits_simplex(instance):
        iterations = SIMPLEX_ITERATIONS_PER_ROW * len(matrix.row_lower)
        solution = lp.solve(meter, iterations * simplex_iteration(matrix.rows.nnz))
        if solution.finished:
            return Relaxation(lp, solution)
    return Relaxation(lp, lp.solve_cold(meter))


def relax(search: Search) -> Relaxation:
    """The exact relaxation, however long it takes."""
    search.context.note("solving the LP")
    if search.matrix.rows.nnz < PARAMS.exact_relaxation_below:
        return adopted(search, solve_relaxation(search.instance, search.matrix, search.context))
    lp = Lp(search.matrix)
    return adopted(search, Relaxation(lp, lp.solve_cold(search.context)))


def relax_linearised(search: Search) -> Relaxation:
    """A Lagrangian relaxation, with tax at the incumbent's marginal rates. Any rates give a valid bound."""
    completion, context = search.completion, search.context
    rates = None if search.best is None else completion.marginal_rates(search.best, context)
    lowest = completion.linearised
    if rates is not None:
        completion.reprice(rates)
    relaxation = solve_relaxation(search.instance, completion.linearised, context)
    if not relaxation.solution.finished:
        completion.linearised = completion.priced = lowest
        relaxation = solve_relaxation(search.instance, lowest, context)
    _report(search, relaxation.solution)
    return relaxation


def adopted(search: Search, exact: Relaxation) -> Relaxation:
    """Report the exact relaxation's bound or its conflict, and take its marginal tax rates."""
    _report(search, exact.solution)
    if exact.solution.duals is not None and not search.completion.exact:
        search.completion.reprice(exact.solution.duals)
        exact.lp.rebind(search.completion.linearised)
    return exact


def suits_simplex(instance: Instance) -> bool:
    """Where most goods have only one way to come, the basis is nearly triangular and iterations are cheap."""
    v = instance.variables
    return len(v.sent) + len(v.batches) <= LITTLE_CHOICE * (len(instance.model.data.lots) + len(v.delivered))


def _report(search: Search, solution: Solution) -> None:
    search.tighten(solution.bound)
    if solution.infeasible:
        search.report_conflict()
