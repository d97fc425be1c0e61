"""One site's facts, the same in shape whether it has targets or plans alone."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from cascade_planning.campaigns.data.line import Booked, Line, Movable, Step
from cascade_planning.campaigns.data.orders import orders_of
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.campaigns import Arrival
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

YEAR_HOURS = 366 * 24


class Supply(NamedTuple):
    hour: float
    material: str
    quantity: float
    released: float
    expires: float


class Site(Lookup):
    def __init__(
        self, case: Case, name: str, targets: SiteTargets | None, arrivals: Sequence[Arrival] | None = None
    ) -> None:
        """`arrivals` take the place of the targets' inbound goods."""
        super().__init__(case)
        self.name = name
        self.alone = targets is None
        self.calendar = calendar = TimeGrid(case.settings)
        self.first = first = calendar.first
        year = max(first, calendar.last_ended_by(calendar.start(first) + YEAR_HOURS))
        asked = case.settings.campaign_intervals
        self.count = min(
            calendar.count, first - 1 + asked if asked else calendar.count if self.alone else year
        )
        self.intervals = range(first, self.count + 1)
        self.horizon = calendar.end(self.count)
        self.forbids = self.alone and case.settings.unmet_demand == "forbid"
        self.aim = case.settings.campaign_objective if self.alone else "profit"
        resources = [row for row in case.resources if row.site == name]
        self.resources = {
            r.resource: self.availability(name, r.resource) for r in resources if r.kind == "rate"
        }
        self.bulk = {row.resource: row for row in resources if row.kind == "bulk"}
        self.lines = self._lines()
        self.movables = self._movables()
        """Each with the number of its line."""
        frozen = any(row.site == name for row in case.frozen_campaigns)
        self.thaws = calendar.now + (24 * case.settings.frozen_days if frozen else 0.0)
        """No batch but a frozen or pinned one starts before this hour."""
        self.waste_room = self.wastes(name)
        self.contractors = {row.material: row for row in case.outsourcing if row.site == name}
        inbound = promised(targets) if arrivals is None else arrivals
        self.arrivals = [row for row in inbound if self.hour(row.arrives) <= self.horizon + INSTANT]
        self.supplies = self._supplies()
        self.orders = orders_of(case, name, targets, self.intervals)
        self.target_batches: dict[tuple[str, str], dict[int, int]] = {}
        """Batches to finish, by line and task, then interval."""
        self.target_penalty: defaultdict[tuple[str, str], float] = defaultdict(float)
        self._set_goals(targets or SiteTargets())
        self._set_stores()

    def price(self, material: str) -> float:
        return self.materials[material].price if self.alone else 0.0

    def life(self, material: str) -> float:
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def opens(self, interval: int) -> float:
        return max(self.calendar.now, self.calendar.start(interval))

    def may_buy(self, material: str, interval: int) -> float:
        """The most that the contractor can bring as the interval opens."""
        row = self.contractors[material]
        if self.opens(interval) + INSTANT < self.calendar.now + 24 * row.lead_days:
            return 0.0
        return min(math.inf if most is None else most for most in (row.capacity, row.total))

    def _set_goals(self, targets: SiteTargets) -> None:
        for row in targets.production_targets:
            if row.interval in self.intervals:
                due = self.target_batches.setdefault(key := (row.line, row.task), {})
                due[row.interval] = due.get(row.interval, 0) + row.batches
                self.target_penalty[key] = max(self.target_penalty[key], row.late_penalty)

    def _set_stores(self) -> None:
        steps = [step for line in self.lines for step in line.ways.values()]
        self.inputs_here = {material for step in steps for material in step.inputs}
        kept = {
            *self.inputs_here,
            *(m for step in steps for m in step.outputs),
            *self.orders,
            *self.contractors,
        }
        kept |= {supply.material for supply in self.supplies}
        kept |= {
            r.material for r in self.case.storage if r.site == self.name and r.safety_stock + r.closing_stock
        }
        self.stores = {material: self.storage(self.name, material) for material in sorted(kept)}
        self.in_lots = {m for m in kept if self.life(m) < math.inf or self.materials[m].qc_days}
        self.in_lots |= {s.material for s in self.supplies if s.expires < math.inf or s.released > s.hour}
        self.closes = self.alone and self.count == self.calendar.count
        """Closing stock applies. Under targets it is the enterprise plan's business."""
        dearest = max((o.penalty for classes in self.orders.values() for o in classes), default=1.0)
        self.overflow_penalty = 2 * dearest
        """Per unit. Under targets, deliveries come whether or not there is room for them."""

    def _lines(self) -> list[Line]:
        case = self.case
        ways = grouped((key for key in sorted(self.ways) if key[0] == self.name), lambda key: key[1])
        lines = {
            name: Line(
                name, self.stops(self.name, name, movable=False), {key[2:]: self._step(key) for key in keys}
            )
            for name, keys in ways.items()
        }
        for row in case.changeovers:
            if row.site == self.name and row.equipment in lines and row.from_task != row.to_task:
                lines[row.equipment].changeovers[row.from_task, row.to_task] = row.hours, row.cost
        for state in (row for row in case.lines if row.site == self.name and row.line in lines):
            (line := lines[state.line]).last_task = state.last_task
            if (state.last_task, state.last_mode) in line.ways:
                line.last_mode, line.last_batches = state.last_mode, state.last_batches
                line.last_start = self.hour(state.last_start) if state.last_start else None
        for frozen in sorted(case.frozen_campaigns, key=lambda row: row.start):
            if frozen.site == self.name and frozen.batches:
                booked = Booked(self.hour(frozen.start), frozen.task, frozen.mode, frozen.batches)
                lines[frozen.line].frozen.append(booked)
        for pin in sorted(
            (row for row in case.pinned_campaigns if row.site == self.name), key=lambda row: row.start
        ):
            cycle = lines[pin.line].ways[pin.task, pin.mode].row.cycle_hours
            starts = [self.hour(pin.start) + k * cycle for k in range(pin.batches)]
            ends_by = self.horizon + INSTANT - lines[pin.line].ways[pin.task, pin.mode].processing
            if starts := [start for start in starts if self.calendar.now - INSTANT <= start <= ends_by]:
                lines[pin.line].pins.append(Booked(starts[0], pin.task, pin.mode, len(starts)))
        for limit in case.line_limits:
            if (limit.site, limit.interval) == (self.name, self.first) and limit.line in lines:
                lines[limit.line].delay = limit.delay_hours
        return list(lines.values())

    def _step(self, key: tuple[str, str, str, str]) -> Step:
        def stocked(amounts: dict[str, float]) -> dict[str, float]:
            return {m: amount for m, amount in amounts.items() if not self.storage(self.name, m).on_demand}

        row = self.ways[key]
        needs = {use.resource: use.fixed + use.per_unit * row.batch_size for use in self.uses(*key)}
        burns = {name: amount for name, amount in needs.items() if name in self.bulk}
        return Step(
            row,
            key[3],
            row.processing_hours or row.cycle_hours,
            row.batch_cost + sum(self.bulk[name].cost * amount for name, amount in burns.items()),
            stocked({material: ratio * row.batch_size for material, ratio in self.inputs[row.task].items()}),
            stocked(self.made_by(row)),
            {name: amount for name, amount in needs.items() if name not in burns},
            burns,
        )

    def _movables(self) -> list[tuple[int, Movable]]:
        return [
            (number, Movable(row, min(max(self.hour(row.start), self.calendar.now), latest), latest))
            for number, line in enumerate(self.lines)
            for row in sorted(self._downtime[self.name, line.name], key=lambda row: row.identity())
            if row.latest_start
            for latest in [self.hour(row.latest_start)]
        ]

    def _supplies(self) -> list[Supply]:
        now, found = self.calendar.now, []
        for row in (row for row in self.case.stock if row.site == self.name):
            hour = max(now, self.hour(row.arrives))
            expires = now + self.life(row.material)
            if row.expires:
                expires = self.hour(datetime.combine(row.expires, time())) + 24
            found.append(Supply(hour, row.material, row.quantity, hour, expires))
        for sent in self.arrivals:
            expires = self.hour(sent.expires) if sent.expires else math.inf
            hour, released = (max(now, self.hour(moment)) for moment in (sent.arrives, sent.released))
            found.append(Supply(hour, sent.material, sent.quantity, released, expires))
        return sorted(
            s for s in found if s.hour <= self.horizon and not self.storage(self.name, s.material).on_demand
        )


def promised(targets: SiteTargets | None) -> list[Arrival]:
    return [
        Arrival(
            **row.model_dump(include=set(Arrival.model_fields)),
            released=row.arrives + timedelta(seconds=round(86_400 * row.qc_days)),
        )
        for row in (targets.inbound if targets else ())
    ]
