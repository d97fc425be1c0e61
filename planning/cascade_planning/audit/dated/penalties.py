"""What a format 2 plan is charged outside the books."""

from collections.abc import Iterator

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.dated.spells import spells
from cascade_planning.audit.dated.stock import closing_level
from cascade_planning.audit.enterprise.penalties import PRIORITY_FACTOR, Charges
from cascade_planning.audit.shared import sequences, timeline
from cascade_planning.audit.shared.dated_facts import instant
from cascade_planning.audit.shared.dated_terms import DatedTerms
from cascade_planning.audit.shared.facts import merged


def unmet_demand(replay: OrderReplay) -> Charges:
    """The penalty on what is lost, or on a backlog for the share of each interval in which it is owed."""
    for miss in replay.service.misses:
        if miss.need.penalty:
            for interval, share in replay.service.charged(miss):
                yield interval, miss.need.penalty * miss.quantity * share


def safety_stock(replay: OrderReplay) -> Charges:
    """The penalty for each unit and day by which a site's stock is below its safety stock."""
    for store in replay.case.storage:
        place = store.site, store.material
        if not store.safety_penalty or not replay.stocked(*place):
            continue
        changes = replay.limits.safety_changes(*place)
        for interval, start, end, stock in spells(replay, {place: replay.shelves[place]}, changes):
            missing = replay.limits.safety_stock(*place, (start + end) / 2) - stock[store.material]
            if missing > 0:
                yield interval, store.safety_penalty * missing * (end - start) / 24


def network_safety_stock(replay: OrderReplay) -> Charges:
    """The penalty for each unit and day by which a product's cover is below its network safety stock."""
    yield from replay.cover.penalties.items()


def idle_hours(replay: OrderReplay) -> Charges:
    """The cost of the hours in which a line could work and has no campaign."""
    for row in replay.case.lines:
        if row.idle_cost:
            not_idle = merged([*replay.stops(row.site, row.line), *_busy(replay, row.site, row.line)])
            for interval in replay.intervals:
                hours = timeline.open_hours(not_idle, replay.end(interval - 1), replay.end(interval))
                yield interval, row.idle_cost * hours


def closing_stock_penalty(replay: OrderReplay) -> Charges:
    """The penalty for each unit by which the plan ends below a closing stock."""
    for store in replay.case.storage:
        if store.closing_penalty and replay.stocked(store.site, store.material):
            missing = store.closing_stock - closing_level(replay, store.site, store.material)
            yield replay.horizon, store.closing_penalty * max(0.0, missing)


def priority(replay: OrderReplay) -> Charges:
    """The charge on demand that is missed if the objective is service, and otherwise on write-offs."""
    prices = _highest_prices(replay)
    if replay.settings.objective == "service":
        for miss in replay.service.misses:
            for interval, share in replay.service.charged(miss):
                yield interval, PRIORITY_FACTOR * prices[miss.need.material] * miss.quantity * share
        return
    for loss in replay.losses:
        # What had expired when the plan began is not held against it.
        if loss.lot.expires > instant(replay.now):
            yield replay.interval_of(loss.hour), PRIORITY_FACTOR * prices[loss.material] * loss.lot.quantity


def _busy(replay: OrderReplay, site: str, line: str) -> Iterator[tuple[float, float]]:
    for batch in sequences.under_way(replay, site):
        if batch.equipment == line:
            yield batch.start, batch.end
    for run in replay.runs.get((site, line), ()):
        yield run.start, max(run.end, run.next_start)


def _highest_prices(replay: OrderReplay) -> dict[str, float]:
    """Each material's highest price as the present's period opens, and at least 1."""
    terms, day = DatedTerms(replay), replay.first_day(replay.period(replay.first))
    prices = {row.material: max(1.0, row.price) for row in replay.case.materials}
    for lane in replay.lanes:
        prices[lane[2]] = max((prices[lane[2]], *(terms.stated_band(lane, day) or ())))
    return prices
