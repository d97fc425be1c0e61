"""The checks of what lanes and contractors carry, and of the demand that this meets."""

from collections.abc import Iterator

from cascade_planning.audit.dated.orders import described
from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import exceeds, later, summed
from cascade_planning.audit.shared.dated_facts import instant
from cascade_planning.audit.shared.dated_terms import DatedTerms


def lane_capacity(replay: OrderReplay) -> Iterator[str]:
    """No more leaves on a lane in an interval than its capacity."""
    limited = {key: lane.capacity for key, lane in replay.lanes.items() if lane.capacity is not None}
    sent = summed(
        ((lane, replay.interval_of(replay.hour(order.start))), order.quantity)
        for order in replay.trips
        if (lane := (order.origin, order.destination, order.material)) in limited
    )
    for (lane, interval), quantity in sent.items():
        if exceeds(quantity, limited[lane]):
            origin, destination, material = lane
            what = f"{quantity:g} of {material} go from {origin} to {destination}"
            yield f"{what} {replay.during(interval)}, over {limited[lane]:g}"


def minimum_order(replay: OrderReplay) -> Iterator[str]:
    """Each order on a lane is for at least the lane's minimum."""
    for order in replay.trips:
        lane = replay.lanes.get((order.origin, order.destination, order.material))
        if lane and exceeds(lane.min_quantity, order.quantity):
            yield f"{described(order)} is for {order.quantity:g}, under the minimum of {lane.min_quantity:g}"


def price_on_arrival(replay: OrderReplay) -> Iterator[str]:
    """Goods arrive on a lane only on a day for which it has a price, and an exchange rate if it needs one."""
    terms = DatedTerms(replay)
    for order in replay.trips:
        lane = order.origin, order.destination, order.material
        if lane in replay.lanes:
            arrives = replay.arrival(order)
            day = replay.moment(arrives).date()
            if terms.band(lane, day, replay.period(replay.interval_of(arrives))) is None:
                yield f"{described(order)} arrives on {day}, when its lane has no price"


def contractor_limit(replay: OrderReplay) -> Iterator[str]:
    """No more arrives from a contractor than its capacity in an interval, or than its total in all."""
    bought = summed(
        ((order.destination, order.material, replay.interval_of(replay.arrival(order))), order.quantity)
        for order in replay.trips
        if not order.origin
    )
    for (site, material, interval), quantity in bought.items():
        most = replay.limits.outsourcing(site, material, interval)
        if exceeds(quantity, most):
            what = f"{site} gets {quantity:g} of {material} from a contractor"
            yield f"{what} {replay.during(interval)}, over {most:g}"
    for (site, material), quantity in summed((key[:2], quantity) for key, quantity in bought.items()).items():
        total = replay.contracts[site, material].total
        if total is not None and exceeds(quantity, total):
            yield f"{site} gets {quantity:g} of {material} from a contractor in all, over {total:g}"


def deliveries_within_demand(replay: OrderReplay) -> Iterator[str]:
    """Each delivery names demand that exists, and no demand gets more than it asks."""
    for name, orders in replay.service.deliveries.items():
        needs = replay.service.needs.get(name)
        if not needs:
            for order in orders:
                yield f"{described(order)} serves no demand: none has its `due` and `customer_order`"
            continue
        wanted, delivered = sum(need.quantity for need in needs), sum(order.quantity for order in orders)
        if exceeds(delivered, wanted):
            site, material, due = needs[0][:3]
            yield f"{site} gets {delivered:g} of {material} for the {wanted:g} due at {replay.when(due)}"


def delivery_window(replay: OrderReplay) -> Iterator[str]:
    """A delivery arrives at most a day before it is due, and is late only where demand waits."""
    service = replay.service
    for name, orders in service.deliveries.items():
        if name not in service.needs:
            continue
        due = service.needs[name][0].due
        for order in orders:
            arrives = replay.arrival(order)
            if later(due - 24, arrives):
                yield f"{described(order)} arrives more than a day before it is due at {replay.when(due)}"
            elif arrives > instant(due) and not service.waits:
                yield f"{described(order)} is due at {replay.when(due)}, and may not be late"


def forbidden_shortfall(replay: OrderReplay) -> Iterator[str]:
    """All demand is met on time, if the case forbids anything less."""
    if replay.settings.unmet_demand != "forbid":
        return
    for need, quantity, _ in replay.service.misses:
        if exceeds(quantity, 0, need.quantity):
            yield f"{need.site} is {quantity:g} short of {need.material} at {replay.when(need.due)}"
