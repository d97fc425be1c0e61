"""The audit of an enterprise plan's optional rules for goods, and of the limits that the sites have set."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.inventory import InventoryReplay, Lot
from cascade_planning.audit.enterprise.penalties import working_hours
from cascade_planning.audit.report import exceeds, later, summed
from cascade_schemas.rows import LineTask
from cascade_schemas.site_rows import LineLimit


def quality_control(goods: InventoryReplay) -> Iterator[str]:
    new: list[tuple[str, str, Lot, int, float, float]] = []
    for row in goods.plan.production:
        spec = goods.line_tasks[row.site, row.line, row.task]
        for material, ratio in (pair for pair in goods.recipes[row.task] if pair[1] > 0):
            lot, quantity = goods.fresh_lot(material, row.interval), ratio * row.quantity * spec.yield_rate
            new.append((row.site, material, lot, row.interval, goods.end(row.interval), quantity))
    for sent in (sent for sent in goods.plan.shipments if goods.sites[sent.origin].kind == "supplier"):
        arrives = (
            goods.end(sent.interval)
            + 24 * goods.lanes[sent.origin, sent.destination, sent.material].lead_days
        )
        new.append(
            (
                sent.destination,
                sent.material,
                sent.last_interval,
                sent.arrival_interval,
                arrives,
                sent.quantity,
            )
        )
    waiting = summed(
        ((site, material, interval, lot), quantity)
        for site, material, lot, first, since, quantity in new
        if goods.materials[material].qc_days and goods.stocked(site, material)
        for interval in range(first, min(goods.horizon, lot or goods.horizon) + 1)
        if later(since + 24 * goods.materials[material].qc_days, goods.end(interval))
    )
    for key, quantity in waiting.items():
        if exceeds(quantity, goods.held.get(key, 0.0) + goods.expired.get(key, 0.0)):
            yield f"{key[0]} uses or sends {key[1]} in interval {key[2]} before it is released"


def minimum_order(goods: InventoryReplay) -> Iterator[str]:
    sent = summed(
        ((s.origin, s.destination, s.material, s.interval), s.quantity) for s in goods.plan.shipments
    )
    for key, quantity in sent.items():
        if exceeds(quantity, 0) and exceeds(least := goods.lanes[key[:3]].min_quantity, quantity):
            yield (
                f"{key[1]} orders {quantity:g} of {key[2]} from {key[0]} in interval {key[3]}, "
                f"under {least:g}"
            )


def closing_stock(goods: InventoryReplay) -> Iterator[str]:
    for store in goods.case.storage:
        held = goods.stock.get((store.site, store.material, goods.horizon), 0.0)
        if store.closing_penalty is None and not store.on_demand and exceeds(store.closing_stock, held):
            yield f"{store.site} closes with {held:g} of {store.material}, under {store.closing_stock:g}"


def line_limits(goods: InventoryReplay) -> Iterator[str]:
    made = summed(((r.site, r.line, r.task, r.interval), r.batches) for r in goods.plan.production)
    frozen = 24 * goods.settings.frozen_days if goods.case.last_production else 0
    for limit in goods.case.line_limits:
        if limit.interval in goods.intervals and not (
            frozen and goods.end(limit.interval - 1) < goods.now + frozen
        ):
            specs = (spec for key, spec in goods.line_tasks.items() if key[:2] == (limit.site, limit.line))
            counts = {spec: made.get((spec.site, spec.line, spec.task, limit.interval), 0) for spec in specs}
            for detail in (
                (*_overworked(goods, limit, counts), *_too_soon(goods, limit, counts)) if counts else ()
            ):
                yield f"{limit.line} at {limit.site} {detail} in interval {limit.interval}"


def _overworked(goods: InventoryReplay, limit: LineLimit, counts: dict[LineTask, float]) -> Iterator[str]:
    free = max(
        0.0, working_hours(goods, goods.stops(limit.site, limit.line), limit.interval) - limit.lost_hours
    )
    set_ups = dict.fromkeys(counts, 0.0)
    for spec in counts if limit.set_ups else ():
        changes = (goods.changeovers.get((spec.site, spec.line, other.task, spec.task)) for other in counts)
        set_ups[spec] = sum(change.hours for change in changes if change) / max(1, len(counts) - 1)
        set_ups[spec] += max(spec.processing_hours or 0, spec.cycle_hours) - spec.cycle_hours
    carried = min(set_ups.values())
    hours = sum(spec.cycle_hours * n + set_ups[spec] for spec, n in counts.items() if n) - carried
    if exceeds(hours, free):
        yield f"needs {hours:g} hours with its set-ups, and the site allows {free:g}"
    for spec, n in counts.items():
        room = free + carried - set_ups[spec] - (n + 1) * spec.cycle_hours
        if limit.set_ups and 0 < n < spec.min_batches and room > 1e-6:
            yield f"runs {n:g} batches of {spec.task}, under its minimum campaign"


def _too_soon(goods: InventoryReplay, limit: LineLimit, counts: dict[LineTask, float]) -> Iterator[str]:
    """Each task is allowed the whole opening stock, which the model shares out."""
    hours = 0.0
    for spec, batches in counts.items() if limit.wait_hours else ():
        covered = [
            _opening(goods, spec.site, material, limit.interval) / (-ratio * spec.batch_size)
            for material, ratio in goods.recipes[spec.task]
            if ratio < 0 and goods.stocked(spec.site, material)
        ]
        hours += spec.cycle_hours * (batches - min([batches, *covered]))
    free = working_hours(goods, goods.stops(limit.site, limit.line), limit.interval, limit.wait_hours)
    if exceeds(hours, free, 1e3):
        yield f"has {hours:g} hours of work that waits for goods, and {free:g} once they are there"


def _opening(goods: InventoryReplay, site: str, material: str, interval: int) -> float:
    if interval > goods.first:
        return goods.stock.get((site, material, interval - 1), 0.0)
    rows = (row for row in goods.case.stock if (row.site, row.material) == (site, material))
    return sum(row.quantity for row in rows if not later(goods.hour(row.arrives), goods.now))
