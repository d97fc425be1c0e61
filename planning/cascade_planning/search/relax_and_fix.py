"""Relax and fix with a rolling window: make one stage's integers whole at a time.

Columns past the window stay where the LP relaxation put them. The rows that tie them to the window are
softened at the relaxation's duals, made a little worse, so the window keeps to the long-term plan unless
whole numbers give it a reason not to.
"""

from dataclasses import dataclass, replace

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Meter
from cascade_planning.search.diving import dive, dive_by_group

LEAST_WORK, MOST_WORK, LAST_TRY_WORK = 0.25, 2.0, 5.0
"""For branch and bound on one window."""


@dataclass(frozen=True)
class Window:
    """The shape of the rolling window, and how it is solved."""

    margin: float = 0.05
    """How much worse than the relaxation's duals the prices at its edge are, as a share."""
    behind: int = 1
    """Fixed stages whose continuous columns may still change."""
    ahead: int = 3
    """Relaxed stages."""
    dives: bool = True
    gap: float = 1e-3
    strict: bool = False
    """Give up when the budget is spent, where otherwise it would hurry."""


def relax_and_fix(
    matrix: Matrix,
    relaxation: Solution,
    meter: Meter,
    budget: float,
    window: Window,
    lead: Indices | int = 0,
) -> Vector | None:
    """A solution, or None at a dead end. A stage that has none reopens ever more of those before it.

    A continuous column stays free for `lead` more stages, as a purchase must until its goods are used.
    """
    assert relaxation.x is not None and relaxation.duals is not None
    x, until = relaxation.x.copy(), meter.work + budget
    stages = np.unique(matrix.stage[matrix.integer]).tolist()
    for done, stage in enumerate(stages):
        share, back = (until - meter.work) / (len(stages) - done), 0
        while True:
            if meter.stopped() or (window.strict and meter.work > until):
                return None
            free, problem = _window_problem(
                matrix, relaxation.duals, x, range(stage - back, stage + 1), window, lead
            )
            found = _solve_window(problem, meter, share, window)
            if found is not None:
                x[free] = np.where(problem.integer, found.round(), found)[: free.sum()]
                break
            if stage - back <= stages[0]:
                return None
            back = 2 * back + 1
    return x


def _window_problem(
    matrix: Matrix, duals: Vector, x: Vector, stages: range, window: Window, lead: Indices | int
) -> tuple[Mask, Matrix]:
    first, stage = stages[0], stages[-1]
    future = matrix.stage > stage + window.ahead + len(stages) - 1
    if stage == matrix.stage[matrix.integer].max():
        future = np.zeros_like(future)
    free = (
        ~future & (matrix.stage + lead >= first - window.behind) & ~(matrix.integer & (matrix.stage < first))
    )
    kept = matrix.rows_with(free)
    edge = np.flatnonzero(matrix.rows_with(future)[kept])
    prices = duals[kept][edge]
    margin = window.margin * np.abs(prices) + 1e-4
    problem = matrix.subproblem(free, x).softened(edge, over=prices + margin, under=margin - prices)
    return free, replace(problem, integer=problem.integer & (problem.stage <= stage))


def _solve_window(problem: Matrix, meter: Meter, budget: float, window: Window) -> Vector | None:
    """A free dive and a short MIP are good, but may find nothing. A dive by group is poor but safe."""
    dived = dive(Lp(problem), problem.integer, meter, care=budget) if window.dives else None
    if dived is not None:
        return dived
    limit = min(max(budget, LEAST_WORK), MOST_WORK)
    solution = solve_mip(problem, meter, limit, gap=window.gap, small=True)
    if solution.finished:
        return solution.x
    start = dive_by_group(Lp(problem), problem, problem.integer, meter)
    if start is not None and problem.value(start) >= solution.value:
        better = solve_mip(problem, meter, limit, start=start, gap=window.gap, small=True).x
        return start if better is None else better
    if solution.x is not None:
        return solution.x
    return solve_mip(problem, meter, max(budget, LAST_TRY_WORK), gap=window.gap).x
