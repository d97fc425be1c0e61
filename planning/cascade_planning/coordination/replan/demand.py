"""The orders that a plan has yet to meet."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.rows import Demand

TOLERANCE = 1e-7
Deliveries = Sequence[tuple[int, float]]
"""Quantities, each with its interval of arrival."""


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


def open_demand(case: Case, delivered: Mapping[tuple[str, str], Deliveries]) -> tuple[Demand, ...]:
    """Less what has been delivered or is on its way. A backlog falls due now."""
    grid, backlog = TimeGrid(case.settings), case.settings.unmet_demand == "backlog"
    demand = []
    for place, orders in grouped(case.demand, lambda row: (row.site, row.material)).items():
        demand += _still_open(grid, orders, delivered.get(place, ()), backlog)
    return tuple(demand)


def _as_one(orders: list[Demand]) -> Demand:
    if len(orders) == 1:
        return orders[0]
    return orders[0].model_copy(update={"quantity": sum(order.quantity for order in orders)})


def _still_open(grid: TimeGrid, orders: list[Demand], deliveries: Deliveries, backlog: bool) -> list[Demand]:
    """Of one material at one site. With a backlog, any delivery serves the earliest order."""
    sent: defaultdict[int, float] = defaultdict(float)
    for interval, quantity in deliveries:
        sent[0 if backlog else interval] += quantity
    dated = [(grid.containing(order.date or datetime.min), order) for order in orders]
    remaining = []
    overdue: defaultdict[float, float] = defaultdict(float)
    for interval, order in sorted(dated, key=lambda pair: (pair[0], -pair[1].penalty)):
        if not interval:
            continue
        pool = 0 if backlog else interval
        met = min(order.quantity, sent[pool])
        sent[pool] -= met
        if interval >= grid.first:
            remaining.append(
                order.model_copy(update={"quantity": tidy(order.quantity - met)}) if met else order
            )
        elif backlog and order.quantity - met > TOLERANCE:
            overdue[order.penalty] += order.quantity - met
    return remaining + _due_now(grid, orders[0], overdue)


def _due_now(grid: TimeGrid, like: Demand, overdue: Mapping[float, float]) -> list[Demand]:
    """`overdue` holds quantities by penalty."""
    orders = []
    for number, (penalty, quantity) in enumerate(overdue.items(), start=1):
        # A few microseconds past the second, which keeps these apart from every real order's key.
        due = grid.moment(grid.now).replace(microsecond=number)
        orders.append(
            Demand(site=like.site, material=like.material, date=due, quantity=tidy(quantity), penalty=penalty)
        )
    return orders
