"""A dive against the flow of goods, which a dead end does not stop.

Rounding the last stage first, and mostly up, serves the most demand. But an earlier stage may be unable to
supply it. What has been fixed is then only rewarded for staying, so the LP gives up no more than it must.
"""

import math

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.milp.work import Meter

INTEGRALITY = 1e-6
ROUND_UP_FROM = 0.4
REWARD = 20.0
"""For each unit that a column keeps, in multiples of the objective's largest coefficient."""


def dive_upstream(
    matrix: Matrix, meter: Meter, to_beat: float = -math.inf, steady: Mask | None = None
) -> Vector | None:
    """None if it cannot beat a value. `steady` integers leave their upper bounds only if they must."""
    return _Dive(matrix, meter, steady).run(to_beat)


class _Dive:
    def __init__(self, matrix: Matrix, meter: Meter, steady: Mask | None) -> None:
        self._matrix, self._meter, self._lp = matrix, meter, Lp(matrix)
        self._lower, self._upper = matrix.lower.copy(), matrix.upper.copy()
        self._is_binary = matrix.upper == 1
        columns = np.flatnonzero(matrix.integer & (matrix.upper > matrix.lower))
        keys = matrix.stage[columns], ~self._is_binary[columns], -matrix.group[columns]
        self._order = columns[np.lexsort(keys)]
        self._fixed, self._rewarded = np.zeros_like(matrix.integer), np.zeros_like(matrix.integer)
        self._small_loss = float(np.abs(matrix.objective[columns]).max(initial=0.0))
        if steady is not None:
            self._reward(np.flatnonzero(steady & matrix.integer))

    def run(self, to_beat: float) -> Vector | None:
        solution = self._lp.solve(self._meter)
        while solution.x is not None and not self._meter.stopped():
            if self._matrix.value(solution.x) <= to_beat and not self._rewarded.any():
                return None
            values = solution.x[self._order]
            fractional = np.flatnonzero(np.abs(values - values.round()) > INTEGRALITY)
            done = fractional[0] if len(fractional) else len(values)
            self._fix(self._order[:done], values[:done].round())
            if not len(fractional):
                # A millionth of a large batch is more than the audit allows.
                x = self._lp.solve(self._meter).x
                return None if x is None else np.where(self._matrix.integer, x.round(), x)
            solution = self._round(int(self._order[done]), float(values[done]), solution.value)
        return None

    def _round(self, column: int, value: float, standing: float) -> Solution:
        """The likelier way first. The other is tried too if that loses much, as a dear shortfall does."""
        below, above = math.floor(value), math.ceil(value)
        rises = value - below > ROUND_UP_FROM and not self._rewarded[column]
        first, second = (above, below) if rises else (below, above)
        solution = self._solved_with(column, first)
        if solution.value < standing - self._small_loss or self._is_binary[column]:
            other = self._solved_with(column, second)
            if other.value > solution.value:
                return other
            self._lp.set_bounds(column, first, first)
        return solution if solution.x is not None else self._leave_dead_end(column, below)

    def _solved_with(self, column: int, whole: int) -> Solution:
        self._lp.set_bounds(column, whole, whole)
        return self._lp.solve(self._meter)

    def _leave_dead_end(self, column: int, below: int) -> Solution:
        """The column's range shrinks for good, so the dive comes to an end."""
        fixed = np.flatnonzero(self._fixed)
        self._lp.set_all_bounds(fixed, self._lower[fixed], self._upper[fixed])
        self._reward(fixed)
        self._fixed[:] = False
        for lower, upper in ((self._lower[column], below), (below + 1, self._upper[column])):
            self._lp.set_bounds(column, lower, upper)
            solution = self._lp.solve(self._meter)
            if solution.x is not None:
                self._lower[column], self._upper[column] = lower, upper
                break
        return solution

    def _fix(self, columns: Indices, values: Vector) -> None:
        new = ~self._fixed[columns]
        self._lp.set_all_bounds(columns[new], values[new], values[new])
        self._fixed[columns], self._upper[columns] = True, values

    def _reward(self, columns: Indices) -> None:
        objective = self._matrix.objective
        self._lp.set_costs(columns, objective[columns] + REWARD * max(1.0, np.abs(objective).max()))
        self._rewarded[columns] = True
