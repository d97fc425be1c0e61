"""After orders have changed: make safety stock good again, and clear what has to go to waste."""

import math
from collections.abc import Iterable, Mapping

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.supply import Sources, Supply, Want
from cascade_planning.enterprise.amending.timeline import Event, Timeline
from cascade_planning.enterprise.amending.trimming import Freed
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.dating.backward import LOAD_HOURS
from cascade_planning.enterprise.dating.timetable import last_second
from cascade_planning.enterprise.replay.flows import CLOSING, STEPS
from cascade_schemas.orders import Order

LEAST = 1e-4
MOST_TRIES = 12
"""For one place. Each that fails has searched the whole chain."""


def replenish(board: Board, sources: Sources, place: Place, is_priced: bool) -> Freed | None:
    """Bring what the orders lack at a place, as soon as can be. None if they then lack nothing.

    `is_priced` says that all demand is, so that supply must pay.
    """
    timeline, routes = board.timeline(place), board.routes
    short = timeline.levels().short
    if short[-1] <= LEAST:
        return None
    first = timeline.events[int((short > LEAST).argmax())]
    missing = lacked = float(short[-1])
    mark, cost = board.mark(), board.added_cost(sources.costs.cost)
    if Supply(board, sources, keep_safety=False).advancer().cover(place):
        return None
    board.undo(mark)
    for days in (0, *(2**power for power in range(MOST_TRIES))):
        hour = first.hour + 24 * days
        if missing > LEAST and hour <= routes.horizon:
            want = Want(place, hour, first.step, missing, max(hour, first.life), stays=True)
            missing -= Supply(board, sources, keep_safety=False).bring(want)
    if is_priced and board.added_cost(sources.costs.cost) - cost > lacked * sources.costs.cost.get(
        place, 0.0
    ):
        # The leftovers of large batches would cost more than the goods.
        board.undo(mark)
        missing = lacked
    return Freed(place, first.hour, lacked - max(0.0, missing))


def buy_together(board: Board) -> None:
    """New purchases on one lane within a week become one, where the lane and the store have room."""
    routes = board.routes
    new = (order for order in board.orders.values() if order.kind == "buy" and order.order not in board.first)
    for orders in grouped(new, lambda order: (order.origin, order.destination, order.material)).values():
        first, *others = sorted(orders, key=lambda order: order.start)
        place, lane = (first.destination, first.material), board.lane(first)
        for order in others if routes.keeps_stock(*place) else ():
            leaves, mark, short = (
                routes.hour(first.start),
                board.mark(),
                board.timeline(place).levels().short[-1],
            )
            if routes.hour(order.start) - leaves < LOAD_HOURS:
                both = first.model_copy(update={"quantity": tidy(first.quantity + order.quantity)})
                board.remove(order)
                board.remove(first)
                fits = board.lanes.room(lane, leaves) >= both.quantity
                board.add(both)
                timeline = board.timeline(place)
                if fits and timeline.has_room(None) and timeline.levels().short[-1] <= short + LEAST:
                    first = both
                    continue
                board.undo(mark)
            first = order


def refill(board: Board, sources: Sources, place: Place, held: Mapping[int, float]) -> bool:
    """Bring a safety stock back to what the last plan `held` of it at each interval's end. False if not."""
    routes, timeline, failures = board.routes, board.timeline(place), 0
    life = routes.life(place[1])
    for interval, end in zip(routes.calendar.intervals, timeline.interval_ends(), strict=True):
        target = min(timeline.floor(end), held.get(interval, 0.0))
        if timeline.stock_after(end) >= target - LEAST:
            continue
        for hour in dict.fromkeys(
            (_below_since(timeline, end, target, routes.calendar.start(interval)), end.hour)
        ):
            missing = target - timeline.stock_after(end)
            if missing > LEAST:
                until = end.hour + (life / 4 if life < math.inf else 0.0)
                Supply(board, sources).bring(Want(place, hour, CLOSING, missing, until, stays=True))
        failures += timeline.stock_after(end) < target - LEAST
        if failures >= MOST_TRIES:
            break
    return not failures


def _below_since(timeline: Timeline, end: Event, target: float, start: float) -> float:
    pairs = zip(timeline.events, timeline.levels().stock, strict=True)
    low = (event.hour for event, stock in pairs if start < event.hour and stock < target - LEAST)
    return min(next(low), end.hour)


def clear_waste(board: Board, places: Iterable[Place]) -> None:
    """The moves to waste take what there now is, and a store that would overflow gets one more."""
    routes = board.routes
    moves = grouped(filter(board.is_waste, board.orders.values()), lambda row: (row.origin, row.material))
    lanes = {
        (lane.origin, lane.material): lane
        for lane in reversed(routes.case.lanes)
        if routes.sites[lane.destination].kind == "waste"
    }
    for place in (place for place in places if place in lanes):
        timeline, lane, waiting = board.timeline(place), lanes[place], list(moves[place])
        for interval, end in zip(routes.calendar.intervals, timeline.interval_ends(), strict=True):
            while waiting and routes.hour(waiting[0].start) <= end.hour:
                _resize(board, waiting.pop(0), place)
            excess = timeline.stock_after(end) - routes.limits.capacity(*place, interval)
            if excess > LEAST:
                hour, moment = last_second(end.hour), routes.calendar.moment
                times = {"start": moment(hour), "end": moment(hour + 24 * lane.lead_days)}
                cells = {"kind": "move", "origin": place[0], "destination": lane.destination, **times}
                _send(board, board.new_order(**cells, material=place[1], quantity=excess), place, excess)


def _resize(board: Board, order: Order, place: Place) -> None:
    board.cancel(order)
    everything = float(board.timeline(place).levels().stock.max()) + 1
    _send(board, order, place, order.quantity if place[1] in board.routes.wanted else everything)


def _send(board: Board, order: Order, place: Place, most: float) -> None:
    lane, take = board.lane(order), board.take_of(order)
    take.step, take.quantity = STEPS["move"], min(most, board.lanes.room(lane, take.hour))
    take.quantity = tidy(board.timeline(place).spare(take, keep_safety=False))
    if abs(take.quantity - order.quantity) > LEAST:
        order = order.model_copy(update={"quantity": take.quantity})
    if take.quantity > LEAST and take.quantity >= lane.min_quantity:
        board.hold(place, take)
        board.reserve(order)
