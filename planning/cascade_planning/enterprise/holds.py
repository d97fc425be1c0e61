"""The enterprise's optional rules for goods: quality control, minimum orders and closing stock."""

from collections import defaultdict

from cascade_planning.enterprise.network import Slot
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total


def new_lots_wait_for_quality_control(model: EnterpriseModel) -> None:
    """A batch may end as late as its interval does, so its wait counts from there."""
    network, calendar = model.network, model.calendar
    waiting: defaultdict[tuple[Slot, int], list[Term]] = defaultdict(list)

    def hold(site: str, material: str, lot: int, interval: int, since: float, quantity: Term) -> None:
        if (days := network.materials[material].qc_days) and network.keeps_stock(site, material):
            released = calendar.first_ending_from(min(since + 24 * days, calendar.end(calendar.count + 1)))
            for held in range(interval, min(released, lot + 1)):
                waiting[(site, material, held), lot].append(quantity)

    for (row, interval), batches in model.batches.items():
        for material, quantity in network.made_by(row).items():
            if network.materials[material].qc_days:
                lot = network.new_lot(material, interval)
                hold(row.site, material, lot, interval, calendar.end(interval), quantity * batches)
    for trip, lots in model.sent:
        lane = trip.lane
        for lot, sent in lots.items() if not network.sites[lane.origin].own else ():
            arrives = calendar.end(trip.interval) + 24 * lane.lead_days
            hold(lane.destination, lane.material, lot, trip.arrival, arrives, sent)
    for (slot, lot), quantities in waiting.items():
        days = network.materials[slot[1]].qc_days
        says = f"new {slot[1]} waits {days:g} days for quality control at {slot[0]}"
        model.require(model.left.get(slot, {}).get(lot, 0.0) >= total(quantities), says)


def orders_reach_their_minimum(model: EnterpriseModel) -> None:
    network = model.network
    most = {
        lane: lane.capacity or network.most(lane.material) for lane in network.case.lanes if lane.min_quantity
    }
    for trip, lots in model.sent if most else ():
        if (lane := trip.lane) in most:
            ordered, quantity = model.binary(trip.interval), total(lots.values())
            says = (
                f"{lane.origin} sends at least {network.amount(lane.min_quantity, lane.material)} at a time"
            )
            model.require(quantity >= lane.min_quantity * ordered, says)
            model.require(quantity <= most[lane] * ordered)


def closing_stock_is_wanted(model: EnterpriseModel) -> None:
    last = model.calendar.count
    for store in model.network.case.storage:
        if store.closing_stock and not store.on_demand:
            below: Term = 0.0
            if store.closing_penalty is not None:
                below = model.variable(last)
                model.charge(last, store.closing_penalty * below)
            says = f"{store.site} must close with {model.network.amount(store.closing_stock, store.material)}"
            held = total(model.held((store.site, store.material, last)))
            model.require(held + below >= store.closing_stock, says)
