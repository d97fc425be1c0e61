"""Instants, and the intervals and dates under which a plan reports them."""

import math
from bisect import bisect_left
from datetime import date, datetime, timedelta

from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.settings import Settings

SECOND = 1 / 3600


def instant(hour: float) -> float:
    """Hours are compared to six decimals, so that sums which are equal on paper are one instant."""
    # Three times as quick as round(hour, 6).
    return round(hour * 1e6) / 1e6 if math.isfinite(hour) else hour


class Calendar:
    """The case's own intervals. An edge belongs to the interval that ends there."""

    def __init__(self, settings: Settings) -> None:
        self.grid = TimeGrid(settings)
        self.edges = [instant(edge) for edge in self.grid.edges]
        self.now, self.horizon = instant(self.grid.now), self.edges[-1]
        self.last_days = {interval: self.grid.last_day(interval) for interval in self.grid.intervals}
        self._last_hour = self.grid.hour(datetime.combine(date.max, datetime.min.time()))

    def interval(self, hour: float) -> int:
        """The present is never in an interval that is over."""
        if hour > self.horizon:
            return max(self.grid.count + 1, self.grid.first_ending_from(hour - 4e-7))
        return bisect_left(self.edges, hour, self.grid.first)

    def last_interval(self, expires: float) -> int | None:
        """The interval in which a lot expires: 0 if that is before the start, None if past the horizon."""
        return None if expires > self.horizon else bisect_left(self.edges, expires)

    def expiry(self, expires: float) -> datetime | None:
        """The last whole second of a lot's life, or None if it keeps."""
        if expires >= self._last_hour:
            return None
        return self.grid.origin + timedelta(seconds=math.floor(expires * 3600 + 0.01))

    def due_day(self, due: float) -> date:
        """Demand that is due at midnight is that of the day before, unless the plan starts then."""
        return self.grid.moment(max(self.now, due - SECOND)).date()
