"""Format 1 demand, pooled by interval."""

from bisect import bisect
from collections import defaultdict
from datetime import timedelta

from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.rows import Demand


def pooled_demand(case: Case) -> tuple[Demand, ...]:
    """Orders that no rule can tell apart become one, so a plan's size does not grow with the order book.

    Under format 2 every row has a date, an id or a priority of its own, and none is pooled.
    """
    if case.settings.dated:
        return case.demand
    grid = TimeGrid(case.settings)
    ends = [grid.origin + timedelta(hours=grid.end(interval)) for interval in range(grid.count + 1)]
    pools: defaultdict[tuple[str, str, float, int], list[Demand]] = defaultdict(list)
    for order in case.demand:
        interval = bisect(ends, order.date) if order.date else 0
        if interval in grid.intervals:
            pools[order.site, order.material, order.penalty, interval].append(order)
    return tuple(_as_one(orders) for orders in pools.values())


def _as_one(orders: list[Demand]) -> Demand:
    if len(orders) == 1:
        return orders[0]
    return orders[0].model_copy(update={"quantity": sum(order.quantity for order in orders)})
