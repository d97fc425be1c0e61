"""When a batch fits its line's stops, its site's resources and its task's limit."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from functools import cache

from cascade_planning.domain.time_grid import INSTANT, first_gap, last_gap
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_schemas.rows import LineTask

MINUTE = 1 / 60


class Profile:
    """What is free of a resource over time, as a step function."""

    def __init__(self, steps: list[tuple[float, float]]) -> None:
        self._hours, self._free = [hour for hour, _ in steps], [free for _, free in steps]

    def first_fit(self, start: float, hours: float, amount: float) -> float:
        """The first time from `start` at which `amount` is free for so long. It may be infinite."""
        for index in range(bisect_right(self._hours, start + INSTANT) - 1, len(self._hours)):
            if self._hours[index] >= start + hours - INSTANT:
                break
            if self._free[index] < amount - INSTANT:
                start = self._hours[index + 1] if index + 1 < len(self._hours) else math.inf
        return start

    def last_fit(self, start: float, hours: float, amount: float) -> float:
        """The last such time up to `start`. Before all its steps, anything fits."""
        for index in range(bisect_left(self._hours, start + hours - INSTANT) - 1, 0, -1):
            if index + 1 < len(self._hours) and self._hours[index + 1] <= start + INSTANT:
                break
            if self._free[index] < amount - INSTANT:
                start = min(start, self._hours[index] - hours)
        return start

    def book(self, start: float, hours: float, amount: float) -> None:
        """Hold an amount."""
        for index in range(self._step_at(start), self._step_at(start + hours)):
            self._free[index] -= amount

    def _step_at(self, hour: float) -> int:
        index = bisect_left(self._hours, hour - INSTANT)
        if index == len(self._hours) or self._hours[index] > hour + INSTANT:
            self._hours.insert(index, hour)
            self._free.insert(index, self._free[index - 1])
        return index


class Equipment:
    """What the batches that have been booked leave to the next."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        rates = (key for key, row in routes.resources.items() if row.kind == "rate")
        self._profiles = {key: Profile(routes.availability(*key)) for key in rates}
        self._used: defaultdict[tuple[str, str], float] = defaultdict(float)
        self._finished: Counter[tuple[str, str, str, int]] = Counter()
        self._changeovers = {row.identity(): row.hours for row in routes.case.changeovers}
        self._limited = {(row.site, row.line, row.task) for row in routes.case.batch_limits}
        self._uses = cache(lambda key, kind: routes.resource_use(routes.ways[key], kind, key[3]))

    def changeover(self, way: LineTask, before: str, after: str) -> float:
        """The hours between two tasks on the way's line."""
        return 0.0 if before == after else self._changeovers.get((way.site, way.line, before, after), 0.0)

    def first_start(self, way: LineTask, mode: str, start: float) -> float:
        """The first time from `start` at which a batch fits. Infinite if none does within the horizon."""
        routes, key, hours = self._routes, (way.site, way.line, way.task, mode), processing(way)
        for name, amount in self._uses(key, "bulk").items():
            capacity = routes.resources[way.site, name].capacity
            if capacity is not None and self._used[way.site, name] + amount > capacity + INSTANT:
                return math.inf
        while start <= routes.horizon:
            moved = first_gap(routes.line_stops(way.site, way.line), start, hours)
            for name, amount in self._uses(key, "rate").items():
                moved = self._profiles[way.site, name].first_fit(moved, hours, amount)
            if moved <= routes.horizon and (full := self._full_interval(way, moved + hours)):
                moved = routes.calendar.end(full) - hours + MINUTE
            if moved == start:
                return start
            start = moved
        return math.inf

    def last_start(self, way: LineTask, mode: str, start: float) -> float:
        """The last time up to `start` at which a batch fits. Before the present, anything does."""
        routes, key, hours = self._routes, (way.site, way.line, way.task, mode), processing(way)
        while start >= routes.now:
            moved = last_gap(routes.line_stops(way.site, way.line), start, hours)
            for name, amount in self._uses(key, "rate").items():
                moved = self._profiles[way.site, name].last_fit(moved, hours, amount)
            if moved >= routes.now and (full := self._full_interval(way, moved + hours)):
                moved = routes.calendar.start(full) - hours
            if moved == start:
                break
            start = moved
        return start

    def book(self, way: LineTask, mode: str, start: float, batches: int = 1) -> None:
        """Hold what a batch needs, or with -1 give it back."""
        key, hours = (way.site, way.line, way.task, mode), processing(way)
        self._hold(way, mode, start, batches)
        for name, amount in self._uses(key, "bulk").items():
            self._used[way.site, name] += batches * amount
        if way.max_batches is not None or key[:3] in self._limited:
            self._finished[(*key[:3], self._routes.calendar.first_ending_from(start + hours))] += batches

    def hold_batches_under_way(self) -> None:
        """They keep their rate resources until they end."""
        routes = self._routes
        for row in routes.case.lines:
            way = routes.ways.get((row.site, row.line, row.last_task, row.last_mode))
            if way and row.last_start:
                running = max(1, min(row.last_batches, math.ceil(processing(way) / way.cycle_hours)))
                for earlier in range(running):
                    self._hold(way, row.last_mode, routes.hour(row.last_start) - earlier * way.cycle_hours, 1)

    def _hold(self, way: LineTask, mode: str, start: float, batches: int) -> None:
        for name, amount in self._uses((way.site, way.line, way.task, mode), "rate").items():
            self._profiles[way.site, name].book(start, processing(way), batches * amount)

    def _full_interval(self, way: LineTask, end: float) -> int:
        """The interval of a batch's end if no more may end in it, or else 0."""
        key = way.site, way.line, way.task
        if way.max_batches is None and key not in self._limited:
            return 0
        interval = self._routes.calendar.first_ending_from(end)
        return (
            interval
            if self._finished[(*key, interval)] >= self._routes.limits.max_batches(way, interval)
            else 0
        )
