"""The case's tables by key, as the planners need them. The audit has its own."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import TypeVar

from cascade_planning.domain.shifts import off_shift
from cascade_planning.domain.time_grid import Span, merged
from cascade_schemas.case import Case
from cascade_schemas.dated_rows import BatchLimit, OutsourcingLimit, StorageLimit
from cascade_schemas.money_rows import FxRate
from cascade_schemas.rows import Downtime, Duty, LineTask, Price, ResourceUse, Storage, TaxRate
from cascade_schemas.site_rows import Shutdown

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
Dated = TypeVar("Dated", Price, TaxRate, Duty, FxRate, StorageLimit, BatchLimit, OutsourcingLimit)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> defaultdict[Key, list[Item]]:
    """The items by key, in their order."""
    groups: defaultdict[Key, list[Item]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def valid_on(rows: Iterable[Dated], day: date) -> Dated | None:
    """Of the rows that cover the day, the one that has most recently become valid."""
    started = (row for row in rows if (row.valid_from or date.min) <= day)
    covering = [row for row in started if day <= (getattr(row, "valid_to", None) or date.max)]
    return max(covering, key=lambda row: row.valid_from or date.min, default=None)


def tidy(value: float) -> float:
    """Drop the solver's dust, and the sign of zero."""
    return round(float(value), 9) + 0.0


class Lookup:
    """One case, indexed."""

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
        self._uses = grouped(case.resource_use, lambda row: (row.site, row.equipment, row.task))
        self.ways = {(row.site, row.line, row.task, ""): row for row in case.line_tasks}
        """Each line task as it runs in each mode, by site, line, task and mode."""
        for mode in case.modes:
            plain = self.ways.get((mode.site, mode.line, mode.task, ""))
            if plain:
                changes = mode.model_dump(
                    include={"cycle_hours", "batch_cost", "yield_rate"}, exclude_none=True
                )
                changes["processing_hours"] = mode.processing_hours
                self.ways[mode.identity()] = plain.model_copy(update=changes)

    def made_by(self, row: LineTask) -> dict[str, float]:
        """The outputs of one batch."""
        return {m: ratio * row.batch_size * row.yield_rate for m, ratio in self.outputs[row.task].items()}

    def main_output(self, task: str) -> str:
        """The output that bears a task's cost, or blank if it has none.

        Of those that are neither recycled nor sent to waste, it is the one in which the batch size is stated,
        or else the largest.
        """
        outputs, inputs = self.outputs[task], self.inputs[task]
        ranks = {
            m: (m not in self._waste, m not in inputs, ratio == 1, ratio) for m, ratio in outputs.items()
        }
        return max(sorted(outputs), key=ranks.__getitem__, default="")

    @cached_property
    def _waste(self) -> set[str]:
        """The materials whose only lanes lead to waste sites, and that no customer asks for."""
        case, kinds = self.case, defaultdict(set)
        for lane in case.lanes:
            kinds[lane.material].add(self.sites[lane.destination].kind)
        sold = {row.material for row in case.demand}
        return {material for material, ends in kinds.items() if ends == {"waste"}} - sold

    @cached_property
    def wanted(self) -> set[str]:
        """The materials that a task uses or a customer asks for."""
        used = {material for row in self.case.line_tasks for material in self.inputs[row.task]}
        return used | {row.material for row in self.case.demand}

    def uses(self, site: str, equipment: str, task: str, mode: str = "") -> list[ResourceUse]:
        """The resources that a task uses. A mode's own row replaces the plain one."""
        rows = sorted(self._uses[site, equipment, task], key=lambda row: row.mode)
        return list({row.resource: row for row in rows if row.mode in ("", mode)}.values())

    def band(self, row: Price, day: date) -> tuple[float, float]:
        """In the case's currency."""
        rate = 1.0
        if row.currency not in ("", self.case.settings.currency):
            fx = valid_on((fx for fx in self.case.fx_rates if fx.currency == row.currency), day)
            assert fx is not None
            rate = fx.rate
        return row.low / rate, (row.low if row.high is None else row.high) / rate

    def storage(self, site: str, material: str) -> Storage:
        """The row, or the defaults if there is none."""
        if (site, material) not in self._storage:
            self._storage[site, material] = Storage(site=site, material=material)
        return self._storage[site, material]

    def hour(self, moment: datetime | None) -> float:
        """Hours from the start; 0 for no moment, or if the case has no start."""
        start = self.case.settings.start
        if moment is None or start is None:
            return 0.0
        return (moment - datetime.combine(start, time())) / timedelta(hours=1)

    def moment(self, hour: float) -> datetime | None:
        """None if the case has no start."""
        start = self.case.settings.start
        return datetime.combine(start, time()) + timedelta(seconds=round(hour * 3600)) if start else None

    def stops(self, site: str, equipment: str, movable: bool = True) -> list[Span]:
        """Downtime, shutdowns, the hours off shift, and the past. What may move is at its earliest."""
        rows: list[Downtime | Shutdown] = [row for row in self.case.shutdowns if row.site == site]
        rows += [row for row in self._downtime[site, equipment] if movable or not row.latest_start]
        spans = [(self.hour(row.start), self.hour(row.start) + row.hours) for row in rows]
        now = self.hour(self.case.settings.now)
        return merged([*spans, *off_shift(self.case, site, equipment), (min(0.0, now), now)])

    def availability(self, site: str, resource: str) -> list[tuple[float, float]]:
        """Each hour from which a resource has a new capacity, the first being long ago."""
        row = next(row for row in self.case.resources if row.identity() == (site, resource))
        usual = math.inf if row.capacity is None else row.capacity
        spans = [
            (self.hour(row.start), self.hour(row.start) + row.hours, row.capacity)
            for row in self.case.resource_availability
            if (row.site, row.resource) == (site, resource)
        ]
        hours = sorted({-math.inf, *(hour for span in spans for hour in span[:2])})
        return [(h, min((most for a, b, most in spans if a <= h < b), default=usual)) for h in hours]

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
