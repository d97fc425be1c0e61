"""Solve an LP that falls into independent parts once its fixed columns are gone.

The simplex method takes more than twice as long on twice the model, so the parts are quicker one by one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp, solve_lp
from cascade_planning.milp.matrix import Indices, Matrix, Vector
from cascade_planning.milp.work import Meter

LEAST_COLUMNS = 2_000
"""Smaller parts are solved together, because each solve costs something to set up."""
FEASIBILITY = 1e-7


def solve_in_parts(matrix: Matrix, meter: Meter) -> Solution:
    """The optimum of the relaxation, with no duals."""
    meter.spend(5e-8 * matrix.rows.nnz)
    x, parts = _split(matrix)
    constant = ~matrix.rows_with(matrix.upper > matrix.lower)
    activity = (matrix.rows @ x)[constant]
    excess = np.maximum(matrix.row_lower[constant] - activity, activity - matrix.row_upper[constant])
    if excess.max(initial=0.0) > FEASIBILITY or (matrix.upper < matrix.lower).any():
        return Solution(finished=True)
    for columns, part in parts:
        solution = Lp(part).solve(meter)
        if solution.x is None:
            return solution
        x[columns] = solution.x
    return Solution(x, matrix.value(x), matrix.value(x), finished=True)


def bound_in_parts(matrix: Matrix) -> tuple[float, list[Callable[[Meter], float]]]:
    """A constant, and jobs whose results add up with it to a bound. It is infinite if a part has none."""
    x, parts = _split(matrix)
    return matrix.value(x), [partial(_bound, part) for _, part in parts]


def _bound(part: Matrix, meter: Meter) -> float:
    return np.inf if meter.stopped() else solve_lp(part, meter).bound


def _split(matrix: Matrix) -> tuple[Vector, list[tuple[Indices, Matrix]]]:
    """The fixed columns' values, and models of the others that share no row, each with its columns."""
    free = matrix.upper > matrix.lower
    x, columns = np.where(free, 0.0, matrix.lower), np.flatnonzero(free)
    rest = matrix.subproblem(free, x)
    # The graph's nodes are the columns and then the rows.
    nodes = len(columns) + len(rest.row_lower)
    links = sparse.coo_array(rest.rows)
    graph = sparse.coo_array((links.data, (links.row + len(columns), links.col)), shape=(nodes, nodes))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels[: len(columns)])
    groups = ((np.cumsum(sizes) - sizes) // LEAST_COLUMNS)[labels]
    parts = []
    for group in np.unique(groups):
        own, rows = (np.flatnonzero(side == group) for side in np.split(groups, [len(columns)]))
        parts.append((columns[own], rest.part(rows, own)))
    return x, parts
