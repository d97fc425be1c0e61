"""Large neighbourhood search: solve a small part of the model again, with the rest held still."""

import math
from random import Random

import numpy as np

from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Meter

WORK_EACH = 0.4
WALK_STEPS = 16
FLOWS_PER_INTEGER = 24


class RandomWalkLns:
    """A neighbourhood is where a random walk over rows and columns, from one integer, tends to be.

    That follows a product up and down its chain and through time. Neighbourhoods grow while they are easy.
    """

    def __init__(self, matrix: Matrix, seed: int, last_stage: float = math.inf) -> None:
        self._matrix = matrix
        self._random = Random(seed)
        self._links = (matrix.rows != 0).astype(float)
        self._row_lengths = np.maximum(1.0, self._links.sum(axis=1))
        self._degrees = np.maximum(1.0, self._links.sum(axis=0))
        self._centres = np.flatnonzero(
            matrix.integer & (matrix.upper > matrix.lower) & (matrix.stage <= last_stage)
        )
        self._size = 20.0

    def step(self, x: Vector, meter: Meter, centre: int | None = None) -> Vector:
        """A better solution, or `x` itself."""
        matrix = self._matrix
        meter.spend(2e-3 + 6e-8 * matrix.rows.nnz)
        if not len(self._centres):
            return x
        free = self.neighbourhood(x, self._random.choice(self._centres) if centre is None else centre)
        began, seed = meter.work, self._random.randrange(999)
        solution = solve_mip(
            matrix.subproblem(free, x), meter, WORK_EACH, start=x[free], gap=1e-6, seed=seed, small=True
        )
        if not solution.finished:
            self._size = max(8.0, 0.9 * self._size)
        elif meter.work - began < WORK_EACH / 2:
            self._size = min(1.08 * self._size, max(8.0, len(self._centres)))
        if solution.x is None or solution.value <= matrix.value(x):
            return x
        better = x.copy()
        better[free] = solution.x
        return better

    def neighbourhood(self, x: Vector, centre: int) -> Mask:
        """The columns nearest to `centre`."""
        matrix = self._matrix
        nearness = np.zeros(len(x))
        nearness[centre] = 1
        # Long rows, such as a site's tax, tie everything to everything and say little. So do empty flows.
        row_weights = self._row_lengths ** -self._random.uniform(1.2, 2.0)
        weights = np.where((x > 1e-9) | matrix.integer, 1.0, 0.2) / self._degrees
        for _ in range(WALK_STEPS):
            nearness += self._links.T @ (row_weights * (self._links @ (weights * nearness))) * 4
        order = np.argsort(-nearness, kind="stable")
        free = np.zeros(len(x), dtype=bool)
        free[order[matrix.integer[order]][: int(self._size)]] = True
        free[order[~matrix.integer[order]][: int(FLOWS_PER_INTEGER * self._size)]] = True
        return free
