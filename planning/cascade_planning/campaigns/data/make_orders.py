"""The enterprise's make orders, which under format 2 are a site's first plan."""

from collections.abc import Iterable

from cascade_planning.campaigns.data.line import FixedCampaign, Line
from cascade_planning.campaigns.data.seconds import ROUNDING
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_schemas.orders import Order


def read_make_orders(
    lookup: Lookup, lines: Iterable[Line], orders: Iterable[Order], frozen_until: float, horizon: float
) -> None:
    """Give each line its orders, as far as their batches start by the horizon, and say which cannot move."""
    made = sorted((order for order in orders if order.kind == "make"), key=lambda order: order.start)
    by_line = grouped(made, lambda order: order.line)
    for line in lines:
        # The enterprise has kept to what was frozen, and has let a campaign under way end.
        line.frozen, line.minimum_waived = [], bool(line.last_batches) or line.last_start is not None
        own = [order for order in by_line[line.name] if (order.task, order.mode) in line.ways]
        for order in own:
            _add(line, order, lookup.hour(order.start), frozen_until, horizon)
        _take_over_pins(line)
        if line.next_task:
            line.firm.update(_tail(line))
        line.breaks = {round(row.start, 6) for row in line.orders}
        for row in line.firm:
            line.breaks.add(round(row.start + row.batches * line.ways[row.task, row.mode].cycle, 6))


def _add(line: Line, order: Order, start: float, frozen_until: float, horizon: float) -> None:
    step, batches = line.ways[order.task, order.mode], order.batches or 0
    within = sum(start + number * step.cycle <= horizon + ROUNDING for number in range(batches))
    if within < batches and not line.next_task:
        line.next_task = order.task
    if not within:
        return
    row = FixedCampaign(start, order.task, order.mode, within)
    line.orders.append(row)
    if order.status != "proposed" or start < frozen_until - ROUNDING:
        line.firm.add(row)
    if start + (batches - 1) * step.cycle + step.processing > horizon + ROUNDING:
        line.firm.add(row)
        line.overhang = min(line.overhang, start)


def _take_over_pins(line: Line) -> None:
    """Where the orders have every pinned batch, they stand in for the pins."""
    holders = {}
    for row in line.orders:
        cycle = line.ways[row.task, row.mode].cycle
        for number in range(row.batches):
            holders[row.task, row.mode, round(row.start + number * cycle, 3)] = row
    pinned = [(step.task, step.mode, round(start, 3)) for step, start in line.pinned()]
    if all(batch in holders for batch in pinned):
        line.firm.update(holders[batch] for batch in pinned)
        line.pins = []


def _tail(line: Line) -> list[FixedCampaign]:
    """The last orders, which leave the set-up and the minimum campaign that the later ones count on."""
    tail: list[FixedCampaign] = []
    for row in reversed(line.orders):
        enough = sum(kept.batches for kept in tail) >= line.steps[row.task].row.min_batches
        if tail and (enough or row.task != tail[0].task):
            break
        tail.append(row)
    return tail
