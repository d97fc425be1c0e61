"""Tighten the bound with cuts on echelon stock in whole batches.

Take a material that is only made. All that is delivered by some time, and contains it, comes from opening
stock or from its batches up to a lead time before. What is left over is its echelon stock, `E[t] >= 0`.
Over the intervals after `k` up to `t`, in units of the material,

    E[k] + short[k..t] + size * batches[k..t] >= demand[k..t]

Mixed-integer rounding of that makes the relaxation pay for the stock that whole batches leave over.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.enterprise.data.echelons import Echelons
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.strategies.relaxation import Relaxation, suits_simplex
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.matrix import Indices, Vector
from cascade_planning.milp.work import Weighted

ROUNDS, WORK_PER_ROUND, WORK_IN_ALL = 12, 3.0, 4.0
LEAST_NONZEROS = 30_000
DENSE_ROWS = 8
"""How many times dearer the cuts make a simplex iteration."""
LEAST_VIOLATION = 0.01
"""In batches."""


class Cut(NamedTuple):
    """`values @ x[columns] >= limit`."""

    columns: Indices
    values: Vector
    limit: float
    loss: float
    """A guess at what the cut costs the relaxation: its violation times the worth of a batch."""


def tighten_bound(search: Search, relaxation: Relaxation) -> None:
    """Add the cuts that the relaxation breaks and solve it again, where the simplex method is quick."""
    context, x = search.context, relaxation.solution.x
    if search.instance.data.dated:
        # The model's bound holds for no dated plan, so it is not reported.
        return
    if not (search.matrix.rows.nnz < PARAMS.linearise_from or suits_simplex(search.instance)):
        return
    context.flush()
    context.note("tightening the bound")
    separators, until = list(echelon_separators(search.instance)), context.work + WORK_IN_ALL * context.effort
    for _ in range(ROUNDS):
        if x is None or context.stopped():
            return
        cuts = [cut for separator in separators for cut in separator.cuts_broken_by(x)]
        cuts = _best_for_their_size(cuts, max(LEAST_NONZEROS, search.matrix.rows.nnz // 4))
        if not cuts:
            return
        context.spend(5e-5 * len(cuts))
        starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
        entries = np.concatenate([cut.values for cut in cuts]), np.concatenate([cut.columns for cut in cuts])
        rows = sparse.csr_array((*entries, starts), shape=(len(cuts), len(x)))
        relaxation.lp.add_rows(rows, np.array([cut.limit for cut in cuts]), np.full(len(cuts), np.inf))
        solution = relaxation.lp.solve(Weighted(context, DENSE_ROWS), WORK_PER_ROUND / DENSE_ROWS)
        search.tighten(solution.bound)
        x = solution.x if context.work < until else None


def _best_for_their_size(cuts: list[Cut], nonzeros: int) -> list[Cut]:
    cuts = sorted(cuts, key=lambda cut: -cut.loss / len(cut.columns))
    return cuts[: np.searchsorted(np.cumsum([len(cut.columns) for cut in cuts]), nonzeros)]


class Separator:
    """One material's cuts, in units of its largest batch. Index 0 is before the first interval."""

    def __init__(
        self, batches: Indices, sizes: Vector, needed: Vector, shorts: Indices, short: Vector
    ) -> None:
        """`needed` is cumulative demand less opening stock, and `short @ x[shorts]` what of it is unmet."""
        self._batches, self._shorts = batches, shorts
        self.worth = 1.0
        """Of a batch."""
        self._sizes = sizes / sizes.max()
        self._short = np.vstack([np.zeros(len(shorts)), short / sizes.max()])
        self._needed = np.append(0.0, needed / sizes.max())
        self._demand = self._needed - self._needed[:, None]
        """From the interval of the row to that of the column."""
        self._fraction = self._demand % 1

    def cuts_broken_by(self, x: Vector) -> Iterator[Cut]:
        """For each first interval, the cut that `x` breaks most."""
        made = np.hstack([np.zeros((len(self._sizes), 1)), x[self._batches].cumsum(axis=1)])
        short = self._short @ x[self._shorts]
        stock = self._sizes @ made + short - self._needed
        # Lost sales stay lost, but a backlog may be served later.
        lasting = np.minimum.accumulate(self._short[::-1])[::-1]
        supply = (stock - lasting @ x[self._shorts])[:, None] + short
        for size, counts in zip(self._sizes, made, strict=True):
            supply += np.minimum(size, self._fraction) * (counts - counts[:, None])
        violation = np.triu(self._fraction * np.ceil(self._demand) - supply, 1)
        violation[(self._demand <= 0) | (self._fraction > 1 - LEAST_VIOLATION)] = 0
        for first, last in enumerate(violation.argmax(axis=1)):
            if violation[first, last] > LEAST_VIOLATION:
                shorts = self._short[first] - lasting[first] + self._short[last]
                yield self._cut(first, int(last), shorts, violation[first, last])

    def _cut(self, first: int, last: int, short: Vector, violation: float) -> Cut:
        fraction = self._fraction[first, last]
        batches = np.zeros(self._batches.shape)
        batches[:, :first] = self._sizes[:, None]
        batches[:, first:last] = np.minimum(self._sizes, fraction)[:, None]
        columns, values = np.append(self._batches, self._shorts), np.append(batches, short)
        limit = fraction * math.ceil(self._demand[first, last]) + self._needed[first]
        return Cut(columns[values > 0], values[values > 0], float(limit), self.worth * violation)


