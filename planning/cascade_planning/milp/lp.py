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

    def __init__(self, matrix: Matrix, cutoff: float = -math.inf) -> None:
        """An optimum under `cutoff` counts as none, which ends a dive that can no longer gain."""
        self._cutoff = cutoff
        self._highs = load(matrix.relaxed())
        self._nonzeros = matrix.rows.nnz
        self._settings: tuple[bool, int] | None = None

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        """Re-bound one column."""
        self._highs.changeColBounds(column, lower, upper)

    def set_all_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        """Re-bound several columns, which must be distinct."""
        order = np.argsort(columns)
        self._highs.changeColsBounds(
            len(columns), columns[order].astype(np.int32), lower[order], upper[order]
        )

    def set_costs(self, columns: Indices, objective: Vector) -> None:
        """Give some columns, in rising order, other coefficients in the objective."""
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), objective)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        """Re-bound one row."""
        self._highs.changeRowBounds(row, lower, upper)

    def rebind(self, matrix: Matrix) -> None:
        """Take the objective and all the bounds of a matrix that has the same coefficients."""
        highs = self._highs
        columns = np.arange(len(matrix.objective), dtype=np.int32)
        highs.changeColsCost(len(columns), columns, matrix.objective)
        highs.changeObjectiveOffset(matrix.offset)
        highs.changeColsBounds(len(columns), columns, matrix.lower, matrix.upper)
        rows = np.arange(len(matrix.row_lower), dtype=np.int32)
        highs.changeRowsBounds(len(rows), rows, matrix.row_lower, matrix.row_upper)

    def add_rows(self, rows: Any, lower: Vector, upper: Vector) -> None:
        """Append the rows of a sparse array, such as cutting planes."""
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
        self._nonzeros += rows.nnz

    def solve(self, meter: Meter, limit: float = math.inf, interior: bool = False) -> Solution:
        """The optimum, unless the simplex method would need more than `limit` of work."""
        value = self.optimum(meter, limit, interior)
        if value == -math.inf:
            return Solution(finished=self._highs.getModelStatus() == Status.kInfeasible)
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value), value, value, True, np.array(solution.row_dual))

    def optimum(self, meter: Meter, limit: float = math.inf, interior: bool = False) -> float:
        """The same solve, for its value alone, which is minus infinity if it has none."""
        highs = self._highs
        iterations = int(min(limit / work.simplex_iteration(self._nonzeros) + 1, NO_ITERATION_LIMIT))
        if self._settings != (interior, iterations):
            self._settings = interior, iterations
            set_options(highs, solver="ipm" if interior else "simplex", simplex_iteration_limit=iterations)
        highs.run()
        info = highs.getInfo()
        simplex, barrier = max(0, info.simplex_iteration_count), max(0, info.ipm_iteration_count)
        meter.spend(work.lp(self._nonzeros, simplex, barrier))
        value = float(info.objective_function_value)
        return value if highs.getModelStatus() == Status.kOptimal and value >= self._cutoff else -math.inf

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
