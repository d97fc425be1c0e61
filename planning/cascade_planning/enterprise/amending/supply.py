"""Capable to promise: bring more goods to a place by an hour, from spare stock and in the lines' gaps.

The search goes back along the chain, and puts each new order as late as it can. It moves no order that is
there, unless it may advance them.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.advancing import Advancer
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.campaigns import campaign_orders, starts_in
from cascade_planning.enterprise.amending.timeline import DUST, Event
from cascade_planning.enterprise.data.costs import Source, StandardCosts
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import processing
from cascade_planning.enterprise.data.trade import CONTRACTOR
from cascade_planning.enterprise.dating.stores import is_enough
from cascade_planning.enterprise.dating.timetable import HALF_DAY, last_second
from cascade_planning.enterprise.replay.calendar import instant
from cascade_planning.enterprise.replay.flows import STEPS
from cascade_schemas.rows import Lane, LineTask

MOST_REQUESTS = 4_000
"""For one need. In a long chain of full lines, trying every gap at every stage would never end."""
MOST_IN_ALL = 2_500
"""Requests for all the needs of a large plan's amendment. What it leaves is for the search of the model."""
LARGE = 5_000
"""In orders."""
MOST_MOVES = 400
"""Of orders that are brought forward in one amendment. On full lines each move asks for more."""


class Want(NamedTuple):
    """An amount that is to be taken from a place at an hour."""

    place: Place
    hour: float
    step: int
    quantity: float
    until: float
    """Its goods must be good until then."""
    may_make: bool = True
    path: tuple[Place, ...] = ()
    """The places that wait for it, and so cannot supply it."""
    stays: bool = False
    """It is for stock, and is not taken."""

    def event(self) -> Event:
        """Its take."""
        return Event(instant(self.hour), self.step, self.quantity, self.until)


