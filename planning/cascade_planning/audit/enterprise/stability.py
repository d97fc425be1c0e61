"""The checks of what a replan must keep, and the charge for what it changes."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.books import Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared.clock import INSTANT
from cascade_planning.audit.shared.timeline import pinned_batches

Batches = dict[tuple[str, str, str, int], float]
"""By site, line, task and interval."""

LEAST_VALUE = 0.01
"""A change to a batch or a material that costs nothing is still charged as if it cost this."""
SHIPMENT_SHARE = 0.02
"""A change to a shipment is charged on this share of its value."""


def firm_batches(replay: InventoryReplay) -> Iterator[str]:
    """The plan has every firm batch, and as many of the pinned ones as fit their intervals."""
    firm: Batches = {}
    for row in replay.case.firm_batches:
        key = row.site, row.line, row.task, replay.containing(replay.hour(row.date))
        firm[key] = firm.get(key, 0.0) + row.batches
    for key, pinned in _pinned(replay).items():
        firm[key] = max(firm.get(key, 0), pinned)
    for key, batches in firm.items():
        site, _, task, interval = key
        if interval in replay.intervals and replay.batches.get(key, 0) < batches:
            yield f"{batches:g} batches of {task} at {site} are firm in interval {interval}"


def frozen_horizon(replay: InventoryReplay) -> Iterator[str]:
    """No batch of the last plan changes within the frozen horizon."""
    for (site, line, task, interval), change in _batch_changes(replay).items():
        if change and replay.is_frozen(interval):
            yield f"{task} on {line} at {site} changes by {change:+g} in the frozen interval {interval}"


def change_penalty(books: Books) -> float:
    """The charge for the batches and shipments that differ from the last plan's."""
    replay = books.replay
    if not replay.case.last_production and not replay.case.last_shipments:
        return 0.0
    value = 0.0
    for (site, line, task, _), change in _batch_changes(replay).items():
        value += abs(change) * max(replay.line_tasks[site, line, task].batch_cost, LEAST_VALUE)
    for (origin, destination, material, interval), change in _shipment_changes(replay).items():
        if (origin, destination, material) in replay.lanes and interval in replay.intervals:
            lowest_price, _ = books.terms.band((origin, destination, material, replay.period(interval)))
            value += SHIPMENT_SHARE * abs(change) * max(lowest_price, LEAST_VALUE)
    return replay.settings.change_penalty * value


def _pinned(replay: InventoryReplay) -> Batches:
    """The pinned batches that end in each interval, up to as many as its hours hold."""
    ending = summed(
        ((site, batch.equipment, batch.task, replay.closing(batch.end)), 1)
        for site, batch in pinned_batches(replay)
    )
    pinned: Batches = {}
    for (site, line, task, interval), batches in ending.items():
        if interval in replay.intervals:
            hours = replay.working_hours(site, line, interval)
            room = (hours + INSTANT) // replay.line_tasks[site, line, task].cycle_hours
            pinned[site, line, task, interval] = min(batches, room)
    return pinned


def _batch_changes(replay: InventoryReplay) -> Batches:
    changes = dict(replay.batches)
    for row in replay.case.last_production:
        if row.interval in replay.intervals:
            key = row.site, row.line, row.task, row.interval
            changes[key] = changes.get(key, 0.0) - row.batches
    return changes


def _shipment_changes(replay: InventoryReplay) -> dict[tuple[str, str, str, int], float]:
    changes = dict(replay.shipped)
    for row in replay.case.last_shipments:
        key = row.origin, row.destination, row.material, row.interval
        changes[key] = changes.get(key, 0.0) - row.quantity
    return changes
