"""The work that the plan in force has set in motion, or is about to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, time, timedelta
from typing import NamedTuple

from cascade_planning.coordination.ledger.stores import DUST
from cascade_planning.coordination.ledger.terms import Terms, hours
from cascade_planning.domain.lookup import grouped, tidy
from cascade_schemas.actuals import SentGoods
from cascade_schemas.campaigns import CampaignPlan, Outsourced
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.ledger import Work
from cascade_schemas.orders import Order
from cascade_schemas.rows import Demand


class InForce(NamedTuple):
    """The last plan. Under format 2 its orders should be those that the sites run."""

    case: Case
    plan: EnterprisePlan
    campaigns: Mapping[str, CampaignPlan]


def planned_work(last: InForce, demand: Iterable[Demand], since: datetime, until: datetime) -> list[Work]:
    """What starts in a span, on the terms of the plan's own case. `demand` dates format 1 deliveries."""
    terms = Terms(last.case, last.plan.transfer_prices)
    if terms.dated:
        work = [*work_of_orders(terms, (row for row in last.plan.orders if row.start < until), until)]
    else:
        grid, plan = terms.calendar, last.plan
        sent = [
            SentGoods(**row.model_dump(include=set(SentGoods.model_fields)))
            for row in plan.shipments
            if grid.moment(grid.start(row.interval)) < until
        ]
        sent += [
            SentGoods(
                origin=row.site, destination=row.site, **row.model_dump(include=set(SentGoods.model_fields))
            )
            for row in plan.lot_use
            if row.purpose == "demand" and grid.moment(grid.start(row.interval)) < until
        ]
        bought = [row for site in last.campaigns.values() for row in site.outsourced]
        work = [*_campaigns(terms, last.campaigns, until), *goods_of_format_1(terms, sent, bought, demand)]
    return [each for each in work if not has_started(each, since)]


def has_started(work: Work, present: datetime) -> bool:
    """Work that starts exactly at the present has not, unless it belongs to the interval that ends then."""
    return work.start < present or (work.at_interval_end and work.start == present)


def work_of_orders(terms: Terms, orders: Iterable[Order], until: datetime) -> Iterator[Work]:
    """A shipment for each format 2 order, or a batch for each of a campaign's."""
    set_up = {(row.site, row.line): row.last_task for row in terms.case.lines}
    changeovers = {row.identity(): row.cost for row in terms.case.changeovers}
    for order in sorted(orders, key=lambda order: order.start):
        line, way = (order.origin, order.line), (order.origin, order.line, order.task, order.mode)
        if order.kind != "make" and order.material in terms.materials and order.destination in terms.sites:
            cells = order.model_dump(include={"order", "end", "due", "customer_order"})
            lane = order.origin, order.destination, order.material
            yield terms.shipment(lane, order.quantity, order.start, good_until=order.expires, **cells)
        elif way in terms.ways:
            before, set_up[line] = set_up.get(line, ""), order.task
            share = changeovers.get((*line, before, order.task), 0.0) * (before != order.task)
            for start in _starts(order.start, order.batches or 0, terms.ways[way].cycle_hours, until):
                yield terms.batch(way, start, share / (order.batches or 1), order=order.order)


def goods_of_format_1(
    terms: Terms, sent: Iterable[SentGoods], bought: Iterable[Outsourced], demand: Iterable[Demand]
) -> Iterator[Work]:
    """Goods leave as an interval ends. A delivery is split by the dates of the orders that it is for."""
    grid, wanted = terms.calendar, _dated_demand(terms, demand)
    for row in sent:
        lane, leaves = (row.origin, row.destination, row.material), grid.moment(grid.end(row.interval))
        if lane not in terms.lanes and row.origin != row.destination:
            continue
        lot = grid.moment(grid.end(grid.count + 1 if row.last_interval is None else row.last_interval))
        work = terms.shipment(lane, row.quantity, leaves, planned_expiry=lot, at_interval_end=True)
        if work.kind != "deliver":
            yield work
            continue
        arrival, opens = grid.first_ending_from(grid.hour(work.end)), grid.moment(grid.start(row.interval))
        for quantity, date in _split(row.quantity, wanted[row.destination, row.material, arrival]):
            earliest = max(opens, date - terms.lead(*lane)) if date else None
            cells = {"quantity": quantity, "earliest": earliest, "due": grid.moment(grid.end(arrival))}
            yield work.model_copy(update=cells)
    for each in bought:
        work = terms.shipment(("", each.site, each.material), each.quantity, each.arrives, end=each.arrives)
        life = terms.expiry(each.material, grid.moment(grid.end(each.interval)))
        fresh = {"life_hours": life and (life - each.arrives) / timedelta(hours=1)}
        yield work.model_copy(update={"outputs": tuple(out.model_copy(update=fresh) for out in work.outputs)})


def _campaigns(terms: Terms, campaigns: Mapping[str, CampaignPlan], until: datetime) -> Iterator[Work]:
    for row in (row for plan in campaigns.values() for row in plan.campaigns):
        way = row.site, row.line, row.task, row.mode
        if way in terms.ways:
            starts = _starts(row.starts, row.batches, terms.ways[way].cycle_hours, until)
            yield from (terms.batch(way, start) for start in starts)


def _starts(first: datetime, batches: int, cycle_hours: float, until: datetime) -> Iterator[datetime]:
    for number in range(batches):
        if (start := first + hours(number * cycle_hours)) >= until:
            return
        yield start


def _dated_demand(terms: Terms, demand: Iterable[Demand]) -> defaultdict[tuple[str, str, int], list[Demand]]:
    rows = sorted(
        (row for row in demand if row.date and row.quantity), key=lambda row: row.date or datetime.min
    )
    return grouped(
        rows, lambda row: (row.site, row.material, terms.calendar.containing(row.date or datetime.min))
    )


def _split(quantity: float, wanted: list[Demand]) -> Iterator[tuple[float, datetime | None]]:
    """The latest orders first, since the earlier ones may have been served. It uses `wanted` up."""
    while wanted and quantity > DUST:
        row = wanted.pop()
        part, date = min(quantity, row.quantity), row.date or datetime.min
        if row.quantity - part > DUST:
            wanted.append(row.model_copy(update={"quantity": row.quantity - part}))
        quantity -= part
        yield tidy(part), date + timedelta(days=date.time() == time())
    if quantity > DUST:
        yield tidy(quantity), None
