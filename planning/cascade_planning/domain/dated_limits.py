"""The limits of a format 2 case as they stand on each date."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import accumulate

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lookup import Lookup, grouped, valid_on
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.rows import LineTask
from cascade_schemas.site_rows import Outsourcing


class DatedLimits:
    """Where there is no limit, it is infinite."""

    def __init__(self, lookup: Lookup, grid: TimeGrid) -> None:
        case = lookup.case
        self._lookup, self._grid = lookup, grid
        self._stores = grouped(case.storage_limits, lambda row: (row.site, row.material))
        self._batches = grouped(case.batch_limits, lambda row: (row.site, row.line, row.task))
        self._contracts = grouped(case.outsourcing_limits, lambda row: (row.site, row.material))

    def capacity(self, site: str, material: str, interval: int) -> float:
        """What a store may hold at an interval's end, as on its last day."""
        most = self._lookup.storage(site, material).capacity
        if (site, material) in self._stores:
            rows = (row for row in self._stores[site, material] if row.capacity is not None)
            row = valid_on(rows, self._grid.last_day(interval))
            most = row.capacity if row else most
        return math.inf if most is None else most

    def safety_stock(self, site: str, material: str, day: date) -> float:
        """The quantity that is stated for a day. `DaysOfCover` may ask for more."""
        rows = (row for row in self._stores.get((site, material), ()) if row.safety_stock is not None)
        row = valid_on(rows, day)
        return (row.safety_stock or 0.0) if row else self._lookup.storage(site, material).safety_stock

    def max_batches(self, task: LineTask, interval: int) -> float:
        """The most batches that may finish in an interval."""
        most = task.max_batches
        if self._batches and task.identity() in self._batches:
            row = valid_on(self._batches[task.identity()], self._first_day(interval))
            most = row.max_batches if row else most
        return math.inf if most is None else most

    def outsourcing(self, contract: Outsourcing, interval: int) -> float:
        """The most that may arrive from a contractor in an interval."""
        row = valid_on(self._contracts.get((contract.site, contract.material), ()), self._first_day(interval))
        most = row.capacity if row else contract.capacity
        return math.inf if most is None else most

    def _first_day(self, interval: int) -> date:
        return self._grid.moment(self._grid.start(interval)).date()


class DaysOfCover:
    """The safety stock that `safety_days` asks for: the demand that a store serves in so many coming days.

    A store serves its own demand, and what its lanes and its tasks lead to. What can be had in several ways
    is shared equally among them.
    """

    def __init__(self, lookup: Lookup, lines: Sequence[DemandLine]) -> None:
        self._lookup = lookup
        self._lines = grouped(lines, lambda line: (line.site, line.material))
        self._uses: defaultdict[tuple[str, str], list[tuple[tuple[str, str], float]]] = defaultdict(list)
        self._ways: defaultdict[tuple[str, str], int] = defaultdict(int)
        self._served: dict[tuple[str, str], tuple[list[float], list[float]]] = {}
        for lane in lookup.case.lanes:
            self._add_way((lane.destination, lane.material), [((lane.origin, lane.material), 1.0)])
        for row in lookup.case.line_tasks:
            product = lookup.main_output(row.task)
            if product:
                size = row.batch_size / lookup.made_by(row)[product]
                inputs = [((row.site, m), ratio * size) for m, ratio in lookup.inputs[row.task].items()]
                self._add_way((row.site, product), inputs)

    def quantity(self, site: str, material: str, hour: float) -> float:
        """The demand that falls due after `hour`, and within the store's `safety_days` of it."""
        days = self._lookup.storage(site, material).safety_days
        if not days:
            return 0.0
        if (site, material) not in self._served:
            served = sorted(self._demand_on((site, material), 1.0, ()))
            totals = list(accumulate((quantity for _, quantity in served), initial=0.0))
            self._served[site, material] = [due for due, _ in served], totals
        dues, totals = self._served[site, material]
        first, last = bisect_right(dues, hour + INSTANT), bisect_right(dues, hour + 24 * days + INSTANT)
        return totals[last] - totals[first]

    def _add_way(self, place: tuple[str, str], inputs: Iterable[tuple[tuple[str, str], float]]) -> None:
        self._ways[place] += 1
        for source, content in inputs:
            self._uses[source].append((place, content))

    def _demand_on(
        self, place: tuple[str, str], share: float, path: tuple[tuple[str, str], ...]
    ) -> Iterator[tuple[float, float]]:
        for line in self._lines.get(place, ()):
            yield line.due, share * line.quantity
        for use, content in self._uses.get(place, ()):
            if use != place and use not in path:
                yield from self._demand_on(use, share * content / self._ways[use], (*path, place))
