"""After a price or a duty has changed, buy from whoever is now cheapest."""

import math
from collections.abc import Collection

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.timeline import DUST
from cascade_planning.enterprise.dating.timetable import last_second
from cascade_planning.enterprise.stability import SHIPMENT_SHARE
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane


def change_suppliers(board: Board, materials: Collection[str]) -> None:
    """Each purchase of these materials still arrives when it did. The saving must pay for the change."""
    routes = board.routes
    upset = 2 * SHIPMENT_SHARE * routes.case.settings.change_penalty
    lanes = [lane for lane in routes.lanes.values() if not routes.sites[lane.origin].own]
    for order in list(board.orders.values()):
        place = order.destination, order.material
        if order.kind != "buy" or order.material not in materials or order.status != "proposed":
            continue
        arrives = routes.hour(order.end)
        costs = {
            lane: _landed(board, lane, arrives)
            for lane in lanes
            if (lane.destination, lane.material) == place
        }
        for lane in sorted(costs, key=costs.__getitem__):
            if costs[lane] >= (1 - upset) * costs[board.lane(order)] or _replace(board, order, lane):
                break


def _landed(board: Board, lane: Lane, arrives: float) -> float:
    """The cost of a unit, with its freight and duty."""
    routes, calendar = board.routes, board.routes.calendar
    day, period = calendar.moment(arrives).date(), calendar.period(routes.interval_of(arrives))
    terms = routes.trade.terms_on(lane.origin, lane.destination, lane.material, day, period)
    return math.inf if terms is None else terms.low + terms.duty + lane.freight_cost


def _replace(board: Board, order: Order, lane: Lane) -> bool:
    """False if the other supplier is too far or too small, or its goods would be too old."""
    routes, place, lead = board.routes, (order.destination, order.material), 24 * lane.lead_days
    released = routes.hour(order.end) + routes.testing(board.lane(order))
    leaves = last_second(min(routes.hour(order.end), released - routes.testing(lane)) - lead)
    is_fresh = routes.life(lane.material) >= lead + 24 * lane.min_life_days
    fits = lane.min_quantity <= order.quantity <= board.lanes.room(lane, leaves)
    if leaves < routes.now - INSTANT or not (is_fresh and fits and routes.keeps_stock(*place)):
        return False
    mark, timeline = board.mark(), board.timeline(place)
    short, moment = timeline.levels().short[-1], routes.calendar.moment
    cells = order.model_dump(include={"kind", "destination", "material", "quantity"})
    board.remove(order)
    board.add(
        board.new_order(
            **cells, origin=lane.origin, start=moment(leaves), end=moment(leaves + lead), due=order.due
        )
    )
    if timeline.levels().short[-1] > short + DUST or not timeline.has_room(None):
        board.undo(mark)
        return False
    return True
