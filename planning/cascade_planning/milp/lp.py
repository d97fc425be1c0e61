"""Linear programs, solved once or kept with their basis."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cascade_planning.milp import work
from cascade_planning.milp.highs import Solution, Status, load, set_options
from cascade_planning.milp.matrix import Indices, Matrix, Vector
from cascade_planning.milp.work import Meter

INTERIOR_POINT_ROWS = 5_000
"""From this many rows, the interior point method is the quicker from a cold start."""
NO_ITERATION_LIMIT = 2**31 - 1


class Lp:
    """The relaxation of a matrix. It keeps its basis, so a solve after a change of bounds is quick."""

    def __init__(self, matrix: Matrix) -> None:
        self._highs = load(matrix.relaxed())
        self._nonzeros = matrix.rows.nnz

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        """Re-bound one column."""
        self._highs.changeColBounds(column, lower, upper)

    def set_all_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        """Re-bound several columns, which must be distinct."""
        order = np.argsort(columns)
        self._highs.changeColsBounds(
            len(columns), columns[order].astype(np.int32), lower[order], upper[order]
        )

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        """Re-bound one row."""
        self._highs.changeRowBounds(row, lower, upper)

    def add_rows(self, rows: Any, lower: Vector, upper: Vector) -> None:
        """Append the rows of a sparse array, such as cutting planes."""
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
        self._nonzeros += rows.nnz

    def solve(self, meter: Meter, limit: float = math.inf, interior: bool = False) -> Solution:
        """The optimum, unless the simplex method would need more than `limit` of work."""
        highs = self._highs
        iterations = min(limit / work.simplex_iteration(self._nonzeros) + 1, NO_ITERATION_LIMIT)
        set_options(highs, solver="ipm" if interior else "simplex", simplex_iteration_limit=int(iterations))
        highs.run()
        info = highs.getInfo()
        simplex, barrier = max(0, info.simplex_iteration_count), max(0, info.ipm_iteration_count)
        meter.spend(work.lp(self._nonzeros, simplex, barrier))
        status = highs.getModelStatus()
        if status != Status.kOptimal:
            return Solution(finished=status == Status.kInfeasible)
        solution, value = highs.getSolution(), highs.getObjectiveValue()
        return Solution(np.array(solution.col_value), value, value, True, np.array(solution.row_dual))

    def solve_cold(self, meter: Meter) -> Solution:
        """The first solve. Interior point is ten times faster on a big model, but now and then fails."""
        if self._highs.getNumRow() > INTERIOR_POINT_ROWS:
            solution = self.solve(meter, interior=True)
            if solution.finished:
                return solution
        return self.solve(meter)


def solve_lp(matrix: Matrix, meter: Meter) -> Solution:
    """The optimum of the relaxation."""
    return Lp(matrix).solve_cold(meter)


def complete(matrix: Matrix, x: Vector, meter: Meter) -> Solution:
    """Round the integers of `x`, and find the best continuous values for them."""
    whole = np.where(matrix.integer, x.round(), x)
    solution = solve_lp(matrix.fixed(matrix.integer, whole), meter)
    if solution.x is None:
        return solution
    return replace(solution, x=np.where(matrix.integer, whole, solution.x), bound=np.inf)
