"""The orders of a plan, carried out in order of time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from typing import Literal, NamedTuple

from cascade_planning.domain.dated_limits import DatedLimits
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.replay.calendar import Calendar, instant
from cascade_planning.enterprise.replay.store import DUST, Parcel, Store
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask, Stock

STEPS = {"buy": 0, "move": 1, "deliver": 2, "make": 3}
"""The order of what happens at one instant."""
CLOSING = len(STEPS)

LotKey = tuple[str, str, int, int | None]
"""A site, a material, an interval, and the interval in which the lot expires."""
Purpose = Literal["production", "demand"]


class Trip(NamedTuple):
    """An order that is not `make`, and the lots that it carries."""

    order: Order
    leaves: float
    arrives: float
    lots: list[Parcel]


class _Recipe(NamedTuple):
    """What one batch takes from the stores and gives to them. A plan has thousands of each."""

    way: LineTask
    inputs: list[tuple[str, float]]
    outputs: list[tuple[str, float, float, float]]
    """Each with its hours of quality control, and of life."""


class Flows:
    """What the orders do to every store. Goods that an order lacks count as fresh: the audit reports them."""

    def __init__(self, lookup: Lookup, calendar: Calendar, orders: Sequence[Order]) -> None:
        case = lookup.case
        self.lookup, self.calendar = lookup, calendar
        self.lanes = {(row.origin, row.destination, row.material): row for row in case.lanes}
        self.contracts = {(row.site, row.material): row for row in case.outsourcing}
        self.stores: defaultdict[Place, Store] = defaultdict(Store)
        self.opening: list[tuple[Place, float]] = []
        """Where there is opening stock, and from which hour."""
        self.trips: list[Trip] = []
        self.finished: list[tuple[LineTask, float]] = []
        """Each batch as it runs, and the hour at which it ends."""
        self.used: defaultdict[tuple[LotKey, Purpose], float] = defaultdict(float)
        self.held: defaultdict[LotKey, float] = defaultdict(float)
        self.lacking = 0.0
        """The most that any one take has lacked."""
        self._recipes: dict[tuple[str, str, str, str], _Recipe] = {}
        self._own = set(case.own_sites())
        self._on_demand = {(row.site, row.material) for row in case.storage if row.on_demand}
        self._lanes_into = grouped(case.lanes, lambda lane: (lane.destination, lane.material))
        self._limits = DatedLimits(lookup, calendar.grid)
        for row in case.stock:
            self._open(row)
        self._run(orders)

    def keeps_stock(self, site: str, material: str) -> bool:
        """Other places give any amount, and swallow what comes in."""
        return site in self._own and (site, material) not in self._on_demand

    def _run(self, orders: Sequence[Order]) -> None:
        calendar = self.calendar
        events = [(calendar.edges[t], CLOSING, t, 0.0) for t in calendar.grid.intervals]
        for number, order in enumerate(orders):
            step = STEPS[order.kind]
            events += [(instant(hour), step, number, hour) for hour in self._starts(order)]
        for _, step, number, hour in sorted(events):
            if step == CLOSING:
                self._close(number)
            elif step == STEPS["make"]:
                self._make(orders[number], hour)
            else:
                self._send(orders[number], hour)

    def _starts(self, order: Order) -> Iterator[float]:
        start = self.calendar.grid.hour(order.start)
        if order.kind != "make":
            yield start
            return
        cycle = self._way(order).cycle_hours
        for batch in range(order.batches or 0):
            yield start + batch * cycle

    def _way(self, order: Order) -> LineTask:
        return self.lookup.ways[order.origin, order.line, order.task, order.mode]

    def _expiry(self, material: str, born: float) -> float:
        days = self.lookup.materials[material].shelf_life_days
        return math.inf if days is None else instant(born + 24 * days)

    def _open(self, row: Stock) -> None:
        grid = self.calendar.grid
        arrives = max(grid.now, self.lookup.hour(row.arrives))
        if row.expires:
            expires = grid.hour(datetime.combine(row.expires, time())) + row.expiry_hour
        else:
            leads = [24 * lane.lead_days for lane in self._lanes_into[row.site, row.material]]
            expires = self._expiry(row.material, max(grid.now, arrives - min(leads, default=0.0)))
        if row.quantity and self.keeps_stock(row.site, row.material):
            self.opening.append(((row.site, row.material), arrives))
            self._receive(row.site, row.material, arrives, False, [(expires, row.quantity)])

    def _receive(self, site: str, material: str, hour: float, tested: bool, lots: list[Parcel]) -> None:
        if self.keeps_stock(site, material):
            wait = 24 * self.lookup.materials[material].qc_days if tested else 0.0
            arrives, released = instant(hour), instant(hour + wait)
            for expires, quantity in lots:
                self._expect((site, material), arrives, released, expires, quantity)

    def _expect(self, place: Place, arrives: float, released: float, expires: float, quantity: float) -> None:
        self.stores[place].expect(arrives, released, expires, quantity)

    def _make(self, order: Order, hour: float) -> None:
        key = order.origin, order.line, order.task, order.mode
        if key not in self._recipes:
            self._recipes[key] = self._recipe(self._way(order))
        (way, inputs, outputs), site, now = self._recipes[key], order.origin, instant(hour)
        for material, quantity in inputs:
            self._use(site, material, now, self._take((site, material), now, quantity, now), "production")
        end = hour + (way.processing_hours or way.cycle_hours)
        ends = instant(end)
        for material, quantity, testing, life in outputs:
            released = instant(end + testing) if testing else ends
            self._expect((site, material), ends, released, instant(end + life), quantity)
        self.finished.append((way, ends))

    def _recipe(self, way: LineTask) -> _Recipe:
        inputs, outputs = [], []
        for material, ratio in self.lookup.inputs[way.task].items():
            if self.keeps_stock(way.site, material):
                inputs.append((material, ratio * way.batch_size))
        for material, quantity in self.lookup.made_by(way).items():
            row = self.lookup.materials[material]
            life = math.inf if row.shelf_life_days is None else 24 * row.shelf_life_days
            if self.keeps_stock(way.site, material):
                outputs.append((material, quantity, 24 * row.qc_days, life))
        return _Recipe(way, inputs, outputs)

    def _send(self, order: Order, hour: float) -> None:
        origin, destination, material = order.origin, order.destination, order.material
        lane = self.lanes.get((origin, destination, material))
        if lane:
            arrives = hour + 24 * lane.lead_days
            good_until = arrives + 24 * lane.min_life_days
        elif origin == destination:
            arrives = good_until = hour
        else:
            arrives = good_until = hour + 24 * self.contracts[destination, material].lead_days
        if order.expires:
            good_until = max(good_until, self.calendar.grid.hour(order.expires))

        leaves, lots = instant(hour), []
        if self.keeps_stock(origin, material):
            lots = self._take((origin, material), leaves, order.quantity, instant(good_until))
        if origin == destination:
            self._use(origin, material, leaves, lots, "demand")
        else:
            fresh = order.quantity - sum(quantity for _, quantity in lots)
            if fresh > DUST or not lots:
                lots.append((self._expiry(material, hour), fresh))
            self._receive(destination, material, arrives, order.kind == "buy" and bool(origin), lots)
        self.trips.append(Trip(order, leaves, instant(arrives), lots))

    def _take(self, place: Place, hour: float, quantity: float, good_until: float) -> list[Parcel]:
        lots = self.stores[place].take(hour, quantity, good_until)
        for _, taken in lots:
            quantity -= taken
        self.lacking = max(self.lacking, quantity)
        return lots

    def _use(self, site: str, material: str, hour: float, lots: list[Parcel], purpose: Purpose) -> None:
        calendar = self.calendar
        interval = calendar.interval(hour)
        for expires, quantity in lots:
            self.used[(site, material, interval, calendar.last_interval(expires)), purpose] += quantity

    def _close(self, interval: int) -> None:
        calendar = self.calendar
        for (site, material), store in self.stores.items():
            capacity = self._limits.capacity(site, material, interval)
            for expires, quantity in store.close(calendar.edges[interval], capacity):
                self.held[site, material, interval, calendar.last_interval(expires)] += quantity
