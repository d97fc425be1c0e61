"""What an enterprise plan is charged outside the books."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.equivalents import conversions, product_equivalents
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.enterprise.terms import Terms
from cascade_planning.audit.report import indexed, summed

Charges = Iterator[tuple[int, float]]
"""Intervals, and money."""

PRIORITY_FACTOR = 10
"""What the objective puts before profit is charged at this many times its highest price."""


def unmet_demand(replay: InventoryReplay) -> Charges:
    """Each order's penalty on what is lost, or on what is still owed at the end of each interval."""
    for (_, _, interval), penalty in replay.service.penalties.items():
        yield interval, penalty


def idle_hours(replay: InventoryReplay) -> Charges:
    """The cost of the hours in which a line could work and does not."""
    for row in replay.case.lines:
        if not row.idle_cost:
            continue
        for interval in replay.intervals:
            available = replay.working_hours(row.site, row.line, interval)
            busy = replay.busy_hours.get((row.site, row.line, interval), 0.0)
            yield interval, row.idle_cost * (available - busy)


def safety_stock(replay: InventoryReplay) -> Charges:
    """The penalty for each unit and day by which a site's closing stock is below its safety stock."""
    days = {interval: replay.days(interval) for interval in replay.intervals}
    for store in replay.case.storage:
        if not store.safety_stock or store.on_demand:
            continue
        for interval in replay.intervals:
            held = replay.stock.get((store.site, store.material, interval), 0.0)
            yield interval, store.safety_penalty * days[interval] * max(0.0, store.safety_stock - held)


def network_safety_stock(replay: InventoryReplay) -> Charges:
    """The penalty for each unit and day by which a product's cover is below its network safety stock."""
    if not replay.case.network_safety_stock:
        return
    steps = conversions(replay)
    covers = indexed(replay.plan.network_cover, lambda cover: cover.product)
    for row in replay.case.network_safety_stock:
        equivalents = product_equivalents(steps, row.material)
        covered = summed(
            (cover.interval, equivalents.get(cover.material, 0) * cover.quantity)
            for cover in covers[row.material]
        )
        for interval in replay.intervals:
            missing = max(0.0, row.safety_stock - covered.get(interval, 0.0))
            yield interval, row.safety_penalty * replay.days(interval) * missing


def closing_stock_penalty(replay: InventoryReplay) -> Charges:
    """The penalty for each unit by which the plan ends below a closing stock."""
    for store in replay.case.storage:
        if store.closing_penalty and not store.on_demand:
            held = replay.stock.get((store.site, store.material, replay.horizon), 0.0)
            yield replay.horizon, store.closing_penalty * max(0.0, store.closing_stock - held)


def priority(replay: InventoryReplay) -> Charges:
    """The charge on shortfalls if the objective is service, and otherwise on what expires."""
    prices = _highest_prices(replay)
    if replay.settings.objective == "service":
        for short in replay.plan.shortfalls:
            yield short.interval, PRIORITY_FACTOR * prices[short.material] * short.quantity
        return
    for lot in replay.plan.write_offs:
        # What had expired before the plan began is not held against it.
        if lot.last_interval == lot.interval:
            yield lot.interval, PRIORITY_FACTOR * prices[lot.material] * lot.quantity


def _highest_prices(replay: InventoryReplay) -> dict[str, float]:
    """Each material's highest price in the first period, and at least 1."""
    terms = Terms(replay)
    period = replay.period(replay.first)
    prices = {row.material: max(1.0, row.price) for row in replay.case.materials}
    for origin, destination, material in replay.lanes:
        prices[material] = max(prices[material], *terms.band((origin, destination, material, period)))
    return prices
