"""The goods that enter and leave each site under format 2: its orders, on their real times."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from cascade_planning.coordination.targets.weights import Weights
from cascade_planning.domain.lookup import grouped
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order
from cascade_schemas.targets import Inbound, Outbound


def by_site(orders: Iterable[Order]) -> defaultdict[str, list[Order]]:
    """The orders that start or end at each place, in their own order."""
    found: defaultdict[str, list[Order]] = defaultdict(list)
    for order in orders:
        for site in {order.origin, order.destination}:
            found[site].append(order)
    return found


def inbound(weights: Weights, plan: EnterprisePlan) -> Iterator[Inbound]:
    """A row for each lot that an order brings to one of our sites."""
    shipments = grouped(plan.shipments, lambda row: row.order)
    for order in plan.orders:
        if order.kind not in ("buy", "move") or not weights.sites[order.destination].own:
            continue
        lots = [(row.expires, row.quantity) for row in shipments[order.order]]
        if not order.origin:
            lots = [(_fresh_until(weights, order), order.quantity)]
        is_tested = order.kind == "buy" and bool(order.origin)
        for expires, quantity in lots:
            yield Inbound(
                site=order.destination,
                origin=order.origin,
                material=order.material,
                interval=_interval(weights, order.end),
                arrives=order.end,
                quantity=quantity,
                expires=expires,
                qc_days=weights.materials[order.material].qc_days if is_tested else 0,
                order=order.order,
                unit=order.unit,
            )


def outbound(weights: Weights, plan: EnterprisePlan) -> Iterator[Outbound]:
    """A row for each transfer and delivery, in the order in which they take their goods."""
    leaving = [order for order in plan.orders if order.kind in ("move", "deliver")]
    for order in sorted(leaving, key=lambda order: (order.start, order.kind == "deliver")):
        yield Outbound(
            site=order.origin,
            destination=order.destination,
            material=order.material,
            interval=_interval(weights, order.start),
            leaves=order.start,
            quantity=order.quantity,
            order=order.order,
            expires=order.expires,
            unit=order.unit,
            **weights.terms(order.origin, order.destination, order.material),
        )


def _interval(weights: Weights, moment: datetime) -> int:
    calendar = weights.calendar
    return max(calendar.first, calendar.first_ending_from(calendar.hour(moment)))


def _fresh_until(weights: Weights, order: Order) -> datetime | None:
    """A contractor's goods travel on no lane. Their life starts when they are sent."""
    days = weights.materials[order.material].shelf_life_days
    return None if days is None else order.start + timedelta(seconds=math.floor(round(86_400 * days, 3)))
