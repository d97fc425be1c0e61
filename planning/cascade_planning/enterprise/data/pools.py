"""The hours of lines and resources in each bucket, under format 2."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from cascade_planning.domain.shifts import off_shift
from cascade_planning.domain.time_grid import INSTANT, Span, merged
from cascade_planning.enterprise.data.buckets import Buckets
from cascade_planning.enterprise.data.checkpoints import Checkpoints
from cascade_planning.enterprise.data.keys import TaskKey
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_schemas.rows import LineTask

MOST_CARRIED_SET_UPS = 300
"""Tasks times buckets."""
MOST_SET_UP_SHARE = 0.15


class SetUp(NamedTuple):
    """What it takes to begin a campaign of a task, with no knowledge of the sequence."""

    hours: float
    cost: float
    least: int
    """Batches."""
    at_once: int = 1
    """Those of them that end in the first bucket. `max_batches` may put off the rest."""


NO_SET_UP = SetUp(0.0, 0.0, 1)


@dataclass(frozen=True)
class Pool:
    """Hours that some tasks share. What a bucket leaves may begin work that ends in the next."""

    hours: list[float]
    """By bucket."""
    carry: float
    """The most that is passed on."""
    use: dict[TaskKey, float]
    """By a batch of each task."""


class Pools:
    """Those of the lines are keyed by site and line, and those of resources by site, resource and measure."""

    def __init__(self, routes: Routes, grid: Buckets, checkpoints: Checkpoints) -> None:
        self._routes, self._grid, self._checkpoints = routes, grid, checkpoints
        by_line = {line: dict(self._set_ups(rows)) for line, rows in routes.lines.items()}
        by_line = {line: tasks for line, tasks in by_line.items() if set(tasks.values()) != {NO_SET_UP}}
        is_small = sum(map(len, by_line.values())) * grid.count <= MOST_CARRIED_SET_UPS
        self.carrying = [line for line, tasks in by_line.items() if is_small or self._must_carry(tasks)]
        """The lines whose set-up lasts into the next bucket. On others, each run pays for its own."""
        self.set_ups = {
            key: each
            for line, tasks in by_line.items()
            for key, each in tasks.items()
            if line in self.carrying or (len(tasks) > 1 and each != NO_SET_UP)
        }
        self.lines = {line: self._line(rows) for line, rows in routes.lines.items()}
        self.resources = dict(self._resources())
        self.most_batches = {key: self._most_batches(row) for key, row in routes.line_tasks.items()}
        """By line task and bucket."""

    def _set_ups(self, rows: list[LineTask]) -> Iterator[tuple[TaskKey, SetUp]]:
        changes = {
            row.identity(): row for row in self._routes.case.changeovers if row.equipment == rows[0].line
        }
        for row in rows:
            into = [changes.get((*other.identity(), row.task)) for other in rows if other is not row]
            hours = fmean([each.hours if each else 0.0 for each in into] or [0.0])
            cost = fmean([each.cost if each else 0.0 for each in into] or [0.0])
            hours += max(0.0, processing(row) - row.cycle_hours) if into else 0.0
            least, limits = max(1, row.min_batches), self._routes.limits
            most = [limits.max_batches(row, interval) for interval in self._routes.calendar.intervals]
            yield row.identity(), SetUp(hours, cost, least, int(min([least, *filter(None, most)])))

    def _must_carry(self, tasks: dict[TaskKey, SetUp]) -> bool:
        """Whether a set-up in every bucket would take much more of the line than it really does."""
        if any(each.at_once < each.least for each in tasks.values()):
            return True
        hours = median(map(self._grid.hours, self._grid.intervals))
        return len(tasks) > 1 and fmean(each.hours for each in tasks.values()) > MOST_SET_UP_SHARE * hours

    def _line(self, rows: list[LineTask]) -> Pool:
        routes, site, line = self._routes, rows[0].site, rows[0].line
        shifts = [(a, b) for (_, a), (b, _) in pairwise(off_shift(routes.case, site, line))]
        use: dict[TaskKey, float] = {row.identity(): _hours_per_batch(row, shifts) for row in rows}
        opens = min(self._first_start(row) + max(0.0, processing(row) - row.cycle_hours) for row in rows)
        stops = merged([*routes.line_stops(site, line), (-math.inf, opens)])
        hours = [0.0, *(_free(stops, *window) for window in pairwise(self._edges(rows)))]
        for row in routes.case.line_limits:
            if (row.site, row.line) == (site, line) and row.lost_hours:
                self._lose(hours, row.interval, row.lost_hours)
        set_ups = {key: self.set_ups.get(key, NO_SET_UP) for key in use}
        if not routes.last_task(site, line):
            # The first set-up is free, but the model counts it where it comes with a minimum campaign.
            hours[1] += max((each.hours for each in set_ups.values() if each.least > 1), default=0.0)
        return Pool(hours, max(each.least * use[key] + each.hours for key, each in set_ups.items()), use)

    def _lose(self, hours: list[float], interval: int, lost: float) -> None:
        """Each bucket loses its share of the hours that a site has said it lacks in an interval."""
        grid, calendar = self._grid, self._routes.calendar
        for bucket in grid.intervals:
            overlap = min(grid.end(bucket), calendar.end(interval)) - max(
                grid.start(bucket), calendar.start(interval)
            )
            hours[bucket] = max(0.0, hours[bucket] - lost * max(0.0, overlap) / calendar.hours(interval))

    def _resources(self) -> Iterator[tuple[tuple[str, str, str], Pool]]:
        """A crew of 3 gives 3 hours an hour, but runs only one batch at a time if each needs 2."""
        routes = self._routes
        for (site, name), resource in routes.resources.items():
            rows = [row for row in routes.case.line_tasks if row.site == site]
            held = {row: routes.resource_use(row, "rate").get(name, 0.0) for row in rows}
            held = {row: amount for row, amount in held.items() if amount}
            steps = routes.availability(site, resource.resource)
            if not held or _peak(held) <= min(room for _, room in steps):
                continue
            unit = min(held.values())
            yield (site, name, "amount"), self._resource(held, steps)
            if any(room % unit > INSTANT for _, room in steps if room < math.inf):
                whole = {row: (amount + INSTANT) // unit for row, amount in held.items()}
                slots = [(hour, (min(room, _peak(held)) + INSTANT) // unit) for hour, room in steps]
                yield (site, name, "batches"), self._resource(whole, slots)

    def _resource(self, held: dict[LineTask, float], steps: list[tuple[float, float]]) -> Pool:
        """Only the hours count in which some user could run."""
        edges, peak = self._edges(list(held)), _peak(held)
        free = [span for row in held for span in _gaps(self._allowed(row), edges[0], edges[-1])]
        stops = list(_gaps(merged(free), edges[0], edges[-1]))
        spans = [(a, b, min(room, peak)) for (a, room), (b, _) in pairwise([*steps, (math.inf, 0.0)])]
        hours = [0.0]
        for start, end in pairwise(edges):
            hours.append(sum(room * _free(stops, max(a, start), min(b, end)) for a, b, room in spans))
        use: dict[TaskKey, float] = {row.identity(): amount * processing(row) for row, amount in held.items()}
        return Pool(hours, sum(use[row.identity()] * max(1, row.min_batches) for row in held), use)

    def _edges(self, rows: list[LineTask]) -> list[float]:
        """Work in a bucket can go on until the last checkpoint at which one of the tasks is needed."""
        checkpoints, edges = self._checkpoints, [self._routes.now]
        keys = [row.identity() for row in rows]
        for bucket in self._grid.intervals:
            needed = [key for key in keys if bucket in checkpoints.needed[key]]
            edges.append(max(checkpoints.at(key, bucket) for key in needed or keys))
        return edges

    def _first_start(self, row: LineTask) -> float:
        return self._routes.earliest.get(row.identity(), math.inf) - processing(row)

    def _allowed(self, row: LineTask) -> list[Span]:
        return merged([*self._routes.task_stops(row), (-math.inf, self._first_start(row))])

    def _most_batches(self, row: LineTask) -> list[int]:
        """As many as can end between two checkpoints. A whole minimum campaign counts where it ends."""
        stops, key = self._allowed(row), row.identity()
        ends = [self._checkpoints.at(key, bucket) for bucket in range(self._grid.count + 1)]
        in_all = sum(_fit(row, b - a) for a, b in _gaps(stops, ends[0], ends[-1]))
        pace = (ends[-1] - ends[0]) / max(1, in_all)
        back = processing(row) - 1e-3 + 2 * pace * max(0, row.min_batches - 1)
        counts = [
            sum(_fit(row, b - a) for a, b in _gaps(stops, start - back, end)) for start, end in pairwise(ends)
        ]
        return [0, *counts]


def _peak(held: dict[LineTask, float]) -> float:
    """The most that the lines could hold at once."""
    by_line: dict[str, float] = {}
    for row, amount in held.items():
        overlapping = math.ceil(processing(row) / row.cycle_hours - INSTANT)
        by_line[row.line] = max(by_line.get(row.line, 0.0), amount * overlapping)
    return sum(by_line.values())


def _fit(row: LineTask, hours: float) -> int:
    return max(0, math.floor((hours - processing(row)) / row.cycle_hours + 1e-6) + 1)


def _hours_per_batch(row: LineTask, shifts: list[Span]) -> float:
    """With the ends of shifts that are too short for another batch."""
    batches = sum(_fit(row, end - start) for start, end in shifts)
    return sum(end - start for start, end in shifts) / batches if batches else row.cycle_hours


def _gaps(stops: list[Span], start: float, end: float) -> Iterator[Span]:
    for index in range(max(0, bisect_right(stops, (start, start)) - 1), len(stops)):
        begins, ends = stops[index]
        if begins >= end:
            break
        if begins > start:
            yield start, begins
        start = max(start, ends)
    if start < end:
        yield start, end


def _free(stops: list[Span], start: float, end: float) -> float:
    return sum(b - a for a, b in _gaps(stops, start, end))
