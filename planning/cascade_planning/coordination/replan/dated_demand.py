"""The demand of a format 2 case that has yet to be met."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import time, timedelta

from cascade_planning.domain.demand import LAST_PRIORITY, DemandLine, demand_lines
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Demand

TOLERANCE = 1e-6


def open_dated_demand(case: Case, delivered: Sequence[Order]) -> tuple[Demand, ...]:
    """Orders use up their forecasts first, and then each delivery comes off the demand that it names.

    What is overdue keeps its date, and so is due at once unless unmet demand is lost.
    """
    grid, lose = TimeGrid(case.settings), case.settings.unmet_demand == "lose"
    deliveries = grouped(delivered, lambda order: (order.destination, order.material))
    served = tuple(row for row in case.demand if (row.site, row.material) in deliveries)
    from_the_start = case.settings.model_copy(update={"now": None})
    lines = demand_lines(case.model_copy(update={"settings": from_the_start, "demand": served}))
    demand = [row for row in case.demand if (row.site, row.material) not in deliveries]
    for place, asked in grouped(lines, lambda line: (line.site, line.material)).items():
        demand += _rows(grid, _less(grid, asked, deliveries[place], lose))
    return tuple(demand)


def _less(grid: TimeGrid, lines: list[DemandLine], deliveries: list[Order], lose: bool) -> list[DemandLine]:
    """Goods whose demand has since shrunk, or was overdue when they left, come off other forecasts."""
    wanted = {line: line.quantity for line in lines}

    def serve(candidates: list[DemandLine], quantity: float) -> float:
        for line in candidates:
            met = min(wanted[line], quantity)
            wanted[line] -= met
            quantity -= met
        return quantity

    named = grouped(lines, lambda line: line.order or grid.moment(line.due))
    surplus = []
    for order in deliveries:
        moment = order.due or order.end
        surplus.append((grid.hour(moment), serve(named[order.customer_order or moment], order.quantity)))
    forecasts = [line for line in lines if not line.order]
    for due, quantity in surplus:
        if quantity > TOLERANCE:
            overdue = [] if lose else [line for line in forecasts if line.due <= due]
            same_interval = [line for line in forecasts if _interval(grid, line.due) == _interval(grid, due)]
            serve(overdue + same_interval, quantity)
    return [line._replace(quantity=left) for line, left in wanted.items() if left > TOLERANCE]


def _rows(grid: TimeGrid, lines: list[DemandLine]) -> Iterator[Demand]:
    """The open orders will use up their interval's forecasts again, so these are raised by as much."""
    ordered: defaultdict[int, float] = defaultdict(float)
    forecast: defaultdict[int, float] = defaultdict(float)
    for line in lines:
        (ordered if line.order else forecast)[_interval(grid, line.due)] += line.quantity
    repeats: Counter[tuple[str, float]] = Counter()
    for line in lines:
        interval, repeat = _interval(grid, line.due), repeats[line.order, line.due]
        repeats[line.order, line.due] += 1
        # A forecast's key is its date, so those of one date are a microsecond apart.
        due = grid.moment(line.due) - timedelta(microseconds=repeat)
        yield Demand(
            site=line.site,
            material=line.material,
            date=due - timedelta(days=1) if due.time() == time() else due,
            quantity=tidy(line.quantity * (1 if line.order else 1 + ordered[interval] / forecast[interval])),
            penalty=line.penalty,
            order=line.order,
            priority=None if line.priority == LAST_PRIORITY else line.priority,
        )


def _interval(grid: TimeGrid, due: float) -> int:
    return grid.first_ending_from(due) if due > 0 else 0
