"""Round a relaxation one block of integers at a time, each block by relax and fix.

Blocks share capacities, such as a line's hours. Each gets the share that the relaxation gave it, and may
borrow a little from the blocks that come after it, or leave them a little, at about the relaxation's price.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.milp.work import Meter
from cascade_planning.search.relax_and_fix import Window, relax_and_fix
from cascade_planning.search.threads import Threads

MARGIN = 0.1
"""How much worse than its price it is to borrow another block's capacity, or to leave it one's own."""


class Block(NamedTuple):
    """Integers to make whole, and all the columns that may move meanwhile. Other integers are relaxed."""

    integers: Mask
    scope: Mask


class Decomposition:
    """`capacities` are the rows that blocks share, each an upper limit on non-negative terms."""

    def __init__(self, matrix: Matrix, relaxation: Solution, capacities: Mask, lead: Indices) -> None:
        assert relaxation.x is not None and relaxation.duals is not None
        self._matrix, self._duals, self._capacities, self._lead = matrix, relaxation.duals, capacities, lead
        self.x = np.clip(relaxation.x, matrix.lower, matrix.upper)
        """Where blocks of one team both move a column, the last one's value stands."""
        self.loss = 0.0
        """What rounding has cost so far."""
        self._estimated = not relaxation.finished
        self._settled = np.zeros_like(matrix.integer)

    def round(self, team: Sequence[Block], threads: Threads, budget: float, window: Window) -> bool:
        """Round some blocks side by side. False at a dead end."""
        busy = np.any([block.scope for block in team], axis=0)
        problems = [self._allotted(block, busy, len(team)) for block in team]
        leads = [
            np.resize(self._lead[block.scope], len(p.lower)) for block, p in zip(team, problems, strict=True)
        ]
        jobs = [
            partial(_round, problem, lead, self._doubtful_rows(block), budget, window)
            for block, problem, lead in zip(team, problems, leads, strict=True)
        ]
        for block, (x, loss) in zip(team, threads.run(jobs), strict=True):
            if x is None:
                return False
            self.x[block.scope] = x[: block.scope.sum()]
            self._settled |= block.integers
            self.loss += loss
        return True

    def _doubtful_rows(self, block: Block) -> Indices:
        """Those of the block's rows in which an estimate may have given the others more than there is."""
        if not self._estimated:
            return np.zeros(0, dtype=np.int64)
        return np.flatnonzero(self._matrix.rows_with(~block.scope)[self._matrix.rows_with(block.scope)])

    def _allotted(self, block: Block, busy: Mask, team_size: int) -> Matrix:
        """The team splits what is spare, and what may be borrowed from the blocks that are still waiting."""
        matrix = replace(self._matrix, integer=block.integers)
        kept, problem = matrix.rows_with(block.scope), matrix.subproblem(block.scope, self.x)
        rows = np.flatnonzero(self._capacities[kept])
        # The continuous terms of a capacity, such as hours spent slowing down, can always give way.
        waiting = ~busy & ~self._settled
        users = block.scope, busy & ~block.scope, waiting
        own, beside, theirs = (np.maximum(0.0, matrix.rows @ (self.x * mask))[kept][rows] for mask in users)
        room = np.maximum(0.0, problem.row_upper[rows] + beside + theirs)
        wanted = own + beside + theirs
        scale = np.minimum(1.0, room / np.maximum(wanted, 1e-9))
        share = own * scale + np.maximum(0.0, room - wanted) / np.where(beside > 0, team_size, 1)
        entries = problem.magnitudes[rows]
        step = (
            np.minimum(entries.max(axis=1).toarray().ravel(), theirs * scale / team_size)
            if len(rows)
            else share
        )
        stages = problem.stage[entries.indices[entries.indptr[:-1]]]
        price, limits = np.maximum(0.0, self._duals[kept][rows]), problem.row_upper.copy()
        limits[rows] = share
        soft = replace(problem, row_upper=limits).softened(
            rows, (1 + MARGIN) * price + 1e-4, (MARGIN - 1) * price
        )
        return replace(
            soft,
            offset=0.0,
            upper=np.concatenate([problem.upper, step, np.minimum(step, share)]),
            stage=np.concatenate([problem.stage, stages, stages]),
        )


def _round(
    problem: Matrix, lead: Indices, doubtful: Indices, budget: float, window: Window, meter: Meter
) -> tuple[Vector | None, float]:
    relaxation = solve_lp(problem, meter)
    if relaxation.x is None and len(doubtful):
        problem = _loosened(problem, doubtful, meter)
        relaxation = solve_lp(problem, meter)
    if relaxation.x is None:
        return None, 0.0
    x = relax_and_fix(problem, relaxation, meter, budget, window, lead)
    return x, 0.0 if x is None else relaxation.value - problem.value(x)


def _loosened(problem: Matrix, rows: Indices, meter: Meter) -> Matrix:
    """With these rows' limits moved by twice the least that gives a solution, to leave room for rounding."""
    ones, indifferent = np.ones(len(rows)), replace(problem, objective=np.zeros_like(problem.objective))
    x = solve_lp(indifferent.softened(rows, ones, ones), meter).x
    if x is None:
        return problem
    over, under = np.split(x[len(problem.lower) :], 2)
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    lower[rows] -= 2 * under
    upper[rows] += 2 * over
    return replace(problem, row_lower=lower, row_upper=upper)
