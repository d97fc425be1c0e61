"""Tighten the bound with cuts on cumulative demand in whole batches.

Take a material that is only made. All that is delivered by some time, and contains it, comes from opening
stock or from its batches up to a lead time before. With `n` the batches and `s` the demand left short, both
in units of that material, that is `sum(size * n) + s >= b`. Mixed-integer rounding of this echelon
inequality makes the relaxation pay for the last, partly needed batch.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.enterprise.data.echelons import Echelons
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.strategies.relaxation import Relaxation, suits_simplex
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.matrix import Indices, Vector
from cascade_planning.milp.mip import solve_mip

ROUNDS = 3
WORK_PER_ROUND, FIRST_INTERVALS_WORK = 1.5, 1.0
LEAST_VIOLATION = 0.01
"""In batches."""


class Cut(NamedTuple):
    """`values @ x[columns] >= limit`."""

    columns: Indices
    values: Vector
    limit: float


def tighten_bound(search: Search, relaxation: Relaxation) -> None:
    """Add the cuts that the relaxation breaks, and solve it again from its basis."""
    context, x = search.context, relaxation.solution.x
    if not (search.completion.exact or suits_simplex(search.instance)):
        return
    context.flush()
    context.note("tightening the bound")
    cuts = list(echelon_cuts(search.instance))
    context.spend(1e-4 * len(cuts))
    for _ in range(ROUNDS):
        if x is None:
            return
        broken = [cut for cut in cuts if cut.values @ x[cut.columns] < cut.limit - LEAST_VIOLATION]
        if not broken:
            return
        starts = np.cumsum([0, *(len(cut.columns) for cut in broken)])
        entries = (
            np.concatenate([cut.values for cut in broken]),
            np.concatenate([cut.columns for cut in broken]),
        )
        rows = sparse.csr_array((*entries, starts), shape=(len(broken), len(x)))
        relaxation.lp.add_rows(rows, np.array([cut.limit for cut in broken]), np.full(len(broken), np.inf))
        solution = relaxation.lp.solve(context, WORK_PER_ROUND * max(1.0, context.effort))
        search.tighten(solution.bound)
        x = solution.x


def bound_by_the_first_intervals(search: Search) -> None:
    """Keep only the first intervals whole, and twice as many for as long as that is quick to solve.

    A plan has least room at its start, where stock and goods on their way are given.
    """
    context, matrix, grid = search.context, search.matrix, search.instance.data.grid
    intervals, until = 2, context.work + FIRST_INTERVALS_WORK
    while intervals < len(grid.intervals) and context.work < until and not context.stopped():
        partly = replace(matrix, integer=matrix.integer & (matrix.stage < grid.first + intervals))
        solve_mip(partly, context, until - context.work, gap=1e-4, small=True, on_bound=search.tighten)
        intervals *= 2


def echelon_cuts(instance: Instance) -> Iterator[Cut]:
    """One for each material that is only made, and each interval."""
    data, v = instance.data, instance.variables
    echelons, backlog = Echelons(data), data.case.settings.unmet_demand == "backlog"
    due, short = _Orders(instance, list(v.due)), _Orders(instance, list(v.short))
    quantities, short_columns = instance.matrix.lower[instance.columns(v.due)], instance.columns(v.short)
    for material, makers in echelons.makers.items():
        content, lead = echelons.of(material)
        sizes = np.array([data.made_by(instance.line_tasks[task])[material] for task in makers])
        opening = sum(
            content.get(key.material, 0.0) * sum(lots.values()) for key, lots in data.opening.items()
        )
        due_weight, due_from = due.as_needs(content, lead)
        short_weight, short_from = short.as_needs(content, lead)
        for index, interval in enumerate(data.grid.intervals):
            needed = float((due_weight * quantities) @ (due_from <= interval)) - opening
            counted = (short_weight > 0) & (short_from <= interval)
            if backlog:
                counted &= (short_from == interval) | (short.interval == data.grid.count)
            cut = _rounded(np.repeat(sizes, index + 1), short_weight[counted], needed)
            if cut:
                columns = np.concatenate(
                    [instance.batches[makers, : index + 1].ravel(), short_columns[counted]]
                )
                yield Cut(columns, *cut)


class _Orders:
    def __init__(self, instance: Instance, keys: list[tuple[str, str, int, int]]) -> None:
        self._places = list(instance.data.penalties)
        numbers = {place: number for number, place in enumerate(self._places)}
        self._place = np.array([numbers[key[:2]] for key in keys], dtype=np.int64)
        self.interval = np.array([key[2] for key in keys], dtype=np.int64)

    def as_needs(self, content: dict[str, float], lead: dict[tuple[str, str], int]) -> tuple[Vector, Indices]:
        """How much of the material each unit holds, and the last interval whose batches can supply it."""
        weights = np.array([content.get(place[1], 0.0) if place in lead else 0.0 for place in self._places])
        leads = np.array([lead.get(place, 0) for place in self._places], dtype=np.int64)
        return weights[self._place], self.interval - leads[self._place]


def _rounded(sizes: Vector, weights: Vector, needed: float) -> tuple[Vector, float] | None:
    """The mixed-integer rounding of `sizes @ n + weights @ s >= needed`, by the largest size."""
    divisor = sizes.max()
    remainder = needed / divisor % 1 if divisor > 0 else 0.0
    if needed <= 0 or not LEAST_VIOLATION < remainder < 1 - LEAST_VIOLATION:
        return None
    whole, fraction = np.divmod(sizes / divisor, 1)
    values = np.concatenate([remainder * whole + np.minimum(fraction, remainder), weights / divisor])
    return values, remainder * math.ceil(needed / divisor)
