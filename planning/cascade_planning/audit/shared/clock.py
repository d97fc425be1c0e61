"""The audit's own time grid: dates and intervals as hours from the case's start."""

from bisect import bisect_left, bisect_right
from datetime import date, datetime, timedelta

from cascade_schemas.settings import Settings

SECOND = 1 / 3600
INSTANT = 1e-7
"""Hours that are closer than this are the same hour."""
NAMED_INTERVALS = {"week": "168h", "day": "24h"}


class Clock:
    """Intervals count from 1. `horizon` is the last of them, and `first` is the one that holds `now`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.midnight = datetime.fromordinal((settings.start or date.min).toordinal())
        self._ends = [0.0]
        self.horizon = settings.intervals or 0
        self.now = max(0.0, self.hour(settings.now))
        self.first = self.containing(self.now)

    def hour(self, moment: datetime | None) -> float:
        """The hours from the start to `moment`, or 0 if either is unknown."""
        if moment is None or self.settings.start is None:
            return 0.0
        return (moment - self.midnight).total_seconds() / 3600

    def when(self, hour: float) -> str:
        """The hour as a message gives it."""
        return f"hour {hour:g}"

    def misdated(self, moment: datetime | None, hour: float) -> bool:
        """Whether `moment` is given, and is more than a second from `hour`."""
        return moment is not None and abs(self.hour(moment) - hour) > SECOND

    def end(self, interval: int) -> float:
        """The hour at which the interval ends. It may be past the horizon."""
        while len(self._ends) <= interval:
            self._ends.append(self._end_of(len(self._ends)))
        return self._ends[interval]

    def days(self, interval: int) -> float:
        """The interval's length in days."""
        return (self.end(interval) - self.end(interval - 1)) / 24

    def day(self, hour: float) -> date:
        """The date at `hour`."""
        return (self.midnight + timedelta(hours=hour)).date()

    def last_day(self, interval: int) -> date:
        """The date of the interval's last second."""
        return self.day(self.end(interval) - SECOND)

    def containing(self, hour: float) -> int:
        """The interval that holds `hour`: 0 before the start, and one more than the horizon after it."""
        self.end(self.horizon)
        return bisect_right(self._ends, hour + INSTANT, 0, self.horizon + 1)

    def closing(self, hour: float, first: int = 1) -> int:
        """The first interval, from `first` on, whose closing stock counts a movement at `hour`."""
        self.end(self.horizon)
        return bisect_left(self._ends, hour - INSTANT, max(first, self.first), max(first, self.horizon + 1))

    def _end_of(self, interval: int) -> float:
        name = self.settings.interval or ""
        if name != "month":
            hours = NAMED_INTERVALS.get(name, name).removesuffix("h")
            return interval * float(hours)
        month = self.midnight.year * 12 + self.midnight.month - 1 + interval
        same_day = _first_of(month) + timedelta(days=self.midnight.day - 1)
        last_day = _first_of(month + 1) - timedelta(days=1)
        return self.hour(min(same_day, last_day))


def _first_of(month: int) -> datetime:
    """The start of a month, which is counted from January of the year 0."""
    return datetime(month // 12, month % 12 + 1, 1)
