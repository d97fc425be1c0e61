"""The checks of what a site receives, holds and sends."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import accumulate

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import exceeds, later, mismatches, summed
from cascade_planning.audit.shared import timeline
from cascade_planning.audit.shared.clock import SECOND
from cascade_schemas.rows import Storage


def no_negative_stock(replay: SiteReplay) -> Iterator[str]:
    """No material is used or sent before it is there."""
    for material, moves in replay.moves.items():
        yield from timeline.shortages(replay.site, material, moves)


def lots_are_good_and_released(replay: SiteReplay) -> Iterator[str]:
    """What is used or sent comes from lots that are released and in date."""
    for material, lots in replay.lots.items():
        if lots.lacking:
            event, quantity = lots.lacking[0]
            what = f"{quantity:g} of {material} that is released and in date"
            yield f"{replay.site} lacks {what}, at hour {event.hour:g}"


def expired_stock_leaves(replay: SiteReplay) -> Iterator[str]:
    """Each interval writes off exactly what has expired."""
    rows = [row for row in replay.plan.deliveries if row.kind == "expired"]
    written_off = summed(((row.material, row.interval), row.quantity) for row in rows)
    expired = {}
    for material, lots in replay.lots.items():
        for interval in replay.intervals:
            expired[material, interval] = lots.expired[replay.end(interval)]
    return mismatches("deliveries.csv, as expired,", written_off, expired)


def storage_capacity(replay: SiteReplay) -> Iterator[str]:
    """Closing stock fits the store."""
    for (material, interval), level in replay.stock.items():
        most = replay.capacity(material, interval)
        if exceeds(level, most):
            yield f"{replay.site} holds {level:g} of {material} after interval {interval}, over {most:g}"


def closing_stock(replay: SiteReplay) -> Iterator[str]:
    """A closing stock that has no penalty is reached."""
    for store, below in closing_deficits(replay):
        if store.closing_penalty is None and exceeds(below, 0):
            yield f"{replay.site} closes {below:g} short of its closing stock of {store.material}"


def closing_deficits(replay: SiteReplay) -> Iterator[tuple[Storage, float]]:
    """How far each store ends below its closing stock, if the site plans alone and to the case's end."""
    if replay.targets is not None or replay.horizon != replay.last_of_all:
        return
    for store in replay.case.storage:
        if store.site == replay.site and store.closing_stock and not store.on_demand:
            held = replay.stock.get((store.material, replay.horizon), 0.0)
            yield store, max(0.0, store.closing_stock - held)


def deliveries_within_demand(replay: SiteReplay) -> Iterator[str]:
    """Nobody is sent more than is due or waiting."""
    for (destination, material, interval), quantity in replay.service.excess.items():
        yield f"{destination} gets {quantity:g} more {material} than is wanted in interval {interval}"


def forbidden_shortfall(replay: SiteReplay) -> Iterator[str]:
    """Where `unmet_demand` is `forbid`, a site alone delivers every order on time."""
    if replay.targets is not None or replay.settings.unmet_demand != "forbid":
        return
    for (site, material, interval), quantity in replay.service.short.items():
        if exceeds(quantity, 0):
            yield f"{site} is {quantity:g} short of {material} in interval {interval}"


def dispatches_suit_their_lane(replay: SiteReplay) -> Iterator[str]:
    """A dispatch fits its lane and arrives with enough life left, under format 1 within the horizon."""
    if replay.targets is None:
        return
    lanes = {(row.destination, row.material): row for row in replay.targets.outbound}
    sent = summed(((r.destination, r.material, r.interval), r.quantity) for r in replay.plan.dispatches)
    for row in replay.plan.dispatches:
        lane = lanes.get((row.destination, row.material))
        if lane is None:
            continue
        what = f"{row.material} for {row.destination} in interval {row.interval}"
        arrives = replay.leaves(row) + 24 * lane.lead_days
        if later(arrives + 24 * lane.min_life_days, replay.expiry(row.expires) + SECOND):
            yield f"{what} arrives expired, or with less than {lane.min_life_days:g} days of life"
        if _over(sent[row.destination, row.material, row.interval], lane.lane_capacity):
            yield f"{what} is more than its lane carries"
        if not replay.settings.dated and later(arrives, replay.end(replay.last_of_all)):
            yield f"{what} would arrive past the horizon"


