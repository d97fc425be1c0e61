"""Diving: fix one integer after another, and solve the LP again from its basis each time."""

import math

import numpy as np

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.milp.work import Meter

INTEGRALITY = 1e-6
LIKELY = 0.15
"""A fraction above this is first rounded up, where a dive leans that way."""


def dive(lp: Lp, free: Mask, meter: Meter, care: float = math.inf) -> Vector | None:
    """The most fractional column first. Both ways are tried for `care` of work, then the nearer."""
    hurry_at = meter.work + care
    solution = _round_all(lp, lp.solve(meter), np.flatnonzero(free), meter, hurry_at)
    return None if meter.stopped() else solution.x


def dive_by_group(lp: Lp, matrix: Matrix, free: Mask, meter: Meter) -> Vector | None:
    """Group by group, and in each the binaries first.

    If the groups follow the flow of goods, a count can always be rounded down, so this seldom fails.
    """
    solution, binary = lp.solve(meter), matrix.upper == 1
    for group in np.unique(matrix.group[free]):
        here = free & (matrix.group == group)
        if solution.x is not None:
            solution = _raise_likely(
                lp, solution, np.flatnonzero(here & binary & (solution.x > LIKELY)), meter
            )
        for kind in (binary, ~binary):
            solution = _round_all(lp, solution, np.flatnonzero(here & kind), meter, math.inf)
    return None if meter.stopped() else solution.x


def _raise_likely(lp: Lp, solution: Solution, likely: Indices, meter: Meter) -> Solution:
    if not len(likely):
        return solution
    ones = np.ones(len(likely))
    lp.set_all_bounds(likely, ones, ones)
    raised = lp.solve(meter)
    if raised.x is not None:
        return raised
    lp.set_all_bounds(likely, 0 * ones, ones)
    return lp.solve(meter)


def _round_all(lp: Lp, solution: Solution, columns: Indices, meter: Meter, hurry_at: float) -> Solution:
    """All the columns end up fixed."""
    while solution.x is not None and len(columns) and not meter.stopped():
        values = solution.x[columns]
        distance = np.abs(values - values.round())
        if distance.max() <= INTEGRALITY:
            lp.set_all_bounds(columns, values.round(), values.round())
            break
        index = int(np.argmax(distance))
        solution = _round_one(lp, int(columns[index]), float(values[index]), meter, meter.work < hurry_at)
    return solution


def _round_one(lp: Lp, column: int, value: float, meter: Meter, both_ways: bool) -> Solution:
    near = float(round(value))
    far = near + math.copysign(1, value - near)
    lp.set_bounds(column, near, near)
    nearer = lp.solve(meter)
    if nearer.x is not None and not both_ways:
        return nearer
    lp.set_bounds(column, far, far)
    if lp.optimum(meter) > nearer.value:
        return lp.solve(meter)
    lp.set_bounds(column, near, near)
    return nearer
