"""A snapshot's goods in transit, batches under way and open orders, in place of the ledger's own.

Its stock is a count of every place. A part that has no rows leaves the ledger's as they are.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from cascade_planning.coordination.ledger.stores import Counted, Lot, as_counted, rows_of
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals, SnapshotBatch, SnapshotOrder, SnapshotStock
from cascade_schemas.ledger import Ledger, Output, Work
from cascade_schemas.rows import Demand


def latest_snapshot(actuals: Actuals) -> datetime | None:
    """Its time."""
    rows = (*actuals.snapshot_stock, *actuals.snapshot_batches, *actuals.snapshot_orders)
    return max((row.when() for row in rows), default=None)


def with_snapshot(ledger: Ledger, terms: Terms, actuals: Actuals) -> Ledger:
    """The ledger must have been closed at the snapshot's time."""
    moment, work = ledger.balance.time, list(ledger.work)
    coming = [row for row in actuals.snapshot_stock if row.as_of == moment < (row.arrives or moment)]
    if coming:
        booked = [each for each in work if each.begun and each.kind != "make"]
        work = [*_in_transit(terms, coming, booked), *(each for each in work if each not in booked)]
    running = [row for row in actuals.snapshot_batches if row.as_of == moment]
    if running:
        booked = [each for each in work if each.begun and each.kind == "make" and each.end >= moment]
        work = [*_under_way(terms, running, booked), *(each for each in work if each not in booked)]
    ledger = ledger.model_copy(update={"work": tuple(work)})
    orders = [row for row in actuals.snapshot_orders if row.as_of == moment]
    return _with_orders(ledger, terms.case.demand, orders) if orders and terms.dated else ledger


def demand_in_force(ledger: Ledger, demand: Sequence[Demand]) -> list[Demand]:
    """The forecasts, the snapshot's orders, and the orders that have been sent or changed since."""
    if ledger.orders_as_of is None:
        return list(demand)
    replaced = set(ledger.replaced_orders)
    rows = [row for row in demand if not row.order or row not in replaced]
    newer = {row.identity() for row in rows}
    deleted = {row.identity() for row in replaced} - {row.identity() for row in demand}
    return rows + [
        row for row in ledger.snapshot_orders if row.identity() not in newer and row.identity() not in deleted
    ]


def _in_transit(terms: Terms, rows: list[SnapshotStock], booked: list[Work]) -> Iterator[Work]:
    """Each takes its order, its costs and its lots from the shipment that was due nearest to it."""
    by_place = grouped(booked, lambda each: (each.destination, each.material))
    for row in (row for row in rows if terms.keeps_stock(row.site, row.material) and row.quantity):
        place, arrives = (row.site, row.material), row.arrives or row.as_of
        named = [each for each in by_place[place] if row.lot and each.order == row.lot]
        like = min(named or by_place[place], key=lambda each: abs(each.end - arrives), default=None)
        if like:
            by_place[place].remove(like)
        testing = Output(material=row.material, testing_hours=24 * terms.materials[row.material].qc_days)
        lane = {"origin": "", "destination": row.site, "material": row.material, "order": row.lot}
        work = like or Work(kind="buy", quantity=0, start=row.as_of, end=arrives, outputs=(testing,), **lane)
        counted = Counted(row.quantity, terms.expiry_on(row.expires), row.unit_cost)
        lots = as_counted(list(map(Lot.of, work.goods)), [counted], terms.expiry(row.material, row.as_of))
        goods = tuple(rows_of(place, lots, row.as_of))
        yield work.model_copy(
            update={"quantity": row.quantity, "end": arrives, "goods": goods, "begun": True}
        )


def _under_way(terms: Terms, rows: list[SnapshotBatch], booked: list[Work]) -> Iterator[Work]:
    by_task = grouped(booked, lambda each: (each.origin, each.line, each.task))
    for row in (row for row in rows if row.size != 0):
        way = row.site, row.line, row.task
        like = min(by_task[way], key=lambda each: abs(each.end - row.ends), default=None)
        if like:
            by_task[way].remove(like)
        elif way in terms.units:
            like = terms.unit_batch(way, row.as_of, row.size)
        elif (*way, "") in terms.ways:
            like = terms.batch((*way, ""), row.as_of)
        else:
            continue
        end = max(row.ends, row.as_of)
        times = {"start": min(row.as_of, end - (like.end - like.start)), "end": end}
        cells = {"quantity": row.size or like.quantity, "inputs": {}, "report": f"batch {row.batch}"}
        yield like.model_copy(update=times | cells | {"begun": True})


def _with_orders(ledger: Ledger, demand: Sequence[Demand], rows: list[SnapshotOrder]) -> Ledger:
    moment = ledger.balance.time
    stated = {(row.order, row.material): row for row in (*ledger.snapshot_orders, *demand) if row.order}
    usual = {(row.site, row.material): row.penalty for row in demand}
    sent = grouped(ledger.balance.delivered, lambda each: (each.order, each.material))
    served = {(due.order, due.material): due.served for due in ledger.dues}
    orders = []
    for row in rows:
        key = row.order, row.material
        like = stated.get(key)
        penalty = like.penalty if like else usual.get((row.site, row.material), 0.0)
        order = Demand(
            quantity=row.quantity + served.get(key, 0.0) + sum(each.quantity for each in sent[key]),
            penalty=penalty if row.penalty is None else row.penalty,
            priority=like.priority if like and row.priority is None else row.priority,
            **row.model_dump(include={"site", "material", "date", "order"}),
        )
        orders.append(order)
    is_known = ledger.orders_as_of == moment
    replaced = ledger.replaced_orders if is_known else tuple(row for row in demand if row.order)
    return ledger.model_copy(
        update={"orders_as_of": moment, "snapshot_orders": tuple(orders), "replaced_orders": replaced}
    )
