"""A plan's orders replayed by the clock, over the whole network."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, time
from enum import IntEnum
from functools import cached_property, partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from cascade_planning.audit.dated.cover import Cover
from cascade_planning.audit.dated.lots import Lot, Shelf
from cascade_planning.audit.dated.service import Service
from cascade_planning.audit.report import exceeds, indexed
from cascade_planning.audit.shared.dated_demand import needs_of
from cascade_planning.audit.shared.dated_facts import DatedFacts, instant
from cascade_planning.audit.shared.dated_limits import Limits, Place
from cascade_planning.audit.shared.sequences import Run
from cascade_planning.audit.shared.timeline import Work
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock


class Step(IntEnum):
    """What happens at one instant, in its order."""

    RECEIVE = 0
    BUY = 1
    MOVE = 2
    DELIVER = 3
    MAKE = 4
    EXPIRE = 5
    CLOSE = 6


class Lack(NamedTuple):
    """Goods that an order takes and that are not there for it."""

    order: Order
    material: str
    hour: float
    quantity: float
    reason: str
    """`quarantine`, `life`, or blank if there are simply none."""


class Removal(NamedTuple):
    """A lot that is used, sold at its site or written off."""

    site: str
    material: str
    hour: float
    lot: Lot
    reason: str


class OrderReplay(DatedFacts):
    """Only for orders that name things which exist. What an order lacks is noted, and then taken as fresh."""

    def __init__(self, case: Case, plan: EnterprisePlan) -> None:
        super().__init__(case)
        self.plan = plan
        needs = needs_of(self)
        self.limits = Limits(self, needs)
        self.shelves: defaultdict[Place, Shelf] = defaultdict(Shelf)
        self.trips = [order for order in plan.orders if order.kind != "make"]
        self.service = Service(self, needs, self.trips)
        self.runs: defaultdict[tuple[str, str], list[Run]] = defaultdict(list)
        """The campaigns of each site and line, in order."""
        self.work: defaultdict[str, list[Work]] = defaultdict(list)
        """The batches of each site."""
        self.finished: defaultdict[tuple[str, str, str, int], int] = defaultdict(int)
        """Batches by site, line, task and the interval in which they end, which may be past the horizon."""
        self.carried: list[tuple[Order, list[Lot]]] = []
        self.lacks: list[Lack] = []
        self.uses: list[Removal] = []
        self.losses: list[Removal] = []
        self.held: defaultdict[tuple[str, str, int, int | None], float] = defaultdict(float)
        """At each interval's end, by site, material, interval and the interval of expiry."""
        self._agenda: list[tuple[float, Step, int, Callable[[], None]]] = []
        self._serial = count()
        self._on_demand = {(row.site, row.material) for row in case.storage if row.on_demand}
        self._last_instant = instant(self.last_hour)
        self._last_intervals: dict[float, int | None] = {}

    def run(self) -> None:
        """Carry out everything up to the horizon's end."""
        lanes_into = indexed(self.case.lanes, lambda lane: (lane.destination, lane.material))
        for row in self.case.stock:
            self._open(row, min((lane.lead_days for lane in lanes_into[row.site, row.material]), default=0))
        for order in self.plan.orders:
            if order.kind == "make":
                self._enter_campaign(order)
            else:
                self._at(self.hour(order.start), Step[order.kind.upper()], partial(self._send, order))
        for runs in self.runs.values():
            runs.sort(key=lambda run: run.start)
        for interval in self.intervals:
            self._at(self.end(interval), Step.CLOSE, partial(self._close, interval))
        while self._agenda:
            heappop(self._agenda)[-1]()

    @cached_property
    def cover(self) -> Cover:
        """Of the network safety stocks, once the orders have been run."""
        return Cover(self, self.shelves)

    def stocked(self, site: str, material: str) -> bool:
        """Whether the site keeps count of the material. Elsewhere there is always enough, and it is fresh."""
        return site in self.own and (site, material) not in self._on_demand

    def expiry(self, material: str, born: float) -> float:
        """The instant at which a lot expires if its life starts at that hour."""
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else instant(born + 24 * days)

    def last_interval(self, expires: float) -> int | None:
        """The interval in which a lot expires, as the tables give it."""
        if expires not in self._last_intervals:
            interval = None
            if expires <= self._last_instant:
                interval = self.ending_from(expires - 4e-7) if expires > 0 else 0
            self._last_intervals[expires] = interval
        return self._last_intervals[expires]

    def good_until(self, order: Order) -> float:
        """How long the lots that an order sends must last."""
        hour = self.hour(order.start) + self.lead_hours(order)
        lane = self.lanes.get((order.origin, order.destination, order.material))
        if lane:
            hour += 24 * lane.min_life_days
        return instant(max(hour, self.hour(order.expires)))

    def _at(self, hour: float, step: Step, action: Callable[[], None]) -> None:
        """Actions of one step and instant happen in the order in which they were entered."""
        hour = instant(hour)
        if hour <= self._last_instant:
            heappush(self._agenda, (hour, step, next(self._serial), action))

    def _open(self, row: Stock, shortest_lead_days: float) -> None:
        arrives = max(self.now, self.hour(row.arrives))
        expires = self.expiry(row.material, max(self.now, arrives - 24 * shortest_lead_days))
        if row.expires:
            expires = self.hour(datetime.combine(row.expires, time.min)) + row.expiry_hour
        self._expect(row.site, row.material, arrives, Lot(expires, instant(arrives), row.quantity))

    def _enter_campaign(self, order: Order) -> None:
        spec, batches = self.spec(order.origin, order.line, order.task, order.mode), self.batches_of(order)
        assert spec is not None
        run = Run(spec, order.mode, batches[0].start, batches[-1].end, len(batches))
        self.runs[order.origin, order.line].append(run)
        self.work[order.origin] += batches
        last = self.interval_of(batches[-1].end)
        is_within_one = self.interval_of(batches[0].end) == last
        for batch in batches:
            interval = last if is_within_one else self.interval_of(batch.end)
            self.finished[order.origin, order.line, order.task, interval] += 1
            self._at(batch.start, Step.MAKE, partial(self._make, order, batch))

    def _make(self, order: Order, batch: Work) -> None:
        site, start = order.origin, instant(batch.start)
        for material, ratio in self.recipes[batch.task]:
            if ratio > 0:
                released = instant(batch.end + 24 * self.materials[material].qc_days)
                lot = Lot(self.expiry(material, batch.end), released, ratio * batch.size * batch.good)
                self._expect(site, material, batch.end, lot)
            elif self.stocked(site, material):
                lots = self._take(order, material, start, -ratio * batch.size, start)
                self.uses += [Removal(site, material, start, lot, "production") for lot in lots]

    def _send(self, order: Order) -> None:
        origin, material, start = order.origin, order.material, self.hour(order.start)
        lots, lacks = [], len(self.lacks)
        if self.stocked(origin, material):
            lots = self._take(order, material, instant(start), order.quantity, self.good_until(order))
        if origin == order.destination:
            self.uses += [Removal(origin, material, instant(start), lot, "demand") for lot in lots]
            return
        if not lots or len(self.lacks) > lacks:
            rest = order.quantity - sum(lot.quantity for lot in lots)
            lots.append(Lot(self.expiry(material, start), start, rest))
        self.carried.append((order, lots))
        released = arrives = start + self.lead_hours(order)
        if origin and origin not in self.own:
            released += 24 * self.materials[material].qc_days
        for lot in lots:
            self._expect(
                order.destination, material, arrives, Lot(lot.expires, instant(released), lot.quantity)
            )

    def _take(
        self, order: Order, material: str, hour: float, quantity: float, good_until: float
    ) -> list[Lot]:
        shelf = self.shelves[order.origin, material]
        lots = shelf.take(hour, quantity, good_until, released_by=hour)
        missing = quantity - sum([lot.quantity for lot in lots])
        if missing > 0 and exceeds(missing, 0, shelf.scale):
            self.lacks.append(Lack(order, material, hour, missing, _reason(shelf, missing, good_until)))
        return lots

    def _expect(self, site: str, material: str, hour: float, lot: Lot) -> None:
        """Receipts are an instant's first step, so goods with no lead time are there for the next order."""
        if lot.quantity > 0 and self.stocked(site, material):
            self._at(hour, Step.RECEIVE, partial(self._receive, (site, material), instant(hour), lot))

    def _receive(self, place: Place, hour: float, lot: Lot) -> None:
        self.shelves[place].put(hour, lot)
        if lot.expires < math.inf:
            expires = max(hour, lot.expires)
            self._at(expires, Step.EXPIRE, partial(self._expire, place, expires))

    def _expire(self, place: Place, hour: float) -> None:
        self.losses += [Removal(*place, hour, lot, "expired") for lot in self.shelves[place].expire(hour)]

    def _close(self, interval: int) -> None:
        hour = instant(self.end(interval))
        for place, shelf in self.shelves.items():
            if not shelf.lots:
                continue
            capacity = self.limits.capacity(*place, interval)
            excess = sum(lot.quantity for lot in shelf.lots) - capacity
            if excess > 1e-6 + 1e-9 * capacity:
                lots = shelf.take(hour, excess, good_until=-math.inf, released_by=math.inf)
                self.losses += [Removal(*place, hour, lot, "no_room") for lot in lots]
            for lot in shelf.lots:
                self.held[*place, interval, self.last_interval(lot.expires)] += lot.quantity


def _reason(shelf: Shelf, missing: float, good_until: float) -> str:
    """After a take that fell short, all that is left is in quarantine or has too little life."""
    waiting = sum(lot.quantity for lot in shelf.lots if lot.expires >= good_until)
    if not exceeds(missing, waiting):
        return "quarantine"
    if not exceeds(missing, sum(lot.quantity for lot in shelf.lots) + shelf.expired):
        return "life"
    return ""
