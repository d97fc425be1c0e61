"""The moment in each bucket at which the model looks at a place, or by which a task's batches end.

A checkpoint is put where goods are needed, working back from the due times along the lead times. So a chain
of short steps fits into one bucket, and a lead time is never rounded up to a bucket's length.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.buckets import Buckets, own_needs
from cascade_planning.enterprise.data.routes import Node, Routes

MARGIN = 10 * INSTANT


class Checkpoints:
    """A node that nothing needs in a bucket has its checkpoint at the bucket's end."""

    def __init__(self, routes: Routes, grid: Buckets) -> None:
        self._grid = grid
        self.hours: dict[Node, list[float]] = {}
        """By bucket. The first entry stands for no bucket."""
        self.needed: defaultdict[Node, set[int]] = defaultdict(set)
        """The buckets whose checkpoint a need has placed."""
        own = own_needs(routes, grid.edges[-1])
        for node in dict.fromkeys([*routes.downstream_first, *own]):
            needs, others = list(own.get(node, ())), list[float]()
            for fed, lead in routes.feeds.get(node, ()):
                for bucket, hour in enumerate(self.hours.get(fed, ())):
                    (needs if bucket in self.needed[fed] else others).append(hour - lead)
            self._place(node, routes.earliest.get(node, math.inf), needs, others)

    def at(self, node: Node, bucket: int) -> float:
        """The hour of a checkpoint."""
        return self.hours.get(node, self._grid.edges)[bucket] if bucket <= self._grid.count else math.inf

    def first_from(self, node: Node, hour: float) -> int:
        """The first bucket whose checkpoint is at or after `hour`; the one after the last if none is."""
        return bisect_left(self.hours.get(node, self._grid.edges), hour - MARGIN, lo=1)

    def last_by(self, node: Node, hour: float) -> int:
        """The last bucket whose checkpoint is at or before `hour`; 0 if none is."""
        return bisect_right(self.hours.get(node, self._grid.edges), hour + MARGIN, lo=1) - 1

    def _place(self, node: Node, soonest: float, needs: list[float], others: list[float]) -> None:
        hours = list(self._grid.edges)
        for bucket, moments in self._by_bucket(others, soonest).items():
            hours[bucket] = moments[-1]
        by_bucket = self._by_bucket(needs, soonest)
        for bucket, moments in by_bucket.items():
            # The first needs of all have no earlier checkpoint that goods could reach.
            follows_one = bucket - 1 in by_bucket and bucket > 2
            hours[bucket] = _least_early(moments, hours[bucket - 1]) if follows_one else moments[0]
        self.hours[node], self.needed[node] = hours, set(by_bucket)

    def _by_bucket(self, hours: Iterable[float], soonest: float) -> dict[int, list[float]]:
        found: defaultdict[int, list[float]] = defaultdict(list)
        edges = self._grid.edges
        for hour in sorted(hours):
            if soonest - MARGIN <= hour <= edges[-1] + MARGIN:
                found[bisect_left(edges, hour - MARGIN, lo=1)].append(hour)
        return found


def _least_early(moments: list[float], before: float) -> float:
    """The moment that serves them least early in all, if those ahead of it are served at `before`."""
    count = len(moments)
    gains = [(count - index) * (hour - before) for index, hour in enumerate(moments)]
    return moments[gains.index(max(gains))]
