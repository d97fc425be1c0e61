"""Estimate a very large LP by a first-order method, in time that grows with the size and no faster."""

import numpy as np

from cascade_planning.milp import work
from cascade_planning.milp.highs import Solution, load, set_options
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.work import Meter

ROUNDS, ITERATIONS = 4, 1_000
POCK_CHAMBOLLE_ONLY = 4
"""HiGHS's other ways of scaling would undo ours."""


def estimate_lp(matrix: Matrix, meter: Meter) -> Solution:
    """Values and duals that are only near the optimum and nearly feasible. They prove nothing.

    The method converges several times sooner when every column is about one, so each round measures the
    columns in what the last found. The rounds' answers wander, and are averaged.
    """
    latest = _iterate(matrix, meter)
    found: list[tuple[Vector, Vector]] = []
    while latest and len(found) < ROUNDS and not meter.stopped():
        units = _units(matrix, latest[0])
        scaled, factors = matrix.scaled(units)
        answer = _iterate(scaled, meter, pdlp_scaling_mode=POCK_CHAMBOLLE_ONLY)
        if answer is None:
            break
        found.append((answer[0] * units, answer[1] * factors))
        latest = np.mean([x for x, _ in found], axis=0), np.mean([duals for _, duals in found], axis=0)
    return Solution(latest[0], matrix.value(latest[0]), duals=latest[1]) if latest else Solution()


def _units(matrix: Matrix, x: Vector) -> Vector:
    """A column that is small or zero is measured in what is usual for its kind."""
    counts, flows = (np.median([*x[kind & (x > 1e-3)], 1.0]) for kind in (matrix.integer, ~matrix.integer))
    return np.asarray(np.maximum(x, np.where(matrix.integer, counts, flows)))


def _iterate(matrix: Matrix, meter: Meter, **options: int) -> tuple[Vector, Vector] | None:
    highs = load(matrix.relaxed())
    # An unfinished solution does not survive postsolve.
    set_options(highs, solver="hipdlp", presolve="off", pdlp_iteration_limit=ITERATIONS, **options)
    highs.run()
    meter.spend(work.lp(matrix.rows.nnz, 0, first_order=ITERATIONS))
    solution = highs.getSolution()
    return (np.array(solution.col_value), np.array(solution.row_dual)) if solution.value_valid else None