def arrivals_were_promised(replay: SiteReplay) -> Iterator[str]:
    """Goods arrive no sooner, and no more, than promised. The network audit checks that they are sent."""
    promises = replay.targets.inbound if replay.targets else ()
    qc_days = {(row.origin, row.material): row.qc_days for row in promises}
    moves: defaultdict[tuple[str, str], list[timeline.Move]] = defaultdict(list)
    for row in promises:
        moves[row.origin, row.material].append((replay.hour(row.arrives) - SECOND, row.quantity))
    for arrival in replay.plan.arrivals:
        key, hour = (arrival.origin, arrival.material), replay.hour(arrival.arrives)
        moves[key].append((hour, -arrival.quantity))
        if later(hour + 24 * qc_days.get(key, 0), replay.hour(arrival.released) + SECOND):
            yield f"{arrival.material} from {arrival.origin} is released before its quality control is over"
    for (origin, material), own in moves.items():
        amounts = [amount for _, amount in sorted(own)]
        if exceeds(0, min(accumulate(amounts)), sum(map(abs, amounts))):
            what = f"more {material} from {origin}"
            yield f"{replay.site} counts on {what}, or sooner, than its targets promise"


def quality_control(replay: SiteReplay) -> Iterator[str]:
    """A supplier's goods are released no sooner than the case says, whatever the targets say."""
    suppliers = {name for name, row in replay.sites.items() if row.kind == "supplier"}
    for row in replay.plan.arrivals:
        due = row.arrives + timedelta(days=replay.materials[row.material].qc_days)
        if row.origin in suppliers and row.released < due - timedelta(seconds=1):
            what = f"{row.material} that arrives from {row.origin} on {row.arrives:%Y-%m-%d %H:%M}"
            yield f"{what} is in quarantine until {due:%Y-%m-%d %H:%M}, and arrivals.csv releases it sooner"


def outsourcing_limits(replay: SiteReplay) -> Iterator[str]:
    """A contractor keeps to its capacity, its total and its lead time, and delivers in the row's interval."""
    contracts = {row.material: row for row in replay.case.outsourcing if row.site == replay.site}
    bought = summed(((row.material, row.interval), row.quantity) for row in replay.plan.outsourced)
    totals = summed((material, quantity) for (material, _), quantity in bought.items())
    for row in replay.plan.outsourced:
        contract, hour = contracts[row.material], replay.bought_at(row)
        over_capacity = exceeds(
            bought[row.material, row.interval], replay.may_outsource(row.material, row.interval)
        )
        over_total = _over(totals[row.material], contract.total)
        too_soon = later(replay.now + 24 * contract.lead_days, hour)
        if over_capacity or over_total or too_soon or replay.misdated(row.arrives, hour):
            yield f"the contractor cannot bring {row.quantity:g} of {row.material} in interval {row.interval}"


def disposal(replay: SiteReplay) -> Iterator[str]:
    """Waste fits the lanes to waste sites. Only a full store overflows, and only under targets."""
    gone = summed(((row.material, row.interval, row.kind), row.quantity) for row in replay.plan.deliveries)
    for (material, interval, kind), quantity in gone.items():
        if kind == "waste" and exceeds(quantity, replay.waste_room(replay.site, material)):
            yield f"no waste lane has room for {quantity:g} of {material} in interval {interval}"
        room = replay.capacity(material, interval)
        full = room < math.inf and not exceeds(room, replay.stock.get((material, interval), 0.0))
        if kind == "overflow" and (replay.targets is None or not full):
            yield f"{material} overflows in interval {interval}, which only a full store under targets may"


def _over(quantity: float, limit: float | None) -> bool:
    return limit is not None and exceeds(quantity, limit)
