"""The audit's own reading of a case. It repeats the planners' on purpose: a shared mistake would hide."""

import math
from collections import defaultdict
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise

from cascade_planning.audit.report import indexed
from cascade_planning.audit.shared.clock import Clock
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane, LineTask, Storage

Stops = list[tuple[float, float]]
"""The hours at which equipment stops and starts again, in order and with none overlapping."""
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SHIFT_MARGIN_DAYS = 15
"""Shifts are laid out this far beyond both ends of the plan, so that no break is cut short."""


class Facts(Clock):
    """The case's tables by key, on its time grid."""

    def __init__(self, case: Case) -> None:
        super().__init__(case.settings)
        self.case = case
        self.sites = {row.site: row for row in case.sites}
        self.materials = {row.material: row for row in case.materials}
        self.line_tasks = {(row.site, row.line, row.task): row for row in case.line_tasks}
        self.recipes: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
        """Each task's materials and ratios. Inputs are negative."""
        for row in case.recipes:
            if row.ratio:
                self.recipes[row.task].append((row.material, row.ratio))
        self.changeovers = {
            (row.site, row.equipment, row.from_task, row.to_task): row
            for row in case.changeovers
            if row.from_task != row.to_task
        }
        self._stores = {(row.site, row.material): row for row in case.storage}
        self._default_store = Storage(material="any")
        self._modes = {(row.site, row.line, row.task, row.mode): row for row in case.modes}
        self._resource_use = indexed(case.resource_use, lambda row: (row.site, row.equipment, row.task))
        self._downtime_rows = indexed(case.downtime, lambda row: (row.site, row.equipment))
        self._shift_rows = indexed(case.shifts, lambda row: (row.site, row.equipment))
        self._stops: dict[tuple[str, str], Stops] = {}
        self._placed: dict[tuple[str, str, str, datetime], datetime] = {}

    def store(self, site: str, material: str) -> Storage:
        """The site's storage rules for the material, or the defaults if the case gives none."""
        return self._stores.get((site, material), self._default_store)

    def spec(self, site: str, line: str, task: str, mode: str) -> LineTask | None:
        """The line's task as it runs in that mode, or None if the case has no such task or mode."""
        line_task = self.line_tasks.get((site, line, task))
        variant = self._modes.get((site, line, task, mode))
        if line_task is None or variant is None:
            return None if mode else line_task
        changes = {"cycle_hours": variant.cycle_hours, "processing_hours": variant.processing_hours}
        if variant.batch_cost is not None:
            changes["batch_cost"] = variant.batch_cost
        if variant.yield_rate is not None:
            changes["yield_rate"] = variant.yield_rate
        return LineTask(**(vars(line_task) | changes))

    def needs(self, site: str, equipment: str, task: str, mode: str, size: float) -> dict[str, float]:
        """How much of each resource one batch needs. A row for its mode overrides a row for any mode."""
        needs = {}
        for wanted in ("", mode):
            for use in self._resource_use[site, equipment, task]:
                if use.mode == wanted:
                    needs[use.resource] = use.fixed + use.per_unit * size
        return needs

    def place_downtime(self, plan: CampaignPlan) -> None:
        """Put movable downtime where the plan has it. Call this before `stops`."""
        for row in plan.placed_downtime:
            self._placed[row.site, row.equipment, row.kind, row.earliest] = row.starts

    def stops(self, site: str, equipment: str) -> Stops:
        """When the equipment cannot work: shutdowns, downtime, the hours off shift, and the past."""
        if (site, equipment) not in self._stops:
            spans = [*self._outages(site, equipment), *self._off_shift(site, equipment)]
            self._stops[site, equipment] = merged(spans)
        return self._stops[site, equipment]

    def waste_lanes(self, site: str, material: str) -> list[Lane]:
        """The lanes on which the site can send the material to a waste site."""
        return self._waste_lanes.get((site, material), [])

    def waste_room(self, site: str, material: str) -> float:
        """What the site may send to waste sites in one interval."""
        lanes = self.waste_lanes(site, material)
        return sum(math.inf if lane.capacity is None else lane.capacity for lane in lanes)

    @cached_property
    def _waste_lanes(self) -> dict[tuple[str, str], list[Lane]]:
        waste_sites = {row.site for row in self.case.sites if row.kind == "waste"}
        lanes = [lane for lane in self.case.lanes if lane.destination in waste_sites]
        return indexed(lanes, lambda lane: (lane.origin, lane.material))

    def _outages(self, site: str, equipment: str) -> list[tuple[float, float]]:
        outages = [(self.hour(row.start), row.hours) for row in self.case.shutdowns if row.site == site]
        for row in self._downtime_rows[site, equipment]:
            start = self._placed.get((site, equipment, row.kind, row.start), row.start)
            outages.append((self.hour(start), row.hours))
        outages.append((0.0, self.now))
        return [(start, start + hours) for start, hours in outages if hours]

    def _off_shift(self, site: str, equipment: str) -> Stops:
        """The gaps between the equipment's own shifts, or between its site's if it has none."""
        shifts = self._shift_rows[site, equipment] or self._shift_rows[site, ""]
        if not shifts:
            return []
        last_hour = self.now + self.settings.schedule_hours
        if self.settings.interval and self.settings.intervals:
            last_hour = max(last_hour, self.end(self.settings.intervals))

        on_shift = []
        for number in range(-SHIFT_MARGIN_DAYS, int(last_hour / 24) + SHIFT_MARGIN_DAYS + 1):
            day = datetime.fromordinal(self.midnight.toordinal() + number)
            names = _day_names(day)
            for shift in shifts:
                if shift.day in names:
                    start = self.hour(day) + shift.from_hour
                    on_shift.append((start, start + shift.hours))
        return [(before[1], after[0]) for before, after in pairwise(merged(on_shift))]


def _day_names(day: date) -> list[str]:
    """The values of a shift's `day` column that cover this day."""
    names = ["daily", WEEKDAYS[day.weekday()]]
    if day.weekday() < 5:
        names.append("weekdays")
    return names


def merged(spans: list[tuple[float, float]]) -> Stops:
    """The same hours as sorted spans that do not touch."""
    merged: Stops = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + 1e-9:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged
