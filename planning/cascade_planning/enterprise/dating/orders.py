"""What the forward pass has started, as the rows of a plan's list of orders."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, count
from typing import Any

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.forward import Forward, Sent
from cascade_schemas.orders import Order

KINDS = ("buy", "move", "deliver", "make")
"""In the order in which they happen at one instant."""
NAMING = ("kind", "origin", "destination", "material", "line", "task", "customer_order")


def orders_of(routes: Routes, forward: Forward) -> tuple[Order, ...]:
    """In the order of time."""
    rows = [*_shipments(routes, forward.sent), *_campaigns(routes, forward)]
    rows.sort(key=lambda row: (row["start"], KINDS.index(row["kind"])))
    seen, orders = Counter[str](), []
    before = {
        (each.origin, each.line, each.task, each.start): each for each in routes.case.last_orders if each.task
    }
    for row in rows:
        name = order_id(row)
        last = before.get((row["origin"], row.get("line", ""), row.get("task", ""), row["start"]))
        if last:
            # What is left of a campaign under way starts on another day than the campaign did.
            name, row["status"] = last.order, last.status if last.status == "started" else row["status"]
        seen[name] += 1
        unit = routes.materials[row["material"]].unit if row["material"] else ""
        orders.append(Order(order=name if seen[name] == 1 else f"{name}-{seen[name]}", unit=unit, **row))
    return tuple(orders)


def order_id(row: dict[str, Any]) -> str:
    """The same work on the same day has the same id, whatever its quantity."""
    facts = repr([row.get(column, "") for column in NAMING] + [row["start"].date().isoformat()])
    return f"{row['kind'].upper()}-{hashlib.blake2b(facts.encode(), digest_size=5).hexdigest()}"


def with_their_ids(orders: Sequence[Order], before: Iterable[Order]) -> Iterator[Order]:
    """An order keeps its id if it has not changed, or is the same work at another time or size."""
    old, same = list(before), list[Order | None]([None] * len(orders))
    for key in (_content, _purpose):
        taken = {order.order for order in same if order}
        unclaimed = grouped((order for order in old if order.order not in taken), key)
        for number, order in enumerate(orders):
            if same[number] is None and unclaimed[key(order)]:
                same[number] = unclaimed[key(order)].pop(0)
    taken = {order.order for order in same if order}
    for order, was in zip(orders, same, strict=True):
        if was:
            yield order.model_copy(update={"order": was.order, "status": was.status})
            continue
        names = chain([order.order], (f"{order.order}-{number}" for number in count(2)))
        name = next(name for name in names if name not in taken)
        taken.add(name)
        yield order.model_copy(update={"order": name})


def _content(order: Order) -> tuple[object, ...]:
    goods = order.kind, order.origin, order.destination, order.material, round(order.quantity, 6)
    return *goods, order.line, order.task, order.mode, order.start, order.customer_order


def _purpose(order: Order) -> tuple[object, ...]:
    return *(getattr(order, column) for column in NAMING), order.due


def _shipments(routes: Routes, sent: list[Sent]) -> Iterator[dict[str, Any]]:
    moment = cache(routes.calendar.moment)
    for shipment, hour, quantity, expires in _consolidated(sent):
        lane, demand = shipment.lane, shipment.demand
        yield {
            "kind": "deliver" if demand else "move" if routes.sites[lane.origin].own else "buy",
            "origin": lane.origin,
            "destination": lane.destination,
            "material": lane.material,
            "quantity": quantity,
            "start": moment(hour),
            "end": moment(hour + 24 * lane.lead_days),
            "due": None if shipment.due is None else moment(shipment.due),
            "customer_order": demand.order if demand else "",
            "expires": None if expires is None else moment(expires),
        }


def _consolidated(sent: list[Sent]) -> list[Sent]:
    """Loads that leave together on one lane are one order, unless a take between them could change a lot."""
    loads: list[Sent] = []
    last_from: dict[tuple[str, str], int] = {}
    last_into: dict[tuple[str, str], int] = {}
    for load in sent:
        lane = load.shipment.lane
        origin = lane.origin, lane.material
        index = last_from.get(origin, -1)
        if index > last_into.get(origin, -1) and _is_alike(loads[index], load):
            loads[index] = loads[index]._replace(quantity=tidy(loads[index].quantity + load.quantity))
        else:
            index = last_from[origin] = len(loads)
            loads.append(load)
        if not lane.lead_days and not load.shipment.demand:
            last_into[lane.destination, lane.material] = len(loads) - 1
    return loads


def _is_alike(first: Sent, second: Sent) -> bool:
    one, other = first.shipment, second.shipment
    same_demand = (one.demand and (one.demand.due, one.demand.order)) == (
        other.demand and (other.demand.due, other.demand.order)
    )
    same_way = one.lane.destination == other.lane.destination
    return same_way and same_demand and (first.hour, first.expires) == (second.hour, second.expires)


def _campaigns(routes: Routes, forward: Forward) -> Iterator[dict[str, Any]]:
    moment = routes.calendar.moment
    for stretch in (stretch for line in forward.lines for stretch in line.stretches):
        campaign, way = stretch.campaign, stretch.campaign.way
        product = routes.main_output(way.task)
        yield {
            "kind": "make",
            "origin": way.site,
            "destination": way.site,
            "material": product,
            "quantity": tidy(stretch.batches * routes.made_by(way).get(product, 0.0)),
            "line": way.line,
            "task": way.task,
            "mode": campaign.mode,
            "batches": stretch.batches,
            "start": moment(stretch.start),
            "end": moment(stretch.end),
            "due": None if campaign.due is None else moment(campaign.due),
            "status": "approved" if campaign.approved else "proposed",
        }
