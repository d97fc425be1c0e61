"""Intervals and periods as hours from the case's start."""

import math
from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from cascade_schemas.settings import Settings

INSTANT = 1e-7
Span = tuple[float, float]


class TimeGrid:
    """Intervals count from 1, and carry on past the horizon because lots outlive it."""

    def __init__(self, settings: Settings) -> None:
        if settings.start is None or settings.interval is None or settings.intervals is None:
            raise ValueError("the settings need start, interval and intervals")
        self.origin = datetime.combine(settings.start, time())
        self.count = settings.intervals
        self._per_period = settings.intervals_per_period
        named = {"month": None, "week": 168.0, "day": 24.0}
        self._length = (
            named[settings.interval] if settings.interval in named else float(settings.interval[:-1])
        )
        self._month_ends = [0.0]
        self.now = max(0.0, self.hour(settings.now or self.origin))
        self.first = self.containing(self.moment(self.now))
        self.intervals = range(self.first, self.count + 1)
        """Those that are not over yet."""
        self.periods = range(self.period(self.first), self.period(self.count) + 1)

    def end(self, interval: int) -> float:
        if self._length:
            return interval * self._length
        while len(self._month_ends) <= interval:
            self._add_month()
        return self._month_ends[interval]

    def start(self, interval: int) -> float:
        return self.end(interval - 1)

    def hours(self, interval: int) -> float:
        return self.end(interval) - self.start(interval)

    def days(self, interval: int) -> float:
        return self.hours(interval) / 24

    def last_ended_by(self, hour: float) -> int:
        """The last interval that ends at or before `hour`; 0 if none does."""
        if self._length:
            return max(0, math.floor((hour + INSTANT) / self._length))
        return max(0, bisect_right(self._months_past(hour), hour + INSTANT) - 1)

    def first_ending_from(self, hour: float) -> int:
        """The first interval that ends at or after `hour`."""
        if self._length:
            return max(1, math.ceil((hour - INSTANT) / self._length))
        return max(1, bisect_left(self._months_past(hour), hour - INSTANT))

    def containing(self, moment: datetime) -> int:
        """0 for a moment before the start, and the interval after the last for any past the horizon."""
        hour = min(self.hour(moment), self.end(self.count))
        return 0 if hour < 0 else self.last_ended_by(hour) + 1

    def period(self, interval: int) -> int:
        return (interval - 1) // self._per_period + 1

    def first_day(self, period: int) -> date:
        return self.moment(self.end((period - 1) * self._per_period)).date()

    def last_day(self, interval: int) -> date:
        return (self.moment(self.end(interval)) - timedelta(seconds=1)).date()

    def hour(self, moment: datetime) -> float:
        return (moment - self.origin) / timedelta(hours=1)

    def moment(self, hour: float) -> datetime:
        return self.origin + timedelta(seconds=round(hour * 3600))

    def _months_past(self, hour: float) -> list[float]:
        while self._month_ends[-1] <= hour + INSTANT:
            self._add_month()
        return self._month_ends

    def _add_month(self) -> None:
        years, month = divmod(self.origin.month - 1 + len(self._month_ends), 12)
        year = self.origin.year + years
        day = min(self.origin.day, monthrange(year, month + 1)[1])
        self._month_ends.append(self.hour(datetime(year, month + 1, day)))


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
