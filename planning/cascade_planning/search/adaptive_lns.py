"""Adaptive large neighbourhood search on several threads.

Neighbourhoods are started and their results taken in one fixed order, so the threads' speeds change nothing.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Meter
from cascade_planning.search.threads import Pending, Threads

Chooser = Callable[[Vector, int, Random], Mask]
"""Gives the columns to free, from a solution and the number of integers wanted."""
FIRST_SIZE, LEAST_SIZE = 24.0, 6.0
MEMORY = 0.85
FEASIBILITY = 1e-6
TRIES_TO_AVOID_OVERLAP = 3


@dataclass
class _Kind:
    """A kind of neighbourhood, its present size, and what it has gained and cost lately."""

    choose: Chooser
    size: float = FIRST_SIZE
    gain: float = 0.0
    work: float = 1e-3


class _Trial(NamedTuple):
    kind: _Kind
    free: Mask
    start: Vector
    pending: Pending[Solution]


class AdaptiveLns:
    """Kinds that gain more for their work are chosen more often, and each grows while it is easy."""

    def __init__(self, choosers: Sequence[Chooser], threads: Threads, seed: int, work_each: float) -> None:
        self._kinds = [_Kind(chooser) for chooser in choosers]
        self._threads, self._random = threads, Random(seed)
        self.work_each = work_each
        self._trials: deque[_Trial] = deque()

    def improve(self, matrix: Matrix, x: Vector, meter: Meter, budget: float, drain: bool = False) -> Vector:
        """A solution no worse than `x`. Unless it is to `drain`, trials stay under way for the next call."""
        until, ahead = meter.work + budget, 2 * self._threads.count - 1
        while meter.work < until and not meter.stopped():
            while len(self._trials) < ahead:
                self._trials.append(self._start(matrix, x))
            x = self._finish(matrix, x, meter)
        while drain and self._trials:
            x = self._finish(matrix, x, meter)
        return x

    def _start(self, matrix: Matrix, x: Vector) -> _Trial:
        rates = np.array([kind.gain / kind.work for kind in self._kinds])
        kind = self._random.choices(self._kinds, (rates + 0.3 * rates.mean() + 1e-12).tolist())[0]
        for _ in range(TRIES_TO_AVOID_OVERLAP):
            free = kind.choose(x, int(kind.size), self._random)
            if not any((free & trial.free & matrix.integer).any() for trial in self._trials):
                break
        job = partial(_solve, matrix, free, x, self.work_each, self._random.randrange(999))
        return _Trial(kind, free, x[free], self._threads.start(job))

    def _finish(self, matrix: Matrix, x: Vector, meter: Meter) -> Vector:
        kind, free, start, pending = self._trials.popleft()
        solution, work = pending.result(), pending.tally.work
        meter.spend(work / self._threads.count)
        if work < self.work_each / 2:
            kind.size = min(1.1 * kind.size, max(LEAST_SIZE, matrix.integer.sum()))
        elif work > self.work_each:
            kind.size = max(LEAST_SIZE, 0.9 * kind.size)
        better = x if solution.x is None else _merged(matrix, x, free, start, solution.x)
        kind.gain = MEMORY * kind.gain + max(0.0, matrix.value(better) - matrix.value(x))
        kind.work = MEMORY * kind.work + work
        return better


def _solve(matrix: Matrix, free: Mask, x: Vector, limit: float, seed: int, meter: Meter) -> Solution:
    """Nearly all that a small MIP gains is found at its root, by the heuristics there."""
    meter.spend(2e-3 + 3e-8 * matrix.rows.nnz)
    if not free.any():
        return Solution()
    problem = matrix.subproblem(free, x)
    return solve_mip(
        problem, meter, 2 * limit, start=x[free], gap=1e-7, seed=seed, small=True, root_only=True
    )


def _merged(matrix: Matrix, x: Vector, free: Mask, start: Vector, found: Vector) -> Vector:
    """`x` may have moved since the trial began. The trial's change is added, or else replaces that."""
    before = matrix.value(x)
    for values in (x[free] + (found - start), found):
        merged = x.copy()
        merged[free] = values
        gains = matrix.value(merged) > before + 1e-10 * max(1.0, abs(before))
        if gains and matrix.violation(merged) <= max(FEASIBILITY, matrix.violation(x)):
            return merged
    return x
