"""Peg one order to stock, shipments and new batches, back along its chain."""

import math
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from cascade_planning.enterprise.data.keys import BatchKey, Place
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.trade import CONTRACTOR
from cascade_planning.enterprise.strategies.capacity import Capacity, PooledCapacity
from cascade_planning.enterprise.strategies.reservations import Reservations, Supply
from cascade_planning.enterprise.strategies.sourcing import Sourcing
from cascade_planning.milp.work import Meter
from cascade_schemas.rows import Lane, LineTask

TOLERANCE = 1e-9
WORK_PER_REQUEST = 2e-5
MOST_REQUESTS_PER_ORDER = 50_000
"""A guard against networks with so many loops that trying every route would never end."""


class Request(NamedTuple):
    """An amount of a material that is wanted at a site in an interval."""

    place: Place
    interval: int
    quantity: float
    least_expiry: int
    may_make: bool = True
    path: tuple[Place, ...] = ()
    """The places that wait for it, and so cannot supply it."""


class Pegging:
    """Orders are served one after another, each from what the earlier ones have left."""

    def __init__(self, data: Network, meter: Meter) -> None:
        self._data, self._meter = data, meter
        self.sourcing = Sourcing(data)
        self._reserved = Reservations(data)
        self._capacity = (
            PooledCapacity(data, self._reserved) if data.dated else Capacity(data, self._reserved)
        )
        self._outputs = {key: data.made_by(row) for key, row in data.line_tasks.items()}
        self._departures: dict[tuple[str, str, str, int], int] = {}
        self._margins: dict[tuple[Place, int], float] = {}
        self._requests = 0
        for (site, material, interval), lots in data.opening.items():
            for lot, quantity in lots.items():
                self._reserved.add((site, material), interval, Supply(interval, lot.expiry, quantity))

    def batches(self) -> Counter[BatchKey]:
        """All that have been planned."""
        counters = self._reserved.counters.items()
        return Counter({key: round(count) for key, count in counters if isinstance(key, BatchKey) and count})

    def margin(self, place: Place, penalty_class: int) -> float:
        """What serving one unit gains, as a share of what it costs."""
        if (place, penalty_class) not in self._margins:
            data = self._data
            prices = [data.materials[place[1]].price]
            if not data.sites[place[0]].own:
                lanes = [source for source in self.sourcing.sources[place] if isinstance(source, Lane)]
                prices = [data.trade.terms(lane.origin, *place, data.grid.periods[0]).high for lane in lanes]
            worth = max(prices, default=0.0) + data.weights.urgency(place, penalty_class)
            worth *= 10 if data.case.settings.objective == "service" else 1
            self._margins[place, penalty_class] = worth / max(self.sourcing.cost.get(place, 0.0), 1e-9) - 1
        return self._margins[place, penalty_class]

    def serve(self, request: Request) -> float:
        """Reserve what can be had for an order, for good."""
        if request.quantity <= TOLERANCE:
            return 0.0
        self._requests = 0
        served = self._supply(request)
        self._reserved.commit()
        self._meter.spend(WORK_PER_REQUEST * (1 + self._requests))
        return served

    def place(self, key: BatchKey, count: int) -> None:
        """Plan up to this many batches whether or not any order needs them."""
        row, self._requests = self._data.line_tasks[key[:3]], 0
        batches = min(count - self._capacity.planned(key), self._capacity.most(key, even_frozen=True))
        if batches >= self._capacity.least(key):
            self._make(row, key.interval, batches, ())
        self._reserved.commit()
        self._meter.spend(WORK_PER_REQUEST * (1 + self._requests))

    def _make(self, row: LineTask, interval: int, batches: int, path: tuple[Place, ...]) -> int:
        """Plan as many of these batches as can get their inputs."""
        reserved, key = self._reserved, BatchKey(row.site, row.line, row.task, interval)
        mark = reserved.mark()
        while batches:
            # The hours come first, because the inputs may be made on the same line.
            inputs_by = self._capacity.book(key, batches)
            supplied = self._reserve_inputs(key, inputs_by, batches, path)
            if supplied == batches:
                break
            reserved.undo(mark)
            batches = supplied if supplied >= self._capacity.least(key) else 0
        for material, quantity in self._outputs[row.site, row.line, row.task].items():
            timing = self._data.timing
            released, expiry = (
                timing.released(row, material, interval),
                timing.made_lot(row, material, interval).expiry,
            )
            if batches and (material in self.sourcing.wanted or not self._leaves(row, material, interval)):
                stocked = timing.stocked(row, material, interval)
                reserved.add((row.site, material), stocked, Supply(released, expiry, batches * quantity))
        return batches

    def _leaves(self, row: LineTask, material: str, interval: int) -> bool:
        return self.sourcing.last_way_out.get((row.site, material), 0) >= interval

    def _supply(self, request: Request) -> float:
        """Free stock anywhere along the chain is used before anything new is made."""
        got = self._gather(request._replace(may_make=False))
        if request.may_make and got < request.quantity - TOLERANCE:
            got += self._gather(request._replace(quantity=request.quantity - got))
        return got

    def _gather(self, request: Request) -> float:
        place, interval, quantity = request[:3]
        self._requests += 1
        if place in request.path or self._requests > MOST_REQUESTS_PER_ORDER:
            return 0.0
        if self._is_plentiful(request):
            return quantity
        got = self._reserved.take(place, interval, quantity, request.least_expiry)
        for source in self.sourcing.sources.get(place, ()):
            if got >= quantity - TOLERANCE:
                break
            rest = request._replace(quantity=quantity - got, path=(*request.path, place))
            if isinstance(source, Lane):
                got += self._ship(source, rest)
            elif request.may_make:
                got += self._produce(source, rest)
        return got

    def _is_plentiful(self, request: Request) -> bool:
        place, data = request.place, self._data
        if not data.keeps_stock(*place) and data.sites[place[0]].kind != "market":
            return data.new_lot(place[1], request.interval).expiry >= request.least_expiry
        soon_enough = self.sourcing.plentiful_from.get(place, math.inf) <= request.interval
        return soon_enough and request.least_expiry <= request.interval

    def _ship(self, lane: Lane, request: Request) -> float:
        data, got = self._data, 0.0
        departure = self._last_departure(lane, request.interval)
        while departure >= data.grid.first:
            wanted, arrival = request.quantity - got, data.arrival(lane, departure)
            limits = self._lane_limits(lane, departure, arrival)
            room = min((most - self._reserved.counters.get(key, 0) for key, most in limits), default=math.inf)
            expiry = max(request.least_expiry, data.least_expiry(lane, arrival))
            origin = lane.origin, lane.material
            sent = self._gather(Request(origin, departure, min(wanted, room), expiry, *request[4:]))
            got += sent
            for key, _ in limits:
                self._reserved.count(key, sent)
            if room >= wanted or not data.keeps_stock(*request.place):
                break
            departure -= 1
        return got

    def _lane_limits(self, lane: Lane, departure: int, arrival: int) -> list[tuple[Hashable, float]]:
        """The counters that a shipment adds to, and the most that each may reach."""
        data, is_contract = self._data, lane.origin == CONTRACTOR
        if lane.capacity is None and not is_contract:
            return []
        reported = data.timing.reported(arrival if is_contract else departure)
        most = data.lane_capacity(lane, reported) * data.spanned(reported)
        limits: list[tuple[Hashable, float]] = [((*lane.identity(), reported, "lane"), most)]
        in_all = data.contracts[lane.destination, lane.material].total if is_contract else None
        return limits if in_all is None else [*limits, ((*lane.identity(), "contract"), in_all)]

    def _last_departure(self, lane: Lane, interval: int) -> int:
        key = lane.origin, lane.destination, lane.material, interval
        if key not in self._departures:
            departure = interval
            while departure >= self._data.grid.first and self._data.timing.usable(lane, departure) > interval:
                departure -= 1
            self._departures[key] = departure
        return self._departures[key]

    def _produce(self, row: LineTask, request: Request) -> float:
        data, reserved, material, got = self._data, self._reserved, request.place[1], 0.0
        starved_key = row.site, row.line, row.task, "starved"
        starved = round(reserved.counters.get(starved_key, 0))
        for interval in range(request.interval, max(data.grid.first - 1, starved), -1):
            wanted = request.quantity - got
            if (
                wanted <= TOLERANCE
                or data.timing.made_lot(row, material, interval).expiry < request.least_expiry
            ):
                break
            batches = self._batches_that_fit(row, interval, request._replace(quantity=wanted))
            if batches:
                made = self._make(row, interval, batches, request.path)
                got += reserved.take(request.place, request.interval, wanted, request.least_expiry)
                if made < batches:
                    # What lacks inputs in this interval lacks them in the earlier ones too.
                    reserved.count(starved_key, interval - starved)
                    break
        return got

    def _batches_that_fit(self, row: LineTask, interval: int, request: Request) -> int:
        data, reserved, material = self._data, self._reserved, request.place[1]
        key = BatchKey(row.site, row.line, row.task, interval)
        most: float = self._capacity.most(key)
        if not most or data.timing.released(row, material, interval) > request.interval:
            return 0
        outputs = self._outputs[row.site, row.line, row.task]
        for other, quantity in outputs.items():
            if other != material and not self._leaves(row, other, interval):
                most = min(most, reserved.room((row.site, other), interval, data.grid.count + 1) / quantity)
        size = outputs[material]
        room = min(
            reserved.room(request.place, interval, request.interval),
            reserved.room(request.place, request.interval, data.grid.count + 1) + request.quantity,
        )
        least = self._capacity.least(key)
        needed = max(least, math.ceil(request.quantity / size - TOLERANCE))
        batches = math.floor(min(needed, most, room / size) + TOLERANCE)
        return batches if batches >= least else 0

    def _reserve_inputs(self, key: BatchKey, inputs_by: int, batches: int, path: tuple[Place, ...]) -> int:
        """The batches that the scarcest input is enough for."""
        row, plentiful_from = self._data.line_tasks[key[:3]], self.sourcing.plentiful_from
        for material, ratio in self._data.inputs[row.task].items():
            place, per_batch = (row.site, material), ratio * row.batch_size
            taken = self._data.timing.taken(row, material, key.interval)
            by = min(taken, inputs_by)
            if plentiful_from.get(place, math.inf) > by:
                got = self._supply(Request(place, by, batches * per_batch, taken, True, path))
                batches = min(batches, math.floor(got / per_batch + TOLERANCE))
                if not batches:
                    break
        return batches
