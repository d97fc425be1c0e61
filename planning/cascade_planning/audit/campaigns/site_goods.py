"""The audit of what a campaign plan receives, holds and sends."""

from collections.abc import Iterator
from itertools import accumulate

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import exceeds, later, mismatches, summed
from cascade_planning.audit.shared import timeline
from cascade_planning.audit.shared.facts import SECOND


def no_negative_stock(replay: SiteReplay) -> Iterator[str]:
    for material, moves in replay.moves.items():
        yield from timeline.shortages(replay.site, material, moves)


def lots_are_good_and_released(replay: SiteReplay) -> Iterator[str]:
    for material, shelf in replay.shelves.items():
        for event, quantity in shelf.lacking[:1]:
            yield (
                f"{replay.site} lacks {quantity:g} of {material} that is released and in date, "
                f"at hour {event.hour:g}"
            )


def expired_stock_leaves(replay: SiteReplay) -> Iterator[str]:
    rows = (row for row in replay.plan.deliveries if row.kind == "expired")
    expired = {
        (material, interval): shelf.expired[replay.end(interval)]
        for material, shelf in replay.shelves.items()
        for interval in replay.intervals
    }
    return mismatches(
        "deliveries.csv, as expired,", summed(((r.material, r.interval), r.quantity) for r in rows), expired
    )


def storage_capacity(replay: SiteReplay) -> Iterator[str]:
    for (material, interval), level in replay.stock.items():
        if (most := replay.store(replay.site, material).capacity) is not None and exceeds(level, most):
            yield f"{replay.site} holds {level:g} of {material} after interval {interval}, over {most:g}"


def closing_stock(replay: SiteReplay) -> Iterator[str]:
    for material, below, penalty in below_closing_stock(replay):
        if penalty is None and exceeds(below, 0):
            yield f"{replay.site} closes {below:g} short of its closing stock of {material}"


def below_closing_stock(replay: SiteReplay) -> list[tuple[str, float, float | None]]:
    stores = replay.case.storage if replay.targets is None and replay.horizon == replay.last_of_all else ()
    return [
        (
            s.material,
            max(0.0, s.closing_stock - replay.stock.get((s.material, replay.horizon), 0.0)),
            s.closing_penalty,
        )
        for s in stores
        if s.site == replay.site and s.closing_stock and not s.on_demand
    ]


def deliveries_within_demand(replay: SiteReplay) -> Iterator[str]:
    for (destination, material, interval), quantity in replay.service.excess.items():
        yield f"{destination} gets {quantity:g} more {material} than is wanted in interval {interval}"


def forbidden_shortfall(replay: SiteReplay) -> Iterator[str]:
    for (site, material, interval), quantity in replay.service.short.items():
        if replay.targets is None and replay.settings.unmet_demand == "forbid" and exceeds(quantity, 0):
            yield f"{site} is {quantity:g} short of {material} in interval {interval}"


def dispatches_suit_their_lane(replay: SiteReplay) -> Iterator[str]:
    lanes = {
        (row.destination, row.material): row for row in (replay.targets.outbound if replay.targets else ())
    }
    sent = summed(((r.destination, r.material, r.interval), r.quantity) for r in replay.plan.dispatches)
    for row in replay.plan.dispatches:
        if lane := lanes.get((row.destination, row.material)):
            what = f"{row.material} for {row.destination} in interval {row.interval}"
            arrives = replay.end(row.interval) + 24 * lane.lead_days
            if later(arrives + 24 * lane.min_life_days, replay.expiry(row.expires) + SECOND):
                yield f"{what} arrives expired, or with less than {lane.min_life_days:g} days of life"
            if lane.lane_capacity is not None and exceeds(
                sent[row.destination, row.material, row.interval], lane.lane_capacity
            ):
                yield f"{what} is more than its lane carries"
            if later(arrives, replay.end(replay.last_of_all)):
                yield f"{what} would arrive past the horizon"


def arrivals_were_promised(replay: SiteReplay) -> Iterator[str]:
    """No sooner, and no more. The network audit checks that they are really sent."""
    promises = replay.targets.inbound if replay.targets else ()
    waits = {(row.origin, row.material): row.qc_days for row in promises}
    moves: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for row in promises:
        moves.setdefault((row.origin, row.material), []).append(
            (replay.hour(row.arrives) - SECOND, row.quantity)
        )
    for got in replay.plan.arrivals:
        moves.setdefault(key := (got.origin, got.material), []).append(
            (replay.hour(got.arrives), -got.quantity)
        )
        if later(replay.hour(got.arrives) + 24 * waits.get(key, 0), replay.hour(got.released) + SECOND):
            yield f"{got.material} from {got.origin} is released before its quality control is over"
    for (origin, material), amounts in moves.items():
        levels = list(accumulate(amount for _, amount in sorted(amounts)))
        if exceeds(0, min(levels), sum(abs(amount) for _, amount in amounts)):
            yield (
                f"{replay.site} counts on more {material} from {origin}, or sooner, than its targets promise"
            )


def outsourcing_limits(replay: SiteReplay) -> Iterator[str]:
    terms = {row.material: row for row in replay.case.outsourcing if row.site == replay.site}
    bought = summed(((row.material, row.interval), row.quantity) for row in replay.plan.outsourced)
    totals = summed((material, quantity) for (material, _), quantity in bought.items())
    for row in replay.plan.outsourced:
        contract, hour = terms[row.material], max(replay.now, replay.end(row.interval - 1))
        amounts = (
            (bought[row.material, row.interval], contract.capacity),
            (totals[row.material], contract.total),
        )
        too_much = any(most is not None and exceeds(quantity, most) for quantity, most in amounts)
        if (
            too_much
            or later(replay.now + 24 * contract.lead_days, hour)
            or replay.misdated(row.arrives, hour)
        ):
            yield f"the contractor cannot bring {row.quantity:g} of {row.material} in interval {row.interval}"


def disposal(replay: SiteReplay) -> Iterator[str]:
    gone = summed(((row.material, row.interval, row.kind), row.quantity) for row in replay.plan.deliveries)
    for (material, interval, kind), quantity in gone.items():
        if kind == "waste" and exceeds(quantity, replay.waste_room(replay.site, material)):
            yield f"no waste lane has room for {quantity:g} of {material} in interval {interval}"
        room = replay.store(replay.site, material).capacity
        full = room is not None and not exceeds(room, replay.stock.get((material, interval), 0.0))
        if kind == "overflow" and (replay.targets is None or not full):
            yield f"{material} overflows in interval {interval}, which only a full store under targets may"
