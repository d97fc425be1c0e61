"""The audit's own reading of a case. It repeats the planners' on purpose: a shared mistake would hide."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise

from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask, ResourceUse, Storage

SECOND = 1 / 3600
Stops = list[tuple[float, float]]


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
        self._stops: dict[tuple[str, str], Stops] = {}
        self._placed: dict[tuple[str, str, str, datetime], datetime] = {}
        self._uses: defaultdict[tuple[str, str, str], list[ResourceUse]] = defaultdict(list)
        for use in case.resource_use:
            self._uses[use.site, use.equipment, use.task].append(use)
        self._modes = {(row.site, row.line, row.task, row.mode): row for row in case.modes}
        self.horizon = case.settings.intervals or 0
        self.now = max(0.0, self.hour(case.settings.now))
        self.first = self.containing(self.now)

    def store(self, site: str, material: str) -> Storage:
        return self._stores.get((site, material), self._plain_store)

    def spec(self, site: str, line: str, task: str, mode: str) -> LineTask | None:
        """The line's task as it runs in that mode."""
        plain, way = self.line_tasks.get((site, line, task)), self._modes.get((site, line, task, mode))
        if plain is None or way is None:
            return None if mode else plain
        return LineTask(
            **vars(plain)
            | {"cycle_hours": way.cycle_hours, "processing_hours": way.processing_hours}
            | {
                name: value
                for name in ("batch_cost", "yield_rate")
                if (value := getattr(way, name)) is not None
            }
        )

    def needs(self, site: str, equipment: str, task: str, mode: str, size: float) -> dict[str, float]:
        """Of each resource, for one batch."""
        rows = self._uses[site, equipment, task]
        return {
            use.resource: use.fixed + use.per_unit * size
            for wanted in ("", mode)
            for use in rows
            if use.mode == wanted
        }

    def place_downtime(self, plan: CampaignPlan) -> None:
        self._placed = {(r.site, r.equipment, r.kind, r.earliest): r.starts for r in plan.placed_downtime}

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
        self.end(self.horizon)
        return bisect_left(self._ends, hour - 1e-7, max(first, self.first), max(first, self.horizon + 1))

    def stops(self, site: str, equipment: str) -> Stops:
        """In order, and with none overlapping."""
        if (site, equipment) not in self._stops:
            begun = [(self.hour(row.start), row.hours) for row in self.case.shutdowns if row.site == site]
            begun += [
                (self.hour(self._placed.get((site, equipment, row.kind, row.start), row.start)), row.hours)
                for row in self.case.downtime
                if (row.site, row.equipment) == (site, equipment)
            ]
            spans = [(start, start + hours) for start, hours in [*begun, (0.0, self.now)] if hours]
            self._stops[site, equipment] = _joined([*spans, *self._breaks(site, equipment)])
        return self._stops[site, equipment]

    def _breaks(self, site: str, equipment: str) -> Stops:
        for name in (equipment, ""):
            if rows := [row for row in self.case.shifts if (row.site, row.equipment) == (site, name)]:
                break
        else:
            return []
        last = max(
            self.end(self.settings.intervals) if self.settings.interval and self.settings.intervals else 0,
            self.now + self.settings.schedule_hours,
        )
        working = []
        for number in range(-15, int(last / 24) + 16):
            day = self.midnight.date() + timedelta(days=number)
            names = [
                "daily",
                ["mon", "tue", "wed", "thu", "fri", "sat", "sun"][day.weekday()],
                *["weekdays"] * (day.weekday() < 5),
            ]
            opens = self.hour(datetime(day.year, day.month, day.day))
            working += [(opens + r.from_hour, opens + r.from_hour + r.hours) for r in rows if r.day in names]
        return [(a[1], b[0]) for a, b in pairwise(_joined(working))]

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


def _joined(spans: Stops) -> Stops:
    joined: Stops = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + 1e-9:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined
