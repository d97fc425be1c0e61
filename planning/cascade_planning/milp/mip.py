"""Branch and bound, limited by work."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from cascade_planning.milp import work
from cascade_planning.milp.highs import Solution, Status, load, set_options
from cascade_planning.milp.lp import complete, solve_lp
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.work import Meter

PROOF_GAP = 1e-7
SLOW_TO_START = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_rins",
    "mip_detect_symmetry",
    "mip_allow_restart",
)


def solve_mip(
    matrix: Matrix,
    meter: Meter,
    limit: float = math.inf,
    *,
    start: Vector | None = None,
    gap: float = PROOF_GAP,
    seed: int = 0,
    small: bool = False,
    interior: bool = False,
    root_only: bool = False,
    on_solution: Callable[[Vector], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
) -> Solution:
    """Solve to `gap`, or until about `limit` of work is spent or, if `root_only`, the root is done.

    A `small` model is one of many, for which setting up costs more than the search. `on_solution` and
    `on_bound` hear of progress as it happens, because the process may be killed before the solve returns.
    HiGHS does not poll during the root LP, so a model on which the simplex method is slow needs `interior`.
    """
    if matrix.integer.any():
        highs = load(matrix)
        set_options(highs, mip_rel_gap=gap, mip_abs_gap=1e-7, random_seed=seed % 2**31)
        if small:
            set_options(highs, **dict.fromkeys(SLOW_TO_START, False))
        if interior:
            set_options(highs, mip_lp_solver="ipm")
        if root_only:
            set_options(highs, mip_max_nodes=1)
        solution = _Run(matrix, meter, limit, root_only, on_solution, on_bound).solve(highs, start)
    else:
        solution = solve_lp(matrix, meter)
    if on_solution and solution.x is not None:
        on_solution(solution.x)
    if on_bound and np.isfinite(solution.bound):
        on_bound(solution.bound)
    return solution


class _Run:
    """One call of HiGHS, with its callbacks."""

    def __init__(
        self,
        matrix: Matrix,
        meter: Meter,
        limit: float,
        root_only: bool,
        on_solution: Callable[[Vector], None] | None,
        on_bound: Callable[[float], None] | None,
    ) -> None:
        self._matrix, self._meter, self._limit = matrix, meter, limit
        self._on_solution, self._on_bound = on_solution, on_bound
        self._root_only = root_only
        self._integers = int((matrix.integer & (matrix.upper > matrix.lower)).sum())
        self._polls = 0
        self._spent = 0.0
        self._failure: Exception | None = None
        """HiGHS swallows what a callback raises."""

    def solve(self, highs: Any, start: Vector | None) -> Solution:
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = start
            highs.setSolution(known)
        if self._on_solution:
            highs.cbMipImprovingSolution.subscribe(self._improved)
        highs.cbMipInterrupt.subscribe(self._poll)
        highs.run()
        if self._failure:
            raise self._failure
        iterations = max(0, highs.getInfo().simplex_iteration_count)
        self._spend_up_to(self._work(iterations))
        solution = _solution_of(highs)
        if solution.x is None:
            return solution
        x = self._exact(solution.x)
        return replace(solution, x=x, value=self._matrix.value(x))

    def _poll(self, event: Any) -> None:
        self._polls += 1
        self._spend_up_to(self._work(None))
        if self._on_bound and np.isfinite(event.data_out.mip_dual_bound):
            self._on_bound(event.data_out.mip_dual_bound)
        if self._failure or self._spent > self._limit or self._meter.stopped():
            event.interrupt()

    def _improved(self, event: Any) -> None:
        assert self._on_solution is not None
        try:
            self._on_solution(self._exact(np.array(event.data_out.mip_solution)))
        except Exception as error:
            self._failure = error

    def _work(self, iterations: int | None) -> float:
        nonzeros, integers = self._matrix.rows.nnz, self._integers
        if self._root_only:
            return work.mip_root(nonzeros, integers, self._polls, iterations or 0)
        if iterations is None:
            return work.mip_under_way(nonzeros, self._polls)
        return work.mip(nonzeros, self._polls, iterations)

    def _spend_up_to(self, spent: float) -> None:
        if spent > self._spent:
            self._meter.spend(spent - self._spent)
            self._spent = spent

    def _exact(self, x: Vector) -> Vector:
        """HiGHS calls 0.999999 whole, and a millionth of a large batch is more than the audit allows."""
        whole = np.where(self._matrix.integer, x.round(), x)
        if np.abs(whole - x).max() <= 1e-10:
            return whole
        completed = complete(self._matrix, x, self._meter).x
        return whole if completed is None else completed


def _solution_of(highs: Any) -> Solution:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kInfeasible:
        return Solution(finished=True)
    bound = (
        info.mip_dual_bound
        if status in (Status.kOptimal, Status.kInterrupt, Status.kSolutionLimit)
        else np.inf
    )
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(bound=bound)
    x = np.array(highs.getSolution().col_value)
    return Solution(x, info.objective_function_value, bound, status == Status.kOptimal)
