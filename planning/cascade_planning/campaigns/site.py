"""One site's facts, the same in shape whether it has targets or plans alone."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from cascade_planning.calendar import Calendar, Span
from cascade_planning.lookup import Lookup, grouped
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask, Stock
from cascade_schemas.targets import Inbound, SiteTargets

YEAR_HOURS = 366 * 24


@dataclass(frozen=True)
class Step:
    """A task on a line. Amounts are per batch, and leave out materials that are there on demand."""

    row: LineTask
    processing: float
    takes: dict[str, float]
    gives: dict[str, float]
    holds: dict[str, float]


@dataclass
class Line:
    name: str
    last_task: str
    stops: list[Span]
    steps: dict[str, Step]
    changeovers: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    last_batches: int = 0
    last_start: float | None = None
    frozen: list[tuple[float, str, int]] = field(default_factory=list)
    """Start, task and batches."""

    def changeover(self, before: str, after: str) -> tuple[float, float]:
        """Hours and cost."""
        return self.changeovers.get((before, after), (0.0, 0.0))


class Site(Lookup):
    def __init__(self, case: Case, name: str, targets: SiteTargets | None) -> None:
        super().__init__(case)
        self.name = name
        self.alone = targets is None
        self.calendar = calendar = Calendar(case.settings)
        self.first = first = calendar.first
        year = max(first, calendar.last_ended_by(calendar.start(first) + YEAR_HOURS))
        asked = case.settings.campaign_intervals
        self.count = min(
            calendar.count, first - 1 + asked if asked else calendar.count if self.alone else year
        )
        self.intervals = range(first, self.count + 1)
        self.horizon = calendar.end(self.count)
        self.policy = case.settings.unmet_demand if targets is None else "backlog"
        self.resources = {
            row.resource: math.inf if row.capacity is None else row.capacity
            for row in case.resources
            if row.site == name
        }
        self.lines = self._lines()
        frozen = any(row.site == name for row in case.frozen_campaigns)
        self.thaws = calendar.now + (24 * case.settings.frozen_days if frozen else 0.0)
        """No batch but a frozen one starts before this hour."""
        self.waste_room = self.wastes(name)
        self.arrivals = self._arrivals(targets)
        self.orders = self._orders(targets)
        self.expiring: defaultdict[tuple[str, int], float] = defaultdict(float)
        for lot in targets.expiries if targets else ():
            self.expiring[lot.material, lot.interval] += lot.quantity
        self.goals: dict[tuple[str, str], dict[int, int]] = {}
        """Batches to finish, by line and task, then interval."""
        self.goal_penalty: defaultdict[tuple[str, str], float] = defaultdict(float)
        for row in targets.production_targets if targets else ():
            if row.interval in self.intervals:
                due = self.goals.setdefault((row.line, row.task), {})
                due[row.interval] = due.get(row.interval, 0) + row.batches
                self.goal_penalty[row.line, row.task] = max(
                    self.goal_penalty[row.line, row.task], row.late_penalty
                )
        steps = [step for line in self.lines for step in line.steps.values()]
        self.inputs_here = {material for step in steps for material in step.takes}
        kept = {*self.inputs_here, *(m for step in steps for m in step.gives), *self.orders}
        kept |= {material for _, material, _ in self.arrivals}
        kept |= {row.material for row in case.storage if row.site == name and row.safety_stock}
        self.stores = {material: self.storage(name, material) for material in sorted(kept)}
        dearest = max((penalty for classes in self.orders.values() for penalty in classes), default=1.0)
        self.overflow_penalty = 2 * dearest
        """Per unit. Under targets, deliveries come whether or not there is room for them."""

    def price(self, material: str) -> float:
        return self.materials[material].price if self.alone else 0.0

    def _lines(self) -> list[Line]:
        last = {row.line: row.last_task for row in self.case.lines if row.site == self.name}
        rows = grouped((row for row in self.case.line_tasks if row.site == self.name), lambda row: row.line)
        lines = {
            name: Line(
                name, last.get(name, ""), self.stops(self.name, name), {r.task: self._step(r) for r in tasks}
            )
            for name, tasks in rows.items()
        }
        for row in self.case.changeovers:
            if row.site == self.name and row.equipment in lines and row.from_task != row.to_task:
                lines[row.equipment].changeovers[row.from_task, row.to_task] = row.hours, row.cost
        for state in (row for row in self.case.lines if row.site == self.name and row.line in lines):
            if state.last_task in (line := lines[state.line]).steps:
                line.last_batches, line.last_start = (
                    state.last_batches,
                    self.hour(state.last_start) if state.last_start else None,
                )
        for frozen in sorted(self.case.frozen_campaigns, key=lambda row: row.start):
            if frozen.site == self.name and frozen.batches:
                lines[frozen.line].frozen.append((self.hour(frozen.start), frozen.task, frozen.batches))
        return list(lines.values())

    def _step(self, row: LineTask) -> Step:
        def per_batch(ratios: dict[str, float]) -> dict[str, float]:
            return {
                m: r * row.batch_size for m, r in ratios.items() if not self.storage(self.name, m).on_demand
            }

        holds = {
            use.resource: use.fixed + use.per_unit * row.batch_size
            for use in self.case.resource_use
            if (use.site, use.equipment, use.task) == (row.site, row.line, row.task)
        }
        processing = row.processing_hours or row.cycle_hours
        return Step(
            row, processing, per_batch(self.inputs[row.task]), per_batch(self.outputs[row.task]), holds
        )

    def _arrivals(self, targets: SiteTargets | None) -> list[tuple[float, str, float]]:
        rows: list[Stock | Inbound] = [
            *(row for row in self.case.stock if row.site == self.name),
            *(targets.inbound if targets else ()),
        ]
        dated = ((max(self.calendar.now, self.hour(row.arrives)), row.material, row.quantity) for row in rows)
        return sorted(
            (hour, material, quantity)
            for hour, material, quantity in dated
            if hour <= self.horizon and not self.storage(self.name, material).on_demand
        )

    def _orders(self, targets: SiteTargets | None) -> dict[str, dict[float, dict[int, float]]]:
        """By material, then penalty with the dearest first, then interval."""
        if targets is None:
            rows = [
                (row.material, row.penalty, self.calendar.containing(row.date), row.quantity)
                for row in self.case.demand
                if row.site == self.name and row.date
            ]
        else:
            rows = [
                (r.material, r.late_penalty, r.interval, r.quantity)
                for r in targets.outbound
                if r.late_penalty
            ]
        orders: dict[str, dict[float, dict[int, float]]] = {}
        for material, penalty, interval, quantity in sorted(rows, key=lambda row: -row[1]):
            if quantity and interval in self.intervals:
                due = orders.setdefault(material, {}).setdefault(penalty, {})
                due[interval] = due.get(interval, 0.0) + quantity
        return orders
