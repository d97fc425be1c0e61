"""The orders of a format 2 plan that have yet to start."""

import math
from collections.abc import Iterable

from cascade_planning.domain.lookup import Lookup, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.orders import LastOrder, Order


def still_to_start(case: Case, orders: Iterable[Order]) -> tuple[LastOrder, ...]:
    """The orders from the present on that the case still has a lane, contractor or line for.

    A campaign under way is cut to the batches that have not started.
    """
    grid, ways = TimeGrid(case.settings), Lookup(case).ways
    routes = {lane.identity() for lane in case.lanes}
    routes |= {("", row.site, row.material) for row in case.outsourcing}
    routes |= {(row.site, row.site, row.material) for row in case.demand}
    left = []
    for order in orders:
        way = ways.get((order.origin, order.line, order.task, order.mode))
        if order.kind == "make" and way:
            left += _unstarted_batches(grid, order, way.cycle_hours)
        elif order.kind != "make" and (order.origin, order.destination, order.material) in routes:
            left += [order] if grid.hour(order.start) >= grid.now - INSTANT else []
    return tuple(LastOrder(**vars(order)) for order in left)


def _unstarted_batches(grid: TimeGrid, order: Order, cycle: float) -> list[Order]:
    start, batches = grid.hour(order.start), order.batches or 0
    begun = max(0, math.ceil((grid.now - INSTANT - start) / cycle))
    if begun >= batches:
        return []
    if not begun:
        return [order]
    rest = {
        "start": grid.moment(max(grid.now, start + begun * cycle)),
        "batches": batches - begun,
        "quantity": tidy(order.quantity * (batches - begun) / batches),
        "status": "started",
    }
    return [order.model_copy(update=rest)]
