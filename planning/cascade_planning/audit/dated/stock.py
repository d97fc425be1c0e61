"""The checks that the goods are there when the orders take them, and that the stores can hold the rest."""

from collections.abc import Iterator

from cascade_planning.audit.dated.orders import described
from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import exceeds, summed


def no_negative_stock(replay: OrderReplay) -> Iterator[str]:
    """No order or batch takes more than its site has at that instant."""
    return _lacks(replay, "", "")


def quality_control(replay: OrderReplay) -> Iterator[str]:
    """What is made or bought is neither used nor sent before quality control has released it."""
    return _lacks(replay, "quarantine", ": it is not yet released")


def shelf_life(replay: OrderReplay) -> Iterator[str]:
    """Nothing is used or sent expired, and goods arrive with the life that their lane and order ask for."""
    yield from _lacks(replay, "life", ": it has expired, or has too little life left")
    for order, lots in replay.carried:
        is_fresh = order.origin and not replay.stocked(order.origin, order.material)
        if is_fresh and lots[0].expires < replay.good_until(order):
            yield f"{described(order)} expires too soon, at {replay.when(lots[0].expires)}"


def storage_capacity(replay: OrderReplay) -> Iterator[str]:
    """What a store has no room for at an interval's end is written off, and the plan says so."""
    admitted = summed(
        ((row.site, row.material, row.interval), row.quantity)
        for row in replay.plan.write_offs
        if row.cause == "no_room"
    )
    overflow = summed(
        ((loss.site, loss.material, replay.interval_of(loss.hour)), loss.lot.quantity)
        for loss in replay.losses
        if loss.reason == "no_room"
    )
    for (site, material, interval), quantity in overflow.items():
        excess = quantity - admitted.get((site, material, interval), 0.0)
        if exceeds(excess, 0, replay.shelves[site, material].scale):
            most, day = replay.limits.capacity(site, material, interval), replay.last_day(interval)
            yield f"{site} holds {most + excess:g} of {material} at the end of {day}, over {most:g}"


def closing_stock(replay: OrderReplay) -> Iterator[str]:
    """The plan ends with each closing stock that has no penalty, and so is required."""
    for store in replay.case.storage:
        if store.closing_penalty is None and replay.stocked(store.site, store.material):
            held = closing_level(replay, store.site, store.material)
            if exceeds(store.closing_stock, held, replay.shelves[store.site, store.material].scale):
                closes = f"closes on {replay.last_day(replay.horizon)} with {held:g} of {store.material}"
                yield f"{store.site} {closes}, under {store.closing_stock:g}"


def closing_level(replay: OrderReplay, site: str, material: str) -> float:
    """What the site holds at the horizon, in quarantine too."""
    return sum(lot.quantity for lot in replay.shelves[site, material].lots)


def _lacks(replay: OrderReplay, reason: str, explanation: str) -> Iterator[str]:
    for lack in replay.lacks:
        if lack.reason == reason:
            what = f"{lack.quantity:g} of {lack.material} at {replay.when(lack.hour)}"
            yield f"{lack.order.origin} lacks {what} for {described(lack.order)}{explanation}"
