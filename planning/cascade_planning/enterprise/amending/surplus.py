"""Drop the batches that turn out, by the clock, to serve nothing.

The model gives a lot less life than it has, since it does not know when in a bucket the lot is made. So it
may plan a new batch for demand that the rest of an old one can serve.
"""

import math

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.amendment import tidied
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.stores import clear_waste
from cascade_planning.enterprise.amending.trimming import Trimmer
from cascade_planning.enterprise.data.routes import Routes
from cascade_schemas.orders import Order

MOST_ORDERS = 5_000
"""In a larger plan this would take seconds, and one batch is a small part of it."""


def without_surplus(routes: Routes, orders: tuple[Order, ...]) -> tuple[Order, ...]:
    """The same orders, unless a whole batch of something that expires is left over."""
    perishable = {order.material for order in orders if order.task and order.material}
    perishable = {material for material in perishable if routes.life(material) < math.inf}
    materials = perishable - _wanted_later(routes)
    if not materials or len(orders) > MOST_ORDERS:
        return orders
    board = Board(routes, orders)
    for material in dict.fromkeys(node[1] for node in routes.downstream_first if len(node) == 2):
        if material in materials:
            _trim(board, material)
    if board.orders == board.first:
        return orders
    clear_waste(board, list(board.touched))
    return tidied(board)


def _wanted_later(routes: Routes) -> set[str]:
    """What demand beyond the horizon or a network safety stock may count on, which no timeline shows."""
    wanted = {line.material for line in routes.demand_lines if line.due > routes.horizon + INSTANT}
    wanted |= {row.material for row in routes.case.network_safety_stock}
    makers = grouped({row.task for row in routes.case.line_tasks}, routes.main_output)
    while (
        more := {m for material in wanted for task in makers[material] for m in routes.inputs[task]} - wanted
    ):
        wanted |= more
    return wanted


def _trim(board: Board, material: str) -> None:
    routes, mark, batches = board.routes, board.mark(), _batches(board)
    own = [order for order in board.orders.values() if order.material == material]
    places = [(site, material) for site in dict.fromkeys(order.destination for order in own)]
    left = {
        place: sum(event.change for event in board.timeline(place).events)
        for place in places
        if routes.keeps_stock(*place)
    }
    if sum(left.values()) < min(
        (order.quantity / order.batches for order in own if order.batches), default=0
    ):
        return
    trimmer = Trimmer(board)
    for place, quantity in left.items():
        trimmer.free(place, -math.inf, quantity)
    trimmer.run()
    if _batches(board) == batches or not all(board.timeline(place).has_room(None) for place in board.touched):
        board.undo(mark)


def _batches(board: Board) -> int:
    return sum(order.batches or 0 for order in board.orders.values())
