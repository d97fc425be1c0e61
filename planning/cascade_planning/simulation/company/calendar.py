"""The company's clock, in whole seconds from the case's start."""

import math
from bisect import bisect_left
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar

from cascade_schemas.case import Case

HOUR, DAY = 3600, 86_400
SLACK = 60
"""Plans round their times, so nothing is late or in the way by less than this."""
NEVER = 10**15
WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
Dated = TypeVar("Dated")


def seconds(hours: float) -> int:
    """Rounded."""
    return round(hours * HOUR)


def in_force(rows: Iterable[Dated], day: date) -> Dated | None:
    """Of the rows that cover a day, the one that starts last."""

    def starts(row: Any) -> date:
        return row.valid_from or date.min

    covering = (row for row in rows if starts(row) <= day <= (getattr(row, "valid_to", None) or date.max))
    return max(covering, key=starts, default=None)


class Calendar:
    """Its intervals go on for as long as it is asked about."""

    def __init__(self, case: Case) -> None:
        settings = self._settings = case.settings
        assert settings.start and settings.interval
        self._case, self._origin = case, datetime.combine(settings.start, time())
        self._edges = [0]
        self.opens = max(0, self.second(settings.now or self._origin))

    def second(self, moment: datetime) -> int:
        """Of a date and time."""
        return round((moment - self._origin).total_seconds())

    def moment(self, second: int) -> datetime:
        """The date and time."""
        return self._origin + timedelta(seconds=second)

    def day(self, second: int) -> date:
        """The date."""
        return self.moment(second).date()

    def end_of(self, day: date, hour: float = 24) -> int:
        """The second at which a day, or an hour of it, is over."""
        return self.second(datetime.combine(day, time())) + seconds(hour)

    def edge(self, interval: int) -> int:
        """The end of an interval."""
        while len(self._edges) <= interval:
            self._edges.append(self._edge(len(self._edges)))
        return self._edges[interval]

    def interval(self, second: int) -> int:
        """An edge belongs to the interval that ends there."""
        while self._edges[-1] < second:
            self.edge(len(self._edges))
        return max(1, bisect_left(self._edges, second))

    def period(self, second: int) -> int:
        """The tax period."""
        return (self.interval(second) - 1) // self._settings.intervals_per_period + 1

    def period_start(self, period: int) -> int:
        """Its first second."""
        return self.edge((period - 1) * self._settings.intervals_per_period)

    def stops(self, site: str, line: str, until: int) -> list[tuple[int, int]]:
        """Downtime, shutdowns and the hours off shift, in the order of their starts."""
        spans = [(r.start, r.hours) for r in self._case.downtime if (r.site, r.equipment) == (site, line)]
        spans += [(row.start, row.hours) for row in self._case.shutdowns if row.site == site]
        stops = [(self.second(start), self.second(start) + seconds(hours)) for start, hours in spans]
        return sorted([*stops, *self._off_shift(site, line, until)])

    def _off_shift(self, site: str, line: str, until: int) -> Iterable[tuple[int, int]]:
        here = [row for row in self._case.shifts if row.site == site]
        rows = [row for row in here if row.equipment == line] or [row for row in here if not row.equipment]
        days = {"daily": WEEK, "weekdays": WEEK[:5]}
        shifts = sorted(
            (day * DAY + seconds(row.from_hour), day * DAY + seconds(row.from_hour + row.hours))
            for day in range(-7, math.ceil(until / DAY) + 60)
            for row in rows
            if WEEK[(self._origin.weekday() + day) % 7] in days.get(row.day, (row.day,))
        )
        worked = shifts[0][1] if shifts else 0
        for start, end in shifts:
            if start > worked:
                yield worked, start
            worked = max(worked, end)

    def _edge(self, number: int) -> int:
        text, origin = self._settings.interval or "", self._origin
        if text != "month":
            return seconds(number * ({"week": 168, "day": 24}.get(text) or float(text[:-1])))
        years, month = divmod(origin.month - 1 + number, 12)
        last_day = monthrange(origin.year + years, month + 1)[1]
        return self.second(datetime(origin.year + years, month + 1, min(origin.day, last_day)))
