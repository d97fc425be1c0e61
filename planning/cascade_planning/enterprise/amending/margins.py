"""Safety lead time: purchases come sooner than they are needed, so that a late one holds nothing up."""

import math
from collections.abc import Iterable

from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.timetable import last_second
from cascade_schemas.orders import Order

LEAST = 1e-5


def with_margins(routes: Routes, orders: tuple[Order, ...]) -> tuple[Order, ...]:
    """The orders of a search, with all their purchases early."""
    if not routes.case.settings.purchase_margin_days:
        return orders
    board = Board(routes, orders)
    buy_early(board, orders)
    return tuple(sorted((board.orders[order.order] for order in orders), key=lambda order: order.start))


def buy_early(board: Board, orders: Iterable[Order]) -> None:
    """By `purchase_margin_days`, or by half of that, as far as the present, the price and the store allow."""
    routes = board.routes
    margin = 24 * routes.case.settings.purchase_margin_days
    for order in sorted(orders, key=lambda order: order.start) if margin else ():
        if order.kind == "buy" and order.origin and routes.keeps_stock(order.destination, order.material):
            hours = min(margin, routes.hour(order.start) - routes.now)
            if hours > 0 and not _sent_sooner(board, order, hours):
                _sent_sooner(board, order, hours / 2)


def _sent_sooner(board: Board, order: Order, hours: float) -> bool:
    routes, lane, moment = board.routes, board.lane(order), board.routes.calendar.moment
    leaves = max(routes.now, last_second(routes.hour(order.start) - hours))
    sooner = order.model_copy(update={"start": moment(leaves), "end": moment(leaves + 24 * lane.lead_days)})
    if not _unit_cost(routes, sooner) <= _unit_cost(routes, order) < math.inf:
        return False
    timeline, mark = board.timeline((order.destination, order.material)), board.mark()
    short = timeline.levels().short[-1]
    board.remove(order)
    fits = board.lanes.room(lane, leaves) >= order.quantity - LEAST
    board.add(sooner)
    if fits and timeline.has_room(None) and timeline.levels().short[-1] <= short + LEAST:
        return True
    board.undo(mark)
    return False


def _unit_cost(routes: Routes, order: Order) -> float:
    """Infinite on a day for which its lane has no price."""
    period = routes.calendar.period(routes.interval_of(routes.hour(order.end)))
    terms = routes.trade.terms_on(order.origin, order.destination, order.material, order.end.date(), period)
    return math.inf if terms is None else terms.low + terms.duty