class Supply:
    """One attempt, with a budget of its own. Without `keep_safety` it may use up safety stock."""

    def __init__(self, board: Board, sources: "Sources", keep_safety: bool = True) -> None:
        self._board, self._routes, self._sources = board, board.routes, sources
        self._keep_safety, self._requests = keep_safety, 0

    def obtain(self, want: Want) -> float:
        """How much of it is there once new orders have brought what they can. The caller takes it."""
        routes = self._routes
        if not routes.keeps_stock(*want.place):
            return want.quantity if want.hour + routes.life(want.place[1]) >= want.until - INSTANT else 0.0
        self._requests += 1
        self._sources.requests_left -= 1
        too_soon = want.hour < routes.earliest.get(want.place, math.inf) - INSTANT
        is_spent = self._requests > MOST_REQUESTS or self._sources.requests_left < 0
        if too_soon or is_spent or want.place in want.path:
            return 0.0
        timeline = self._board.timeline(want.place)
        there = timeline.spare(want.event(), self._keep_safety)
        brought = 0.0 if is_enough(there, want.quantity) else self.bring(want, there)
        # New goods are for this take, even where the plan is under a safety stock.
        return min(there + brought, timeline.spare(want.event(), keep_safety=False)) if brought else there

    def bring(self, want: Want, there: float = 0.0) -> float:
        """What new orders add to what is `there`. Spare stock anywhere is used before anything is made."""
        got = there
        for may_make in (False, True) if want.may_make else (False,):
            if may_make and not is_enough(got, want.quantity) and self._borrowed(want):
                return want.quantity - there
            for source in self._sources.of(want.place):
                if is_enough(got, want.quantity):
                    break
                rest = want._replace(may_make=may_make, path=(*want.path, want.place))
                if isinstance(source, Lane):
                    got += self._ship(source, rest, got)
                elif may_make:
                    got += self._produce(source, rest, got)
        return got - there

    def send(self, lane: Lane, leaves: float, want: Want, **cells: object) -> float:
        """One shipment of as much as can be had. `cells` make it a delivery."""
        board, routes, arrives = self._board, self._routes, leaves + 24 * lane.lead_days
        quantity = min(max(want.quantity, lane.min_quantity), board.lanes.room(lane, leaves))
        if leaves > routes.horizon or quantity <= DUST or not is_enough(quantity, lane.min_quantity):
            return 0.0
        kind = "deliver" if cells else "move" if routes.sites[lane.origin].own else "buy"
        least, origin = arrives + 24 * lane.min_life_days, (lane.origin, lane.material)
        until, mark = max(least, want.until), board.mark()
        quantity = self.obtain(Want(origin, leaves, STEPS[kind], quantity, until, want.may_make, want.path))
        if quantity <= DUST or not is_enough(quantity, lane.min_quantity):
            board.undo(mark)
            return 0.0
        moment, has_lots = routes.calendar.moment, routes.life(lane.material) < math.inf
        chooses = has_lots and until > least + INSTANT and routes.keeps_stock(*origin)
        row: dict[str, object] = {
            "kind": kind,
            "origin": lane.origin,
            "destination": lane.destination,
            "material": lane.material,
        }
        row |= {"start": moment(leaves), "end": moment(arrives), "due": moment(want.hour)}
        expires = moment(last_second(until)) if chooses else None
        board.add(board.new_order(**row | cells, quantity=tidy(quantity), expires=expires))
        return quantity

    def _borrowed(self, want: Want) -> bool:
        """Whether the place's own later batches can come soon enough for one more take."""
        board, mark, take = self._board, self._board.mark(), want.event()
        is_made_here = any(isinstance(source, LineTask) for source in self._sources.of(want.place))
        if not (self._sources.may_advance and is_made_here) or want.stays:
            return False
        board.hold(want.place, take)
        if not self.advancer(want.path).cover(want.place):
            board.undo(mark)
            return False
        board.release(want.place, take)
        return True

    def advancer(self, path: tuple[Place, ...] = ()) -> Advancer:
        """One that turns to this for new supply."""

        def add(place: Place, take: Event, quantity: float) -> float:
            return self.bring(Want(place, take.hour, take.step, quantity, take.life, path=path, stays=True))

        return Advancer(self._board, add, self._sources.moves)

    def _ship(self, lane: Lane, want: Want, there: float) -> float:
        """What finds the lane full, or without a price, goes at the end of the interval before."""
        routes, lead, got = self._routes, 24 * lane.lead_days, 0.0
        leaves = last_second(want.hour - routes.testing(lane) - lead)
        while leaves >= routes.now - INSTANT:
            missing, mark = want.quantity - there - got, self._board.mark()
            room = self._board.lanes.room(lane, leaves)
            sent = self.send(lane, leaves, want._replace(quantity=missing))
            if sent and not self._has_room(want, there + got + sent):
                self._board.undo(mark)
                break
            got += sent
            if room >= missing:
                break
            counted = lead if lane.origin == CONTRACTOR else 0.0
            edge = routes.calendar.start(routes.interval_of(leaves + counted))
            leaves = last_second(min(edge - counted, leaves) - HALF_DAY)
        return got

    def _produce(self, way: LineTask, want: Want, there: float) -> float:
        board, routes, material, got = self._board, self._routes, want.place[1], 0.0
        size, line = routes.made_by(way)[material], board.lines[way.site, way.line]
        if routes.main_output(way.task) != material and material in routes.inputs[way.task]:
            return 0.0
        last = min(want.hour - 24 * routes.materials[material].qc_days - processing(way), routes.horizon)
        soonest = max(want.until - routes.life(material), routes.earliest.get(way.identity(), math.inf))
        first, before = soonest - processing(way), last + 2 * INSTANT
        while before > first and (gap := line.gap_before(way, before)):
            before, missing, mark = gap.opens, want.quantity - there - got, board.mark()
            batches = max(gap.least, math.ceil(missing / size - DUST))
            starts = starts_in(board, way, gap._replace(opens=max(gap.opens, first)), last, batches)
            if len(starts) < gap.least:
                continue
            made = self._make(way, starts, gap.least, want)
            board.charge(gap.cost if made else 0.0)
            if made and not self._has_room(want, there + got + made * size, way):
                board.undo(mark)
                break
            got += made * size
            # What lacks its inputs in this gap lacks them in the earlier ones too.
            if made < len(starts) or is_enough(there + got, want.quantity):
                break
        return got

    def _make(self, way: LineTask, starts: list[float], least: int, want: Want) -> int:
        """The inputs come all at once, or else batch by batch, for as many of the last batches as can."""
        board, mark = self._board, self._board.mark()
        for loads in ([starts], [[start] for start in reversed(starts)])[: len(starts)]:
            # The line comes first, because the inputs may be made on it too.
            reserved = campaign_orders(board, way, starts, reserve=True)
            held: list[tuple[Place, Event]] = []
            made = 0
            for load in loads:
                inputs = self._hold_inputs(way, load, want)
                if inputs is None:
                    break
                held, made = held + inputs, made + len(load)
            if made >= least and made:
                for order in reserved:
                    board.cancel(order)
                for place, event in held:
                    board.release(place, event)
                campaign_orders(board, way, starts[-made:], reserve=False)
                return made
            board.undo(mark)
        return 0

    def _hold_inputs(
        self, way: LineTask, starts: list[float], want: Want
    ) -> list[tuple[Place, Event]] | None:
        board, held, mark = self._board, [], self._board.mark()
        for material, ratio in self._routes.inputs[way.task].items():
            place, quantity = (way.site, material), ratio * way.batch_size * len(starts)
            need = Want(place, last_second(starts[0]), STEPS["make"], quantity, starts[-1], True, want.path)
            if not self._routes.keeps_stock(*place):
                continue
            if not is_enough(self.obtain(need), quantity):
                board.undo(mark)
                return None
            held.append((place, need.event()))
            board.hold(*held[-1])
        return held

    def _has_room(self, want: Want, there: float, way: LineTask | None = None) -> bool:
        take = None if want.stays else want._replace(quantity=min(there, want.quantity)).event()
        others = [(way.site, each) for each in self._routes.outputs[way.task]] if way else []
        others = [place for place in others if place != want.place and self._routes.keeps_stock(*place)]
        timeline = self._board.timeline
        return timeline(want.place).has_room(take) and all(timeline(each).has_room(None) for each in others)


class Sources:
    """The plan chose its routes with tax and duty in view, so those that it uses most are tried first."""

    def __init__(self, board: Board, may_advance: bool = False) -> None:
        self.may_advance = may_advance
        """Whether later orders are brought forward before a new batch is made."""
        self.requests_left = MOST_IN_ALL if len(board.first) > LARGE else math.inf
        self.moves = iter(range(MOST_MOVES))
        self.costs, self._used = StandardCosts(board.routes), defaultdict[tuple[str, ...], float](float)
        for order in board.first.values():
            key = (order.line, order.task) if order.kind == "make" else (order.destination, order.material)
            self._used[order.origin, *key] += order.quantity
        self._ranked: dict[Place, list[Source]] = {}

    def of(self, place: Place) -> list[Source]:
        """Among those that it does not use, the cheapest is first."""
        if place not in self._ranked:
            sources = self.costs.sources.get(place, [])
            self._ranked[place] = sorted(sources, key=lambda source: -self._used[_key(source)])
        return self._ranked[place]


def _key(source: Source) -> tuple[str, ...]:
    if isinstance(source, Lane):
        return source.origin, source.destination, source.material
    return source.site, source.line, source.task
