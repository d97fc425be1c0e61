"""Improve a solution by solving small parts of the model again, the rest held still."""

import random
import time
from collections.abc import Callable

import numpy as np

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import solve_mip
from cascade_planning.solver.matrix import Mask, Matrix, Vector

SECONDS_EACH = 0.4
STEPS = 16
FLOWS_PER_INTEGER = 24


class Neighbourhoods:
    """A part is what lies nearest to one integer: where a random walk over rows and columns tends to be.

    That follows a product up and down its chain and through time. Parts grow while they solve in time.
    """

    def __init__(self, matrix: Matrix, seed: int, last_stage: float = np.inf) -> None:
        self._matrix = matrix
        self._random = random.Random(seed)
        self._links = (matrix.rows != 0).astype(float)
        self._lengths = np.maximum(1.0, self._links.sum(axis=1))
        self._degrees = np.maximum(1.0, self._links.sum(axis=0))
        self._columns = np.flatnonzero(
            matrix.integer & (matrix.high > matrix.low) & (matrix.stage <= last_stage)
        )
        self._size = 20.0

    def step(
        self,
        channel: Channel,
        x: Vector,
        newest: Callable[[], Vector] | None = None,
        around: int | None = None,
    ) -> Vector:
        """A solution no worse than `x`. `newest` gives one that another job has found meanwhile."""
        matrix = self._matrix
        if not len(self._columns):
            time.sleep(0.05)
            return x
        free = self._choose(x, self._random.choice(self._columns) if around is None else around)
        began, seconds = time.monotonic(), min(SECONDS_EACH, channel.left())
        seed = self._random.randrange(999)
        answer = solve_mip(
            matrix.part(free, x), seconds, x[free], 1e-6, stopped=channel.stopped, seed=seed, small=True
        )
        quick = answer.finished and time.monotonic() - began < SECONDS_EACH / 2
        wanted = self._size * (1.08 if quick else 1.0 if answer.finished else 0.9)
        self._size = min(max(wanted, 8.0), len(self._columns))
        if answer.x is None or answer.value <= matrix.value(x):
            return x
        better = x.copy()
        better[free] = answer.x
        return better if newest is None else self._merged(x, better, newest())

    def _merged(self, old: Vector, mine: Vector, theirs: Vector) -> Vector:
        """Both jobs' changes if they fit together, as they do when they are far apart."""
        matrix = self._matrix
        both = theirs + mine - old
        activity = matrix.rows @ both
        broken = max(
            (matrix.row_low - activity).max(),
            (activity - matrix.row_high).max(),
            (matrix.low - both).max(),
            (both - matrix.high).max(),
        )
        return both if broken < 1e-6 and matrix.value(both) > matrix.value(mine) else mine

    def _choose(self, x: Vector, centre: int) -> Mask:
        matrix, random = self._matrix, self._random
        nearness = np.zeros(len(x))
        nearness[centre] = 1
        # Long rows, such as a site's tax, tie everything to everything and say little. So do empty flows.
        row_weights = self._lengths ** -random.uniform(1.2, 2.0)
        weights = np.where((x > 1e-9) | matrix.integer, 1.0, 0.2) / self._degrees
        for _ in range(STEPS):
            nearness += self._links.T @ (row_weights * (self._links @ (weights * nearness))) * 4
        order = np.argsort(-nearness)
        free = np.zeros(len(x), dtype=bool)
        free[order[matrix.integer[order]][: int(self._size)]] = True
        free[order[~matrix.integer[order]][: int(FLOWS_PER_INTEGER * self._size)]] = True
        return free