def echelon_separators(instance: Instance) -> Iterator[Separator]:
    """One for each material that is only made."""
    data, v = instance.data, instance.variables
    echelons, intervals = Echelons(data), np.array(data.grid.intervals)[:, None]
    due, short = _Orders(instance, list(v.due)), _Orders(instance, list(v.short))
    quantities = instance.matrix.lower[instance.columns(v.due)]
    prices: defaultdict[str, float] = defaultdict(float)
    for lane in data.lanes:
        prices[lane[2]] = max(prices[lane[2]], data.trade.terms(*lane, data.grid.periods[0]).low)
    for material, makers in echelons.makers.items():
        content, lead = echelons.of(material)
        sizes = np.array([data.made_by(instance.line_tasks[task])[material] for task in makers])
        opening = sum(content.get(key.material, 0) * sum(lots.values()) for key, lots in data.opening.items())
        orders, weights, needed_in = due.holding(content, lead)
        needed = (needed_in <= intervals) @ (weights * quantities[orders]) - opening
        orders, weights, needed_in = short.holding(content, lead)
        counted = needed_in <= intervals
        if data.case.settings.unmet_demand == "backlog":
            counted &= (needed_in == intervals) | (short.interval[orders] == data.grid.count)
        if sizes.max() > 0 and needed.max() > 0:
            shorts = instance.columns(v.short)[orders]
            separator = Separator(instance.batches[makers], sizes, needed, shorts, counted * weights)
            separator.worth = sizes.max() * max(data.materials[material].price, prices[material], 1e-9)
            yield separator


class _Orders:
    def __init__(self, instance: Instance, keys: list[tuple[str, str, int, int]]) -> None:
        self._places = list(instance.data.penalties)
        numbers = {place: number for number, place in enumerate(self._places)}
        self._place = np.array([numbers[key[:2]] for key in keys], dtype=np.int64)
        self.interval = np.array([key[2] for key in keys], dtype=np.int64)

    def holding(self, content: dict[str, float], lead: dict[Place, int]) -> tuple[Indices, Vector, Indices]:
        """The orders that hold a material, how much a unit holds, and by when it must be made."""
        weights = np.array([content.get(place[1], 0.0) if place in lead else 0.0 for place in self._places])
        leads = np.array([lead.get(place, 0) for place in self._places], dtype=np.int64)
        orders = np.flatnonzero(weights[self._place])
        return orders, weights[self._place][orders], (self.interval - leads[self._place])[orders]
