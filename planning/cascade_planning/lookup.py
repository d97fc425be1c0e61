"""The case's tables by key, as the planners need them. The audit has its own."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from cascade_planning.calendar import Span, merged
from cascade_schemas.case import Case
from cascade_schemas.rows import Duty, Price, Storage, TaxRate

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
Dated = TypeVar("Dated", Price, TaxRate, Duty)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> defaultdict[Key, list[Item]]:
    groups: defaultdict[Key, list[Item]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def valid_on(rows: Iterable[Dated], day: date) -> Dated | None:
    started = [row for row in rows if (row.valid_from or date.min) <= day]
    return max(started, key=lambda row: row.valid_from or date.min, default=None)


def tidy(value: float) -> float:
    """Drop the solver's dust, and the sign of zero."""
    return round(float(value), 9) + 0.0


class Lookup:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.sites = {row.site: row for row in case.sites}
        self.materials = {row.material: row for row in case.materials}
        self.inputs: defaultdict[str, dict[str, float]] = defaultdict(dict)
        self.outputs: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for row in case.recipes:
            if row.ratio:
                (self.outputs if row.ratio > 0 else self.inputs)[row.task][row.material] = abs(row.ratio)
        self._storage = {(row.site, row.material): row for row in case.storage}
        self._downtime = grouped(case.downtime, lambda row: (row.site, row.equipment))

    def storage(self, site: str, material: str) -> Storage:
        if (site, material) not in self._storage:
            self._storage[site, material] = Storage(site=site, material=material)
        return self._storage[site, material]

    def hour(self, moment: datetime | None) -> float:
        start = self.case.settings.start
        if moment is None or start is None:
            return 0.0
        return (moment - datetime.combine(start, time())) / timedelta(hours=1)

    def moment(self, hour: float) -> datetime | None:
        start = self.case.settings.start
        return datetime.combine(start, time()) + timedelta(seconds=round(hour * 3600)) if start else None

    def stops(self, site: str, equipment: str) -> list[Span]:
        """Downtime, and the past."""
        rows = self._downtime[site, equipment]
        spans = [(self.hour(row.start), self.hour(row.start) + row.hours) for row in rows]
        now = self.case.settings.now
        return merged([*spans, (min(0.0, self.hour(now)), self.hour(now))])

    def wastes(self, site: str) -> dict[str, float]:
        """The materials that a site can send to a waste site, and how much of each per interval."""
        room: defaultdict[str, float] = defaultdict(float)
        for lane in self.case.lanes:
            if lane.origin == site and self.sites[lane.destination].kind == "waste":
                room[lane.material] += float("inf") if lane.capacity is None else lane.capacity
        return dict(room)

    def amount(self, quantity: float, material: str) -> str:
        """As a planner would write it: `1,200 kg of API`."""
        unit = self.materials[material].unit
        number = f"{quantity:,.2f}".rstrip("0").rstrip(".") if quantity >= 1 else f"{quantity:.3g}"
        return f"{number} {unit} of {material}" if unit else f"{number} of {material}"
