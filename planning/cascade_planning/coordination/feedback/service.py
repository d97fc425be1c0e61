"""How well a format 2 plan serves the demand that comes before money, which its objective does not show."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cascade_planning.domain.demand import LAST_PRIORITY, DemandLine, demand_lines
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.orders import Order

Service = tuple[float, ...]
DECIMALS = 5
"""So that a solver's dust decides nothing."""


def service_before_money(case: Case, orders: Iterable[Order]) -> Service:
    """Of two plans of one case, that with the higher tuple serves better. It is empty in format 1.

    It covers the demand that has a priority or no penalty. Each priority, from the first, gives the share of
    its demand that is on time, and then the share of the horizon for which that demand is not overdue.
    """
    if not case.settings.dated:
        return ()
    grid = TimeGrid(case.settings)
    horizon = grid.end(grid.count)
    waits: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    for line, quantity, arrives in _served(grid, demand_lines(case), orders):
        comes_first = line.priority != LAST_PRIORITY or (case.settings.service_first and not line.penalty)
        if comes_first and line.due <= horizon:
            waits[line.priority].append((quantity, 0.0 if arrives <= line.due + 1e-3 else arrives - line.due))
    shares = []
    for _, parts in sorted(waits.items()):
        total = sum(quantity for quantity, _ in parts)
        shares.append(sum(quantity for quantity, wait in parts if not wait) / total)
        shares.append(1 - sum(quantity * wait for quantity, wait in parts) / (total * horizon))
    return tuple(round(share, DECIMALS) for share in shares)


def _served(
    grid: TimeGrid, lines: list[DemandLine], orders: Iterable[Order]
) -> Iterator[tuple[DemandLine, float, float]]:
    """Each part of each line, with its hour of arrival. What never comes is a day past the horizon."""
    never = grid.end(grid.count) + 24
    deliveries = sorted((order for order in orders if order.kind == "deliver"), key=lambda order: order.end)
    named = grouped(deliveries, lambda row: (row.destination, row.material, row.due, row.customer_order))
    left = {order.order: order.quantity for order in deliveries}
    for line in lines:
        wanted = line.quantity
        for order in named[line.site, line.material, grid.moment(line.due), line.order]:
            met = min(wanted, left[order.order])
            left[order.order] -= met
            wanted -= met
            yield line, met, min(never, grid.hour(order.end))
        yield line, wanted, never
