"""An enterprise plan's inventory, replayed lot by lot."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property

from cascade_planning.audit.report import exceeds, summed
from cascade_planning.audit.shared.clock import INSTANT
from cascade_planning.audit.shared.demand import Order, Service, Slot
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.timeline import open_hours
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Production, Shipment
from cascade_schemas.rows import Lane, LineTask

Lot = int | None
"""The last interval in which a lot is usable, or None if it outlives the plan."""
LotKey = tuple[str, str, int, Lot]
"""A site, a material, an interval and a lot."""
Movement = tuple[LotKey, float]
"""Issues are negative."""
LaneKey = tuple[str, str, str]
"""An origin, a destination and a material."""


class InventoryReplay(Facts):
    """The stock, the expiries and the service that follow from a plan's batches and shipments."""

    stock: dict[Slot, float]
    """Closing stock, over all lots."""
    service: Service

    def __init__(self, case: Case, plan: EnterprisePlan) -> None:
        super().__init__(case)
        self.plan = plan
        self.lanes = {(row.origin, row.destination, row.material): row for row in case.lanes}
        self.intervals = range(self.first, self.horizon + 1)
        self.periods = range(self.period(self.first), self.period(self.horizon) + 1)
        self.held: dict[LotKey, float] = {}
        self.expired: dict[LotKey, float] = {}
        self.overdrawn: dict[LotKey, float] = {}
        self._own_sites = {row.site for row in case.sites if row.own}
        self._on_demand = {(row.site, row.material) for row in case.storage if row.on_demand}
        self._fresh_lots: dict[tuple[str, int], Lot] = {}
        self._life_days_asked: defaultdict[str, float] = defaultdict(float)
        for lane in case.lanes:
            asked = max(self._life_days_asked[lane.material], lane.min_life_days)
            self._life_days_asked[lane.material] = asked

    def run(self) -> None:
        """Replay the plan, whose rows must all name things that exist."""
        by_lot: defaultdict[tuple[str, str, Lot], dict[int, list[float]]] = defaultdict(dict)
        for (site, material, interval, lot), quantity in self._movements():
            if self.stocked(site, material) and interval <= self.horizon:
                by_lot[site, material, lot].setdefault(interval, []).append(quantity)
        for (site, material, lot), movements in by_lot.items():
            self._replay_lot(site, material, lot, movements)
        self.stock = summed((key[:3], quantity) for key, quantity in self.held.items())

        backlog_sites = self.sites if self.settings.unmet_demand == "backlog" else ()
        delivered = summed(self._deliveries())
        self.service = Service(self._orders(), delivered, self.horizon, backlog_sites, self._overdue())

    def _overdue(self) -> dict[Slot, float]:
        """A replan dates it a few microseconds past the present."""
        now = self.settings.now
        rows = (
            row for row in self.case.demand if row.date and row.date != row.date.replace(microsecond=0) == now
        )
        return summed(((row.site, row.material, self.first), row.quantity) for row in rows)

    @cached_property
    def batches(self) -> dict[tuple[str, str, str, int], float]:
        """The plan's batches, by site, line, task and interval."""
        rows = self.plan.production
        return summed(((row.site, row.line, row.task, row.interval), row.batches) for row in rows)

    @cached_property
    def busy_hours(self) -> dict[tuple[str, str, int], float]:
        """The plan's hours of production, by site, line and interval."""
        return summed(((row.site, row.line, row.interval), row.hours) for row in self.plan.production)

    @cached_property
    def shipped(self) -> dict[tuple[str, str, str, int], float]:
        """The plan's shipments over all lots, by origin, destination, material and interval."""
        rows = self.plan.shipments
        return summed(
            ((row.origin, row.destination, row.material, row.interval), row.quantity) for row in rows
        )

    def line_task(self, row: Production) -> LineTask:
        """The line's task that a row of production runs."""
        return self.line_tasks[row.site, row.line, row.task]

    def lane(self, row: Shipment) -> Lane:
        """The lane that a shipment takes."""
        return self.lanes[row.origin, row.destination, row.material]

    def arrival_hour(self, lane: Lane, interval: int) -> float:
        """When goods arrive that leave at the end of `interval`."""
        return self.end(interval) + 24 * lane.lead_days

    def working_hours(self, site: str, line: str, interval: int, after: float = 0) -> float:
        """The hours in which the line can work, from `after` hours into the interval."""
        end = self.end(interval)
        start = min(self.end(interval - 1) + after, end)
        return open_hours(self.stops(site, line), start, end)

    def is_frozen(self, interval: int) -> bool:
        """Whether the interval starts within the frozen horizon of an earlier plan."""
        days = self.settings.frozen_days
        if not days or not self.case.last_production:
            return False
        return self.end(interval - 1) < self.now + 24 * days

    def period(self, interval: int) -> int:
        """The accounting period that holds the interval."""
        return (interval - 1) // self.settings.intervals_per_period + 1

    def first_day(self, period: int) -> date:
        """The day on which the period starts."""
        return self.day(self.end((period - 1) * self.settings.intervals_per_period))

    def discount_factor(self, period: int) -> float:
        """The present value of one unit of the period's money."""
        years = (self.first_day(period) - self.midnight.date()).days / 365
        return math.exp(-years * math.log1p(self.settings.discount_rate))

    def stocked(self, site: str, material: str) -> bool:
        """Whether the site keeps an inventory of the material, rather than having it on demand."""
        return site in self._own_sites and (site, material) not in self._on_demand

    def fresh_lot(self, material: str, interval: int) -> Lot:
        """The lot of what is made or bought in the interval."""
        days = self.materials[material].shelf_life_days
        if days is None:
            return None
        if (material, interval) not in self._fresh_lots:
            lot = self._lot(material, self.end(interval - 1) + 24 * days)
            self._fresh_lots[material, interval] = None if lot is None else max(lot, interval)
        return self._fresh_lots[material, interval]

    def opening_stock(self) -> Iterator[Movement]:
        """Each row of the case's stock, in its lot and in the interval in which it is there."""
        for row in self.case.stock:
            if row.expires:
                end_of_day = self.hour(datetime.fromordinal(row.expires.toordinal())) + 24
                lot = self._lot(row.material, end_of_day)
            else:
                lot = self.fresh_lot(row.material, self.first)
            interval = max(self.first, self.containing(self.hour(row.arrives)))
            yield (row.site, row.material, interval, lot), row.quantity

    def _lot(self, material: str, expiry_hour: float) -> Lot:
        """The lot that expires then. It is None if it outlives the horizon by all that any lane asks for."""
        far_enough = self.end(self.horizon) + 24 * self._life_days_asked[material]
        last = 0
        while last <= self.horizon or self.end(last) + INSTANT < far_enough:
            if self.end(last + 1) > expiry_hour + INSTANT:
                return last
            last += 1
        return None

    def _replay_lot(self, site: str, material: str, lot: Lot, movements: dict[int, list[float]]) -> None:
        level = 0.0
        largest = 0.0
        last_movement = max(movements)
        for interval in range(min(movements), self.horizon + 1):
            key = site, material, interval, lot
            if interval in movements:
                level += sum(movements[interval])
                largest = max(largest, *map(abs, movements[interval]))
            if exceeds(0, level, largest):
                self.overdrawn[key] = -level
                level = 0.0
            if lot is None or interval < lot:
                self.held[key] = level
                continue
            self.expired[key] = level
            level = 0.0
            if interval >= last_movement:
                break

    def _movements(self) -> Iterator[Movement]:
        yield from self.opening_stock()
        yield from self._outputs()
        for row in self.plan.shipments:
            yield (row.origin, row.material, row.interval, row.last_interval), -row.quantity
            yield (row.destination, row.material, row.arrival_interval, row.last_interval), row.quantity
        for use in self.plan.lot_use:
            yield (use.site, use.material, use.interval, use.last_interval), -use.quantity

    def _outputs(self) -> Iterator[Movement]:
        for row in self.plan.production:
            line_task = self.line_task(row)
            good_quantity = row.batches * line_task.batch_size * line_task.yield_rate
            for material, ratio in self.recipes[row.task]:
                if ratio > 0:
                    lot = self.fresh_lot(material, row.interval)
                    yield (row.site, material, row.interval, lot), ratio * good_quantity

    def _orders(self) -> Iterator[Order]:
        for row in self.case.demand:
            interval = self.containing(self.hour(row.date))
            if interval >= self.first:
                yield row.site, row.material, interval, row.quantity, row.penalty

    def _deliveries(self) -> Iterator[tuple[Slot, float]]:
        for row in self.plan.shipments:
            if self.sites[row.destination].kind == "market":
                yield (row.destination, row.material, row.arrival_interval), row.quantity
        for use in self.plan.lot_use:
            if use.purpose == "demand":
                yield (use.site, use.material, use.interval), use.quantity
