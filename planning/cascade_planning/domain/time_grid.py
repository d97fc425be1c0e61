"""The time grid: intervals and periods, as hours from the case's start."""

import math
from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from cascade_schemas.settings import Settings

INSTANT = 1e-7
Span = tuple[float, float]
NAMED_HOURS = {"week": 168.0, "day": 24.0}
SHORTEST_MONTH_HOURS = 28 * 24


class TimeGrid:
    """A list of edges: interval `t` runs from `edges[t - 1]` to `edges[t]`, and intervals count from 1.

    The edges are those of the settings' `interval` unless others are given. Lots outlive the horizon, so the
    grid carries on past its last edge in steps of that `interval`.
    """

    def __init__(self, settings: Settings, edges: Sequence[float] | None = None) -> None:
        if settings.start is None or settings.interval is None or settings.intervals is None:
            raise ValueError("the settings need start, interval and intervals")
        self.origin = datetime.combine(settings.start, time())
        self._step = _step_hours(settings.interval)
        self._per_period = settings.intervals_per_period
        self.edges = list(edges or map(self._regular_edge, range(settings.intervals + 1)))
        self.count = len(self.edges) - 1
        self.now = max(0.0, self.hour(settings.now or self.origin))
        self.first = self.containing(self.moment(self.now))
        self.intervals = range(self.first, self.count + 1)
        """Those that are not over yet."""
        self.periods = range(self.period(self.first), self.period(self.count) + 1)

    def end(self, interval: int) -> float:
        """The hour at which an interval ends."""
        if 0 <= interval <= self.count:
            return self.edges[interval]
        if interval < 0:
            return self._regular_edge(interval)
        return self._regular_edge(interval) + (self.edges[-1] - self._regular_edge(self.count))

    def start(self, interval: int) -> float:
        """The hour at which an interval starts."""
        return self.end(interval - 1)

    def hours(self, interval: int) -> float:
        """An interval's length."""
        return self.end(interval) - self.start(interval)

    def days(self, interval: int) -> float:
        """An interval's length in days."""
        return self.hours(interval) / 24

    def last_ended_by(self, hour: float) -> int:
        """The last interval that ends at or before `hour`; 0 if none does."""
        hour += INSTANT
        if hour < self.edges[-1]:
            return max(0, bisect_right(self.edges, hour) - 1)
        return bisect_right(self._intervals_past(hour), hour, lo=self.count, key=self.end) - 1

    def first_ending_from(self, hour: float) -> int:
        """The first interval that ends at or after `hour`."""
        hour -= INSTANT
        if hour <= self.edges[-1]:
            return max(1, bisect_left(self.edges, hour))
        return bisect_left(self._intervals_past(hour), hour, lo=self.count, key=self.end)

    def containing(self, moment: datetime) -> int:
        """0 for a moment before the start, and the interval after the last for any past the horizon."""
        hour = self.hour(moment)
        return 0 if hour < 0 else bisect_right(self.edges, hour + INSTANT)

    def period(self, interval: int) -> int:
        """The tax period that an interval belongs to."""
        return (interval - 1) // self._per_period + 1

    def last_interval(self, period: int) -> int:
        """The last interval of a period within the horizon."""
        return min(period * self._per_period, self.count)

    def first_day(self, period: int) -> date:
        """The day on which a period starts."""
        return self.moment(self.end((period - 1) * self._per_period)).date()

    def last_day(self, interval: int) -> date:
        """The day on which an interval ends."""
        return (self.moment(self.end(interval)) - timedelta(seconds=1)).date()

    def hour(self, moment: datetime) -> float:
        """A moment as hours from the start."""
        return (moment - self.origin) / timedelta(hours=1)

    def moment(self, hour: float) -> datetime:
        """An hour as a date and time, to the second."""
        return self.origin + timedelta(seconds=round(hour * 3600))

    def _regular_edge(self, interval: int) -> float:
        return interval * self._step if self._step else _month_edge(self.origin, interval)

    def _intervals_past(self, hour: float) -> range:
        steps = (hour - self.edges[-1]) / (self._step or SHORTEST_MONTH_HOURS)
        return range(self.count + math.ceil(steps) + 2)


def _step_hours(interval: str) -> float | None:
    """None for calendar months."""
    if interval == "month":
        return None
    return NAMED_HOURS.get(interval) or float(interval[:-1])


@lru_cache(maxsize=4096)
def _month_edge(origin: datetime, months: int) -> float:
    years, month = divmod(origin.month - 1 + months, 12)
    year = origin.year + years
    day = min(origin.day, monthrange(year, month + 1)[1])
    return (datetime(year, month + 1, day) - origin) / timedelta(hours=1)


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same hours as sorted spans that do not touch."""
    union: list[Span] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(end, union[-1][1])
        elif end > start:
            union.append((start, end))
    return union


def free_hours(stops: Iterable[Span], start: float, end: float) -> float:
    """The hours from `start` to `end` that no stop covers. The stops must not overlap."""
    return end - start - sum(max(0.0, min(end, b) - max(start, a)) for a, b in stops)


def first_gap(stops: list[Span], start: float, hours: float) -> float:
    """The first time from `start` at which `hours` pass with no stop."""
    if not stops:
        return start
    for index in range(max(0, bisect_right(stops, (start, start)) - 1), len(stops)):
        begins, ends = stops[index]
        if begins >= start + hours - INSTANT:
            break
        if ends > start + INSTANT:
            start = ends
    return start


def last_gap(stops: list[Span], start: float, hours: float) -> float:
    """The last time up to `start` at which `hours` pass with no stop."""
    for index in reversed(range(bisect_left(stops, (start + hours, -math.inf)))):
        begins, ends = stops[index]
        if ends <= start + INSTANT:
            break
        if begins < start + hours - INSTANT:
            start = begins - hours
    return start
