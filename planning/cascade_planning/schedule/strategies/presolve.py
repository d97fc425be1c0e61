"""Solve a slot model in which most batches are already placed.

Placing a batch settles most of its slot's columns and lifts most of its big-M rows. HiGHS would find that
too, but work is counted by the size of the matrix that it is given, so the matrix is cut down first.
"""

from dataclasses import replace

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.mip import PROOF_GAP, solve_mip
from cascade_planning.milp.work import Meter
from cascade_planning.schedule.params import PARAMS

TOLERANCE = 1e-9
INFEASIBLE = 1e-6
HUGE = 1e30
"""It stands for no upper bound, so that a zero times it is still zero."""


def solve_presolved(
    matrix: Matrix,
    meter: Meter,
    limit: float,
    *,
    start: Vector | None = None,
    gap: float = PROOF_GAP,
    seed: int = 0,
) -> Solution:
    """As `solve_mip` does, on the columns that are not settled and the rows that can still bind."""
    meter.spend(PARAMS.work_per_presolve + PARAMS.work_per_presolved_entry * matrix.rows.nnz)
    lower, upper, least, most = _propagated(matrix)
    if (least > matrix.row_upper + INFEASIBLE).any() or (most < matrix.row_lower - INFEASIBLE).any():
        return Solution(finished=True)
    free = lower < upper
    if not free.any():
        return Solution(lower, matrix.value(lower), matrix.value(lower), finished=True)
    can_bind = (least < matrix.row_lower - TOLERANCE) | (most > matrix.row_upper + TOLERANCE)
    reduced = replace(
        matrix,
        rows=matrix.rows[can_bind],
        row_lower=matrix.row_lower[can_bind],
        row_upper=matrix.row_upper[can_bind],
    ).subproblem(free, lower)
    start = None if start is None else start[free]
    solution = solve_mip(reduced, meter, limit, start=start, gap=gap, seed=seed, small=True)
    if solution.x is None:
        return solution
    x = lower.copy()
    x[free] = solution.x
    return replace(solution, x=x, duals=None)


def _propagated(matrix: Matrix) -> tuple[Vector, Vector, Vector, Vector]:
    """The columns' bounds once every forcing row has fixed its columns, and the range of each row."""
    positive, negative = matrix.rows.maximum(0), matrix.rows.minimum(0)
    lower, upper = matrix.lower.copy(), np.minimum(matrix.upper, HUGE)
    while True:
        least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
        full = (least >= matrix.row_upper - TOLERANCE).astype(float)
        empty = (most <= matrix.row_lower + TOLERANCE).astype(float)
        down = (lower < upper) & (full @ positive - empty @ negative > 0)
        up = (lower < upper) & (empty @ positive - full @ negative > 0) & ~down
        if not (down.any() or up.any()):
            return lower, upper, least, most
        upper[down], lower[up] = lower[down], upper[up]
