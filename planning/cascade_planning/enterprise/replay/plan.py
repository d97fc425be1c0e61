"""A format 2 plan, with every table derived from its orders."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from cascade_planning.domain.lookup import Lookup, tidy
from cascade_planning.enterprise.books.accounts import accounts
from cascade_planning.enterprise.replay.calendar import Calendar
from cascade_planning.enterprise.replay.cover import network_cover
from cascade_planning.enterprise.replay.flows import Flows, LotKey
from cascade_planning.enterprise.replay.shortfalls import shortfalls
from cascade_planning.enterprise.replay.store import DUST
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Held, LotUse, Production, Shipment, WriteOff
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask

PLAIN_LACK = 1e-2


def plan_of_orders(case: Case, orders: Iterable[Order]) -> EnterprisePlan:
    """Replay the orders, and report what they do by the case's own intervals and periods.

    Each order must name a lane, a contractor or a line's task that the case has. Whether the orders can be
    carried out is for the audit to say.
    """
    orders = tuple(orders)
    return _plan(case, orders, Flows(Lookup(case), Calendar(case.settings), orders))


def plan_if_supplied(case: Case, orders: Iterable[Order]) -> EnterprisePlan | None:
    """The same, or None at once if some order plainly lacks its goods."""
    orders = tuple(orders)
    flows = Flows(Lookup(case), Calendar(case.settings), orders)
    return None if flows.lacking > PLAIN_LACK else _plan(case, orders, flows)


def _plan(case: Case, orders: tuple[Order, ...], flows: Flows) -> EnterprisePlan:
    write_offs = tuple(_write_offs(flows))
    books = accounts(case, orders, write_offs)
    return EnterprisePlan(
        production=tuple(_production(flows)),
        shipments=tuple(_shipments(flows)),
        lot_use=tuple(_lot_use(flows)),
        stock=tuple(_stock(flows)),
        write_offs=write_offs,
        shortfalls=tuple(shortfalls(flows)),
        transfer_prices=tuple(books.transfer_prices),
        network_cover=tuple(network_cover(flows)),
        income=tuple(books.income),
        taxes=tuple(books.taxes),
        drawbacks=tuple(books.drawbacks),
        orders=orders,
    )


def _production(flows: Flows) -> Iterator[Production]:
    """Batches count in the interval in which they end, so those under way at the horizon are left out."""
    calendar = flows.calendar
    batches: defaultdict[tuple[str, str, str, int], list[LineTask]] = defaultdict(list)
    for way, end in flows.finished:
        if end <= calendar.horizon:
            batches[way.site, way.line, way.task, calendar.interval(end)].append(way)
    for (site, line, task, interval), ways in sorted(batches.items()):
        yield Production(
            site=site,
            line=line,
            task=task,
            interval=interval,
            batches=len(ways),
            hours=tidy(sum(way.cycle_hours for way in ways)),
            quantity=tidy(len(ways) * ways[0].batch_size),
            cost=tidy(sum(way.batch_cost for way in ways)),
            due=calendar.last_days[interval],
        )


def _shipments(flows: Flows) -> Iterator[Shipment]:
    """A row for each lot of each order that takes a lane."""
    calendar = flows.calendar
    moment, expiry = cache(calendar.grid.moment), cache(calendar.expiry)
    for order, leaves, arrives, lots in flows.trips:
        if order.origin in ("", order.destination):
            continue
        for expires, quantity in lots:
            if quantity > DUST or len(lots) == 1:
                yield Shipment(
                    origin=order.origin,
                    destination=order.destination,
                    material=order.material,
                    interval=calendar.interval(leaves),
                    arrival_interval=calendar.interval(arrives),
                    last_interval=calendar.last_interval(expires),
                    quantity=tidy(quantity),
                    leaves=order.start,
                    arrives=moment(arrives),
                    order=order.order,
                    expires=expiry(expires),
                    unit=flows.lookup.materials[order.material].unit,
                )


def _lot_use(flows: Flows) -> Iterator[LotUse]:
    for key, purpose in sorted(flows.used, key=lambda use: _in_order(use[0])):
        if flows.used[key, purpose] > DUST and key[2] in flows.calendar.last_days:
            yield LotUse(**_lot_cells(flows, key, flows.used[key, purpose]), purpose=purpose)


def _stock(flows: Flows) -> Iterator[Held]:
    for key in sorted(flows.held, key=_in_order):
        if flows.held[key] > DUST:
            yield Held(**_lot_cells(flows, key, flows.held[key]))


def _write_offs(flows: Flows) -> Iterator[WriteOff]:
    calendar = flows.calendar
    for (site, material), store in sorted(flows.stores.items()):
        for (hour, expires, cause), quantity in sorted(store.losses.items()):
            if quantity > DUST and hour <= calendar.horizon:
                key = site, material, calendar.interval(hour), calendar.last_interval(expires)
                yield WriteOff(
                    **_lot_cells(flows, key, quantity),
                    cost=tidy(quantity * flows.lookup.materials[material].disposal_cost),
                    time=calendar.grid.moment(hour),
                    cause=cause,
                )


def _in_order(key: LotKey) -> tuple[str, str, int, bool, int]:
    """By place and time, and the lots that outlive the horizon last."""
    site, material, interval, last_interval = key
    return site, material, interval, last_interval is None, last_interval or 0


def _lot_cells(flows: Flows, key: LotKey, quantity: float) -> dict[str, Any]:
    site, material, interval, last_interval = key
    return {
        "site": site,
        "material": material,
        "interval": interval,
        "last_interval": last_interval,
        "quantity": tidy(quantity),
        "unit": flows.lookup.materials[material].unit,
        "date": flows.calendar.last_days[interval],
    }
