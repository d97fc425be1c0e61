"""Fit batches into a line's gap, and write them as orders."""

from itertools import pairwise

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.line_plan import Gap
from cascade_planning.enterprise.data.routes import processing
from cascade_planning.enterprise.dating.timetable import last_second
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask

SECOND = 1 / 3600


def starts_in(board: Board, way: LineTask, gap: Gap, last: float, batches: int) -> list[float]:
    """Up to so many, as late as they fit and none after `last`."""
    equipment, hours, starts = board.equipment, processing(way), list[float]()
    # An order starts at a whole second, which may move its batches a little if its cycle is not whole.
    margin = 0.0 if abs(last_second(way.cycle_hours) - way.cycle_hours) < 1e-9 else 2 * SECOND
    following, latest = None if margin else gap.leads_into, min(last, gap.closes - hours)
    while len(starts) < batches:
        start = None if following is None else following - way.cycle_hours
        if start is None or start > last + INSTANT or equipment.last_start(way, "", start) != start:
            start = last_second(equipment.last_start(way, "", last_second(latest)))
        if start < gap.opens + margin - INSTANT or equipment.first_start(way, "", start) != start:
            break
        equipment.book(way, "", start)
        starts.append(start)
        following, latest = start, start - max(hours, way.cycle_hours) - margin
    for start in starts:
        equipment.book(way, "", start, -1)
    return starts[::-1]


def campaign_orders(board: Board, way: LineTask, starts: list[float], reserve: bool) -> list[Order]:
    """Add an order for each stretch of batches that run a cycle apart, or only reserve the line for it."""
    cycle = way.cycle_hours
    breaks = [number + 1 for number, (a, b) in enumerate(pairwise(starts)) if b - a > cycle + INSTANT]
    orders = []
    for first, stop in pairwise([0, *breaks, len(starts)]):
        cells = campaign_cells(board, way, last_second(starts[first]), stop - first)
        orders.append(board.new_order(**cells, due=cells["end"]))
        (board.reserve if reserve else board.add)(orders[-1])
    return orders


def campaign_cells(board: Board, way: LineTask, start: float, batches: int) -> dict[str, object]:
    """Those of a `make` order that follow from its task, its start and its length."""
    routes, product = board.routes, board.routes.main_output(way.task)
    return {
        "kind": "make",
        "origin": way.site,
        "destination": way.site,
        "material": product,
        "quantity": tidy(batches * routes.made_by(way).get(product, 0.0)),
        "line": way.line,
        "task": way.task,
        "batches": batches,
        "start": routes.calendar.moment(start),
        "end": routes.calendar.moment(start + (batches - 1) * way.cycle_hours + processing(way)),
    }
