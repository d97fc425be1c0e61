"""The checks of what an enterprise plan sends, and of the demand that this meets."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import exceeds, later
from cascade_schemas.enterprise import Shipment


def lead_time(replay: InventoryReplay) -> Iterator[str]:
    """A shipment leaves as its interval ends, and arrives after its lane's lead time."""
    for row in replay.plan.shipments:
        leaves = replay.end(row.interval)
        arrives = replay.arrival_hour(replay.lane(row), row.interval)
        arrival_interval = replay.closing(arrives, row.interval)
        wrong_dates = replay.misdated(row.leaves, leaves) or replay.misdated(row.arrives, arrives)
        if row.arrival_interval != arrival_interval or wrong_dates:
            yield f"{_described(row)} arrives on {replay.day(arrives)}, in interval {arrival_interval}"


def lane_capacity(replay: InventoryReplay) -> Iterator[str]:
    """No lane carries more in an interval than its capacity."""
    for (origin, destination, material, interval), quantity in replay.shipped.items():
        most = replay.lanes[origin, destination, material].capacity
        if most is not None and exceeds(quantity, most):
            lane = f"from {origin} to {destination}"
            yield f"{quantity:g} of {material} go {lane} in interval {interval}, over {most:g}"


def minimum_order(replay: InventoryReplay) -> Iterator[str]:
    """In each interval, a lane carries either nothing or at least its minimum."""
    for (origin, destination, material, interval), quantity in replay.shipped.items():
        least = replay.lanes[origin, destination, material].min_quantity
        if exceeds(least, quantity) and exceeds(quantity, 0):
            order = f"{destination} orders {quantity:g} of {material} from {origin}"
            yield f"{order} in interval {interval}, under {least:g}"


def shelf_life(replay: InventoryReplay) -> Iterator[str]:
    """Purchases are fresh, arrivals have the life that their lane asks for, and nothing is used expired."""
    for row in replay.plan.shipments:
        fresh = replay.fresh_lot(row.material, row.interval)
        if row.last_interval != fresh and not replay.stocked(row.origin, row.material):
            yield f"{_described(row)} is a new lot, whose last interval is {fresh}"
        elif row.last_interval is not None:
            asked = replay.lane(row).min_life_days
            if later(replay.end(row.arrival_interval) + 24 * asked, replay.end(row.last_interval)):
                yield f"{_described(row)} arrives expired, or with less than {asked:g} days of life"
    for use in replay.plan.lot_use:
        if use.last_interval is not None and use.last_interval < use.interval:
            yield f"{use.site} uses expired {use.material} in interval {use.interval}"


def deliveries_within_demand(replay: InventoryReplay) -> Iterator[str]:
    """No customer gets more than is due, with any backlog."""
    for (site, material, interval), quantity in replay.service.excess.items():
        yield f"{site} gets {quantity:g} more {material} than it wants in interval {interval}"


def forbidden_shortfall(replay: InventoryReplay) -> Iterator[str]:
    """All demand is met on time, if the case forbids anything less."""
    if replay.settings.unmet_demand != "forbid":
        return
    for (site, material, interval), quantity in replay.service.short.items():
        if exceeds(quantity, 0):
            yield f"{site} is {quantity:g} short of {material} in interval {interval}"


def _described(row: Shipment) -> str:
    return f"{row.material} sent from {row.origin} to {row.destination} in interval {row.interval}"
