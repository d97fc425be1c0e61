"""Improve a solution by solving small parts of the model again, the rest held still."""

import random
import time
from collections.abc import Callable

import numpy as np

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import solve_mip
from cascade_planning.solver.matrix import SHARED, Mask, Matrix, Vector

SECONDS_EACH = 1.5


class Neighbourhoods:
    """A part is a run of stages, for one group, two, or all. Each kind grows while it solves in time."""

    def __init__(self, matrix: Matrix, seed: int) -> None:
        self._matrix = matrix
        self._random = random.Random(seed)
        self._groups = [int(group) for group in np.unique(matrix.group[matrix.integer])]
        self._integers = dict.fromkeys((1, 2, len(self._groups)), 40.0)

    def step(self, channel: Channel, x: Vector, newest: Callable[[], Vector] | None = None) -> Vector:
        """A solution no worse than `x`. `newest` gives one that another job has found meanwhile."""
        matrix = self._matrix
        kind = self._random.choice(list(self._integers))
        free = self._choose(kind)
        part = matrix.part(free, x)
        began = time.monotonic()
        seconds = min(SECONDS_EACH, channel.left())
        answer = solve_mip(
            part, seconds, x[free], 1e-6, stopped=channel.stopped, seed=self._random.randrange(999)
        )
        quick = answer.finished and time.monotonic() - began < SECONDS_EACH / 2
        wanted = self._integers[kind] * (1.15 if quick else 1.0 if answer.finished else 0.8)
        self._integers[kind] = min(max(wanted, 8.0), float(matrix.integer.sum()))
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

    def _choose(self, kind: int) -> Mask:
        matrix = self._matrix
        chosen = np.isin(matrix.group, self._random.sample(self._groups, min(kind, len(self._groups))))
        stages = matrix.stage[matrix.integer & chosen]
        centre = self._random.choice(stages) + self._random.uniform(-0.5, 0.5)
        nearest = stages[np.argsort(np.abs(stages - centre))[: int(self._integers[kind])]]
        first, last = nearest.min(), nearest.max()
        slack = np.where(matrix.integer, 0, 2)
        near = (matrix.stage >= first - slack) & (matrix.stage <= last + slack)
        return np.asarray(near & (chosen | ~matrix.integer & ((matrix.group == SHARED) | (kind > 2))))
