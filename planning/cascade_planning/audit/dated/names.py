"""The checks that come before any replay: the orders name things that exist, and start within the plan."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from cascade_planning.audit.report import later
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order

BOOKED_TABLES = ("write_offs", "transfer_prices", "income", "taxes", "drawbacks")
"""Those whose rows the audit of the books looks things up by. The others are only compared."""


class Unchecked(NamedTuple):
    """A plan that may name anything."""

    facts: DatedFacts
    plan: EnterprisePlan


def known_names(unchecked: Unchecked) -> Iterator[str]:
    """Each order is of the right kind for a lane, a contractor or a line's task that the case has."""
    facts, plan = unchecked
    # The header is a file's first row.
    for number, order in enumerate(plan.orders, start=2):
        for fault in _order_faults(facts, order):
            yield f"orders.csv, row {number}: {fault}"
    for table in BOOKED_TABLES:
        for number, row in enumerate(getattr(plan, table), start=2):
            for fault in (*_unknown_names(facts, vars(row)), *_numbers_out_of_range(facts, vars(row))):
                yield f"{table}.csv, row {number}: {fault}"


def inside_the_horizon(unchecked: Unchecked) -> Iterator[str]:
    """No order starts before the present, and no order or batch starts after the horizon's end."""
    facts, plan = unchecked
    for order in plan.orders:
        first = last = facts.hour(order.start)
        spec = facts.spec(order.origin, order.line, order.task, order.mode) if order.kind == "make" else None
        if spec and order.batches:
            last += (order.batches - 1) * spec.cycle_hours
        if later(facts.now, first):
            yield f"order {order.order} starts at {order.start}, before the present, {facts.when(facts.now)}"
        elif round(last - facts.last_hour, 6) > 0:
            what = "starts" if first == last else "starts its last batch"
            yield f"order {order.order} {what} after the horizon's end, {facts.when(facts.last_hour)}"


def _order_faults(facts: DatedFacts, order: Order) -> Iterator[str]:
    if any(map(_has_zone, (order.start, order.end, order.due, order.expires))):
        yield "a time has a time zone, and a case has none"
    if order.quantity < 0:
        yield "the quantity is negative"
    if order.kind == "make":
        yield from _campaign_faults(facts, order)
        return
    kind = _kind_of_route(facts, order)
    if kind is None and not order.origin:
        yield f"no contractor supplies {order.material} to {order.destination}"
    elif kind is None:
        yield f"no lane carries {order.material} from {order.origin} to {order.destination}"
    elif kind != order.kind:
        route = f"from {order.origin or 'a contractor'} to {order.destination}"
        yield f"an order {route} is a {kind}, not a {order.kind}"


def _campaign_faults(facts: DatedFacts, order: Order) -> Iterator[str]:
    if facts.spec(order.origin, order.line, order.task, order.mode) is None:
        mode = f" in mode {order.mode}" if order.mode else ""
        yield f"line {order.line!r} at {order.origin} cannot run {order.task!r}{mode}"
    if order.material and order.material not in facts.materials:
        yield f"unknown material {order.material!r}"
    if order.origin != order.destination:
        yield "a campaign's origin and destination differ"
    if order.batches is None or order.batches < 1:
        yield "a campaign has no batches"


def _kind_of_route(facts: DatedFacts, order: Order) -> str | None:
    """The kind of order that goes this way, or None if nothing can."""
    origin, destination, material = order.origin, order.destination, order.material
    if not origin:
        return "buy" if (destination, material) in facts.contracts else None
    if origin == destination and origin in facts.own and material in facts.materials:
        return "deliver"
    if (origin, destination, material) not in facts.lanes:
        return None
    if origin not in facts.own:
        return "buy"
    return "deliver" if facts.sites[destination].kind == "market" else "move"


def _unknown_names(facts: DatedFacts, cells: dict[str, Any]) -> Iterator[str]:
    if "site" in cells and cells["site"] not in facts.own:
        yield f"{cells['site']!r} is not one of our sites"
    if "origin" in cells and (cells["origin"], cells["destination"], cells["material"]) not in facts.lanes:
        yield f"no lane carries {cells['material']} from {cells['origin']} to {cells['destination']}"
    elif "material" in cells and cells["material"] not in facts.materials:
        yield f"unknown material {cells['material']!r}"


def _numbers_out_of_range(facts: DatedFacts, cells: dict[str, Any]) -> Iterator[str]:
    periods = [cells[column] for column in ("period", "import_period") if column in cells]
    if any(period not in facts.periods for period in periods):
        yield "there is no such period"
    if cells.get("quantity", 0) < 0:
        yield "the quantity is negative"
    if "time" in cells:
        time = cells["time"]
        if time is None or _has_zone(time) or not 0 <= facts.hour(time) <= facts.last_hour + 1 / 3600:
            yield "it has no time within the horizon"


def _has_zone(moment: datetime | None) -> bool:
    return moment is not None and moment.tzinfo is not None
