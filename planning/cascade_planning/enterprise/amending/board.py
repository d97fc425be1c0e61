"""A list of orders that can be edited, with the stock, lines and lanes that it uses. Edits can be undone."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from itertools import count
from typing import Any

from cascade_planning.domain.dated_limits import DaysOfCover
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.line_plan import Block, LinePlan
from cascade_planning.enterprise.amending.timeline import RECEIVE, Event, Timeline
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.enterprise.dating.equipment import Equipment
from cascade_planning.enterprise.dating.orders import order_id
from cascade_planning.enterprise.dating.shipping import Lanes
from cascade_planning.enterprise.dating.stores import Lots
from cascade_planning.enterprise.replay.calendar import Calendar, instant
from cascade_planning.enterprise.replay.flows import CLOSING, STEPS, Flows
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane, LineTask


class Board:
    """Moves to waste are in no timeline, since they only clear what is left.

    A place's timeline is made when it is first asked for, so an edit costs nothing where it does not reach.
    """

    def __init__(self, routes: Routes, orders: Iterable[Order]) -> None:
        self.routes, self.equipment, self.lanes = routes, Equipment(routes), Lanes(routes)
        self.first = {order.order: order for order in orders}
        """The orders before any edit."""
        self.orders = dict(self.first)
        self.lines = {line: LinePlan(routes, *line) for line in routes.lines}
        self.touched: dict[Place, None] = {}
        self.changeover_cost = 0.0
        """What the new campaigns have added."""
        self._timelines: dict[Place, Timeline] = {}
        self._first_usage: dict[Place, tuple[float, float]] = {}
        self._events: defaultdict[tuple[str, Place], list[Event]] = defaultdict(list)
        self._journal: list[Callable[[], object]] = []
        self._of_material: defaultdict[str, list[Order]] = defaultdict(list)
        self._lots: dict[str, dict[str, Lots]] = {}
        self.equipment.hold_batches_under_way()
        for order in self.first.values():
            self._occupy(order, 1)
            for material in dict.fromkeys(place[1] for place in self._places(order)):
                self._of_material[material].append(order)

    def mark(self) -> int:
        """A point to `undo` to."""
        return len(self._journal)

    def undo(self, mark: int) -> None:
        """Take back all that was done since the mark."""
        while len(self._journal) > mark:
            self._journal.pop()()

    def way(self, order: Order) -> LineTask:
        """That of a `make` order."""
        return self.routes.ways[order.origin, order.line, order.task, order.mode]

    def lane(self, order: Order) -> Lane:
        """A sale at one of our sites has a lane from the site to itself."""
        lane = self.routes.lanes.get((order.origin, order.destination, order.material))
        return lane or Lane(origin=order.origin, destination=order.destination, material=order.material)

    def block(self, order: Order) -> Block:
        """A `make` order as its line has it."""
        return Block(
            self.routes.hour(order.start), order.batches or 0, self.way(order), order.mode, order.order
        )

    def is_waste(self, order: Order) -> bool:
        """Whether it goes to a waste site."""
        return self.routes.sites[order.destination].kind == "waste"

    def new_order(self, **cells: Any) -> Order:
        """With an id that no order has, or had."""
        name = order_id(cells)
        names = (name if number == 1 else f"{name}-{number}" for number in count(1))
        free = next(each for each in names if each not in self.orders and each not in self.first)
        unit = self.routes.materials[cells["material"]].unit if cells["material"] else ""
        return Order(order=free, unit=unit, **cells)

    def timeline(self, place: Place) -> Timeline:
        """The place must keep stock."""
        if place not in self._timelines:
            events = [*self._opening(place), *self._interval_ends(place)]
            lots = self._first_lots(place[1])
            for order in self._of_material[place[1]]:
                if place in self._places(order):
                    own = list(self._events_of(order, place, lots.get(order.order, [])))
                    self._events[order.order, place] = own
                    events += own
            self._timelines[place] = Timeline(events, self.floor(place))
            self._first_usage[place] = self._timelines[place].usage()
        return self._timelines[place]

    def receipts(self, order: Order, place: Place) -> list[Event]:
        """The lots that an order brings to a place."""
        self.timeline(place)
        return [event for event in self._events[order.order, place] if event.step == RECEIVE]

    def movements(self, order: Order) -> Iterator[tuple[Place, Event]]:
        """What an order takes and brings, whether or not it is on the board."""
        return ((place, each) for place in self._places(order) for each in self._events_of(order, place, []))

    def add(self, order: Order) -> None:
        """Its goods must be there."""
        lots = [] if order.kind == "make" else self._lots_sent(order)
        self.reserve(order)
        for place in self._places(order):
            events = list(self._events_of(order, place, lots))
            self._set(self._events, (order.order, place), events)
            self._set(self.touched, place, None)
            for event in events:
                self.hold(place, event)

    def remove(self, order: Order) -> None:
        """Take out an order that is there."""
        for place in self._places(order):
            self.timeline(place)
            self._set(self.touched, place, None)
            for event in self._events[order.order, place]:
                self.release(place, event)
        self.cancel(order)

    def reserve(self, order: Order) -> None:
        """Take its line or its lane, but no goods."""
        self._set(self.orders, order.order, order)
        self._occupy(order, 1)
        self._journal.append(partial(self._occupy, order, -1))

    def cancel(self, order: Order) -> None:
        """Give back what `reserve` took."""
        self._journal.append(partial(self.orders.__setitem__, order.order, self.orders.pop(order.order)))
        self._occupy(order, -1)
        self._journal.append(partial(self._occupy, order, 1))

    def hold(self, place: Place, event: Event) -> None:
        """Put an event into a timeline."""
        self.timeline(place).add(event)
        self._journal.append(partial(self.timeline(place).remove, event))

    def release(self, place: Place, event: Event) -> None:
        """Take an event out of a timeline."""
        self.timeline(place).remove(event)
        self._journal.append(partial(self.timeline(place).add, event))

    def charge(self, cost: float) -> None:
        """Count changeovers."""
        self._journal.append(partial(setattr, self, "changeover_cost", self.changeover_cost))
        self.changeover_cost += cost

    def added_cost(self, worth: Mapping[Place, float]) -> float:
        """What the edits have added in changeovers, in holding, and in goods that expire."""
        cost = self.changeover_cost
        for place in (place for place in self.touched if place[1] in self.routes.wanted):
            (held, lost), (was_held, was_lost) = self.timeline(place).usage(), self._first_usage[place]
            cost += self.routes.storage(*place).holding_cost * (held - was_held) / 24
            cost += (worth.get(place, 0.0) + self.routes.materials[place[1]].disposal_cost) * (
                lost - was_lost
            )
        return cost

    def take_of(self, order: Order) -> Event:
        """What a shipment asks of its origin."""
        lane, hour = self.lane(order), self.routes.hour(order.start)
        until = max(hour + 24 * (lane.lead_days + lane.min_life_days), self.routes.hour(order.expires))
        return Event(instant(hour), STEPS[order.kind], order.quantity, until, order.order)

    def _set(self, table: dict[Any, Any], key: object, value: object) -> None:
        undo = partial(table.__setitem__, key, table[key]) if key in table else partial(table.pop, key)
        self._journal.append(undo)
        table[key] = value

    def _occupy(self, order: Order, sign: int) -> None:
        if order.kind != "make":
            lane = self.routes.lanes.get((order.origin, order.destination, order.material))
            if lane:
                self.lanes.load(lane, self.routes.hour(order.start), sign * order.quantity)
            return
        block, line = self.block(order), self.lines[order.origin, order.line]
        (line.add if sign > 0 else line.remove)(block)
        for number in range(block.batches):
            self.equipment.book(block.way, order.mode, block.start + number * block.way.cycle_hours, sign)

    def _places(self, order: Order) -> list[Place]:
        routes = self.routes
        if order.kind == "make":
            places = [(order.origin, m) for m in routes.inputs[order.task] | routes.outputs[order.task]]
        elif self.is_waste(order):
            places = []
        else:
            places = [(site, order.material) for site in dict.fromkeys((order.origin, order.destination))]
        return [place for place in places if routes.keeps_stock(*place)]

    def _events_of(self, order: Order, place: Place, lots: Lots) -> Iterator[Event]:
        if order.kind == "make":
            yield from self._batch_events(order, place[1])
        elif place[0] == order.origin:
            yield self.take_of(order)
        else:
            lane = self.lane(order)
            hour = instant(self.routes.hour(order.start) + 24 * lane.lead_days + self.routes.testing(lane))
            for expiry, quantity in lots or [(math.inf, order.quantity)]:
                yield Event(hour, RECEIVE, quantity, expiry, order.order)

    def _batch_events(self, order: Order, material: str) -> Iterator[Event]:
        routes, block = self.routes, self.block(order)
        way, testing = block.way, 24 * routes.materials[material].qc_days
        used = routes.inputs[way.task].get(material, 0.0) * way.batch_size
        made = routes.made_by(way).get(material, 0.0)
        for number in range(block.batches):
            start = block.start + number * way.cycle_hours
            end = start + processing(way)
            if used:
                yield Event(instant(start), STEPS["make"], used, start, order.order)
            if made:
                yield Event(instant(end + testing), RECEIVE, made, end + routes.life(material), order.order)

    def _lots_sent(self, order: Order) -> Lots:
        routes, origin = self.routes, (order.origin, order.material)
        if routes.keeps_stock(*origin) and routes.life(order.material) < math.inf:
            return self.timeline(origin).lots_for(self.take_of(order))
        return [(routes.hour(order.start) + routes.life(order.material), order.quantity)]

    def _first_lots(self, material: str) -> dict[str, Lots]:
        """What each of the first orders carries. One material's lots do not depend on any other's."""
        routes = self.routes
        if material not in self._lots:
            dated = any(row.expires for row in routes.case.stock if row.material == material)
            orders = self._of_material[material] if dated or routes.life(material) < math.inf else []
            trips = Flows(routes, self._calendar, orders).trips if orders else []
            self._lots[material] = {trip.order.order: trip.lots for trip in trips}
        return self._lots[material]

    def _opening(self, place: Place) -> Iterator[Event]:
        routes = self.routes
        for row in routes.case.stock:
            if (row.site, row.material) == place:
                hour = instant(max(routes.now, routes.hour(row.arrives)))
                yield Event(hour, RECEIVE, row.quantity, routes.expiry_of(row))

    def _interval_ends(self, place: Place) -> Iterator[Event]:
        routes, has_way_out = self.routes, place[1] in self.routes.wastes(place[0])
        for interval in routes.calendar.intervals:
            capacity = math.inf if has_way_out else routes.limits.capacity(*place, interval)
            yield Event(instant(routes.calendar.end(interval)), CLOSING, 0.0, capacity=capacity)

    def floor(self, place: Place) -> Callable[[float], float] | None:
        """The stock that a place is to keep at each hour, if it ever is to keep any."""
        routes, store = self.routes, self.routes.storage(*place)
        varies = any((row.site, row.material) == place for row in routes.case.storage_limits)
        if not (varies or store.safety_stock or store.safety_days or store.closing_stock):
            return None

        def floor(hour: float) -> float:
            stated = store.safety_stock
            if varies:
                stated = routes.limits.safety_stock(*place, routes.calendar.moment(hour).date())
            cover = self._cover.quantity(*place, hour) if store.safety_days else 0.0
            return max(stated, cover, store.closing_stock if abs(hour - routes.horizon) < INSTANT else 0.0)

        return floor

    @cached_property
    def _cover(self) -> DaysOfCover:
        return DaysOfCover(self.routes, self.routes.demand_lines)

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self.routes.case.settings)
