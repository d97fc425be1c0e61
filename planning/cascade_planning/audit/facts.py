"""The audit's own reading of a case. It repeats the planners' on purpose: a shared mistake would hide."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import count

from cascade_schemas.case import Case
from cascade_schemas.rows import Storage

SECOND = 1 / 3600


class Facts:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.settings = case.settings
        self.sites = {row.site: row for row in case.sites}
        self.materials = {row.material: row for row in case.materials}
        self.line_tasks = {(row.site, row.line, row.task): row for row in case.line_tasks}
        self.recipes: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
        for row in case.recipes:
            if row.ratio:
                self.recipes[row.task].append((row.material, row.ratio))
        self.changeovers = {
            (row.site, row.equipment, row.from_task, row.to_task): row
            for row in case.changeovers
            if row.from_task != row.to_task
        }
        self._stores = {(row.site, row.material): row for row in case.storage}
        self._plain_store = Storage(material="any")
        self._ends = [0.0]
        self.horizon = case.settings.intervals or 0
        self.now = max(0.0, self.hour(case.settings.now))
        self.first = self.containing(self.now)

    def store(self, site: str, material: str) -> Storage:
        return self._stores.get((site, material), self._plain_store)

    @cached_property
    def midnight(self) -> datetime:
        return datetime.fromordinal((self.settings.start or date.min).toordinal())

    def hour(self, moment: datetime | None) -> float:
        return (moment - self.midnight).total_seconds() / 3600 if moment and self.settings.start else 0.0

    def misdated(self, moment: datetime | None, hour: float) -> bool:
        return moment is not None and abs(self.hour(moment) - hour) > SECOND

    def end(self, interval: int) -> float:
        while len(self._ends) <= interval:
            self._ends.append(self._end_of(len(self._ends)))
        return self._ends[interval]

    def days(self, interval: int) -> float:
        return (self.end(interval) - self.end(interval - 1)) / 24

    def day(self, hour: float) -> date:
        return (self.midnight + timedelta(hours=hour)).date()

    def last_day(self, interval: int) -> date:
        return self.day(self.end(interval) - SECOND)

    def containing(self, hour: float) -> int:
        """0 before the start, and one more than the horizon after it."""
        return next((t for t in range(self.horizon + 1) if hour < self.end(t) - 1e-7), self.horizon + 1)

    def closing(self, hour: float, first: int = 1) -> int:
        """The interval whose closing stock is the first to count a movement at `hour`."""
        return next(
            t for t in count(max(first, self.first)) if t > self.horizon or hour <= self.end(t) + 1e-7
        )

    def stops(self, site: str, equipment: str) -> list[tuple[float, float]]:
        rows = (row for row in self.case.downtime if (row.site, row.equipment) == (site, equipment))
        spans = [(self.hour(row.start), self.hour(row.start) + row.hours) for row in rows if row.hours]
        return sorted([*spans, (0.0, self.now)] if self.now else spans)

    def waste_room(self, site: str, material: str) -> float:
        """What the site may send to waste sites in one interval."""
        return sum(
            float("inf") if lane.capacity is None else lane.capacity
            for lane in self.case.lanes
            if (lane.origin, lane.material) == (site, material)
            and self.sites[lane.destination].kind == "waste"
        )

    def _end_of(self, interval: int) -> float:
        name = self.settings.interval or ""
        if name != "month":
            return interval * float({"week": "168h", "day": "24h"}.get(name, name).removesuffix("h"))
        months = self.midnight.year * 12 + self.midnight.month - 1 + interval
        first, following = (datetime(m // 12, m % 12 + 1, 1) for m in (months, months + 1))
        return self.hour(min(first + timedelta(days=self.midnight.day - 1), following - timedelta(days=1)))
