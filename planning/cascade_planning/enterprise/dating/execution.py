"""From a guide, or from orders that may not fit together, to orders that can be carried out."""

import math
from collections.abc import Iterable
from dataclasses import replace

from cascade_planning.domain.demand import DemandLine
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.backward import timetable
from cascade_planning.enterprise.dating.forward import Forward
from cascade_planning.enterprise.dating.guide import Guide
from cascade_planning.enterprise.dating.orders import orders_of
from cascade_planning.enterprise.dating.pegging import pegged
from cascade_planning.enterprise.dating.room import ForwardWithinLimits
from cascade_planning.enterprise.dating.runs import shaped_runs
from cascade_planning.enterprise.dating.timetable import Campaign, Shipment, Timetable
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane

PASSES_FOR_ROOM = 4


def dated_orders(case: Case, guide: Guide) -> tuple[Order, ...]:
    """The orders that carry out the model's solution, as far as the clock allows. The guide is used up."""
    routes = Routes(case)
    guide.runs = shaped_runs(routes, guide.runs)
    return _carried_out(routes, timetable(routes, guide, pegged(routes, guide)))


def execute(case: Case, orders: Iterable[Order]) -> tuple[Order, ...]:
    """Start each order no sooner than it says. What lacks goods is delayed, split or dropped."""
    routes, work = Routes(case), Timetable([], [])
    pins = {(pin.way.site, pin.way.line, round(pin.start, 3)) for pin in routes.fixed_campaigns if pin.pinned}
    for order in orders:
        start, due = routes.hour(order.start), routes.hour(order.due) if order.due else None
        if order.kind == "make":
            way = routes.ways[order.origin, order.line, order.task, order.mode]
            pinned = (order.origin, order.line, round(start, 3)) in pins
            approved = order.status != "proposed" or start < routes.frozen_until
            work.campaigns.append(
                Campaign(way, order.batches or 0, start, start, due, order.mode, pinned, approved)
            )
        else:
            work.shipments.append(_shipment(routes, order, start, due))
    return _carried_out(routes, work)


def _shipment(routes: Routes, order: Order, start: float, due: float | None) -> Shipment:
    lane = routes.lanes.get((order.origin, order.destination, order.material))
    lane = lane or Lane(origin=order.origin, destination=order.destination, material=order.material)
    demand = None
    if order.kind == "deliver":
        demand = DemandLine(order.destination, order.material, due or 0.0, 0, order.customer_order, 0.0, 0.0)
    return Shipment(lane, order.quantity, start, start, due, routes.hour(order.expires), 0.0, demand)


def _carried_out(routes: Routes, work: Timetable) -> tuple[Order, ...]:
    passes = PASSES_FOR_ROOM
    while True:
        forward = ForwardWithinLimits(routes, work, may_put_off=passes > 0)
        forward.run()
        revised = forward.put_off() or _without_short_campaigns(routes, work, forward)
        if revised is None:
            return orders_of(routes, forward)
        work, passes = revised, passes - 1


def _without_short_campaigns(routes: Routes, work: Timetable, forward: Forward) -> Timetable | None:
    """A campaign that never gets the inputs for its minimum holds up its line, so it is not begun."""
    short = set()
    for line in forward.lines:
        first = line.opened_by
        if line.owed > 0 and first and not first.pinned and line.first_start(first, routes.now) < math.inf:
            short.add(first)
    if not short:
        return None
    return replace(work, campaigns=[each for each in work.campaigns if each not in short])
