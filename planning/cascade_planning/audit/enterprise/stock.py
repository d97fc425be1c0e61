"""The checks of what an enterprise plan holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cascade_planning.audit.enterprise.inventory import InventoryReplay, Lot, LotKey
from cascade_planning.audit.report import differs, exceeds, later, mismatches, summed
from cascade_schemas.enterprise import LotQuantity


class _Receipt(NamedTuple):
    """Goods that are made or bought, and so must pass quality control."""

    site: str
    material: str
    lot: Lot
    interval: int
    hour: float
    quantity: float


def no_negative_stock(replay: InventoryReplay) -> Iterator[str]:
    """No site uses or sends more of a lot than it has."""
    for (site, material, interval, lot), quantity in replay.overdrawn.items():
        what = f"{material} (lot {lot})" if lot else material
        yield f"{site} lacks {quantity:g} of {what} in interval {interval}"


def storage_capacity(replay: InventoryReplay) -> Iterator[str]:
    """Closing stock fits the store."""
    for (site, material, interval), quantity in replay.stock.items():
        most = replay.store(site, material).capacity
        if most is not None and exceeds(quantity, most):
            yield f"{site} holds {quantity:g} of {material} after interval {interval}, over {most:g}"


def network_cover(replay: InventoryReplay) -> Iterator[str]:
    """No more of a material counts towards network safety stocks than all the sites hold."""
    if not replay.plan.network_cover:
        return
    held = summed((slot[1:], quantity) for slot, quantity in replay.stock.items())
    counted = summed(((row.material, row.interval), row.quantity) for row in replay.plan.network_cover)
    for (material, interval), quantity in counted.items():
        in_stock = held.get((material, interval), 0.0)
        if exceeds(quantity, in_stock):
            yield f"{quantity:g} of {material} count as cover in interval {interval}; {in_stock:g} are held"


def closing_stock(replay: InventoryReplay) -> Iterator[str]:
    """The plan ends with each closing stock that has no penalty, and so is required."""
    for store in replay.case.storage:
        if store.closing_penalty is not None or store.on_demand:
            continue
        held = replay.stock.get((store.site, store.material, replay.horizon), 0.0)
        if exceeds(store.closing_stock, held):
            yield f"{store.site} closes with {held:g} of {store.material}, under {store.closing_stock:g}"


def quality_control(replay: InventoryReplay) -> Iterator[str]:
    """What is made or bought stays in stock until quality control has released it."""
    for key, quantity in _in_quarantine(replay).items():
        if exceeds(quantity, replay.held.get(key, 0.0) + replay.expired.get(key, 0.0)):
            site, material, interval, _ = key
            yield f"{site} uses or sends {material} in interval {interval} before it is released"


def goods_tables(replay: InventoryReplay) -> Iterator[str]:
    """The plan's tables of stock, write-offs, shortfalls and production say what the replay finds."""
    plan = replay.plan
    yield from mismatches("stock.csv", _by_lot(plan.stock), replay.held)
    yield from mismatches("write_offs.csv", _by_lot(plan.write_offs), replay.expired)
    short = summed(((row.site, row.material, row.interval), row.quantity) for row in plan.shortfalls)
    yield from mismatches("shortfalls.csv", short, replay.service.short)
    for row in plan.production:
        quantity = row.batches * replay.line_task(row).batch_size
        if differs(row.quantity, quantity) or row.due != replay.last_day(row.interval):
            yield f"production.csv has the wrong quantity or date for {row.task} in interval {row.interval}"


def _by_lot(rows: Iterable[LotQuantity]) -> dict[LotKey, float]:
    return summed(((row.site, row.material, row.interval, row.last_interval), row.quantity) for row in rows)


def _in_quarantine(replay: InventoryReplay) -> dict[LotKey, float]:
    """How much of each lot is not yet released at the end of each interval."""
    waiting: defaultdict[LotKey, float] = defaultdict(float)
    for receipt in _tested_receipts(replay):
        if not replay.stocked(receipt.site, receipt.material):
            continue
        released = receipt.hour + 24 * replay.materials[receipt.material].qc_days
        last = min(replay.horizon, receipt.lot or replay.horizon)
        for interval in range(receipt.interval, last + 1):
            if not later(released, replay.end(interval)):
                break
            waiting[receipt.site, receipt.material, interval, receipt.lot] += receipt.quantity
    return waiting


def _tested_receipts(replay: InventoryReplay) -> Iterator[_Receipt]:
    tested = {name for name, row in replay.materials.items() if row.qc_days}
    if not tested:
        return
    for row in replay.plan.production:
        for material, ratio in replay.recipes[row.task]:
            if ratio > 0 and material in tested:
                lot = replay.fresh_lot(material, row.interval)
                quantity = ratio * row.quantity * replay.line_task(row).yield_rate
                yield _Receipt(row.site, material, lot, row.interval, replay.end(row.interval), quantity)
    for sent in replay.plan.shipments:
        if sent.material in tested and replay.sites[sent.origin].kind == "supplier":
            hour = replay.arrival_hour(replay.lane(sent), sent.interval)
            yield _Receipt(
                sent.destination,
                sent.material,
                sent.last_interval,
                sent.arrival_interval,
                hour,
                sent.quantity,
            )
