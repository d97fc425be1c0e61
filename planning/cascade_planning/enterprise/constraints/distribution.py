"""Lanes and demand."""

import math
from collections import defaultdict
from typing import NamedTuple

from cascade_planning.enterprise.data.big_m import most_quantities
from cascade_planning.enterprise.data.keys import DemandKey, StockKey, TripKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.trade import CONTRACTOR
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint

ALL_CLASSES = -1


class OrderKey(NamedTuple):
    """One of the two rows of a minimum order."""

    origin: str
    destination: str
    material: str
    interval: int
    side: str


def _explain_capacity(data: EnterpriseData, key: TripKey) -> str:
    capacity = data.lanes[key[:3]].capacity
    assert capacity is not None
    most = data.amount(capacity, key.material)
    return f"the lane from {key.origin} to {key.destination} carries at most {most} an interval"


@constraint(_explain_capacity, can_soften=True)
def lane_capacity(data: EnterpriseData, v: Variables) -> Rows:
    """A lane carries no more than its capacity in an interval.

    sum(sent[a,t,e] for e) <= capacity[a]
    """
    loads: defaultdict[TripKey, list[Term]] = defaultdict(list)
    for key, trip in data.trips.items():
        if trip.lane.capacity is not None:
            loads[key._replace(interval=data.timing.reported(trip.departure))] += v.on_trip[key]
    for key, sent in loads.items():
        yield (
            key,
            total(sent) <= data.lane_capacity(data.lanes[key[:3]], key.interval) * data.spanned(key.interval),
        )


def _explain_contractor(data: EnterpriseData, key: StockKey) -> str:
    contract = data.contracts[key.site, key.material]
    if not key.interval:
        in_all = data.amount(contract.total or 0, key.material)
        return f"the contractor of {key.site} makes at most {in_all} in all"
    most = data.amount(data.limits.outsourcing(contract, key.interval), key.material)
    return f"the contractor of {key.site} brings at most {most} by {data.calendar.last_day(key.interval)}"


@constraint(_explain_contractor, can_soften=True)
def contractor_limit(data: EnterpriseData, v: Variables) -> Rows:
    """Under format 2 a contractor is a supplier, with a limit for each interval and one for all of them.

    sum(sent[a,t,e] for the trips that arrive in the interval) <= capacity[s,m]
    sum(sent[a,t,e] for t, e) <= total[s,m]
    """
    loads: defaultdict[StockKey, list[Term]] = defaultdict(list)
    for key, trip in data.trips.items():
        if key.origin == CONTRACTOR:
            for interval in (data.timing.reported(trip.arrival), 0):
                loads[StockKey(key.destination, key.material, interval)] += v.on_trip[key]
    for stock, sent in loads.items():
        contract = data.contracts[stock.site, stock.material]
        most = contract.total
        if stock.interval:
            most = data.limits.outsourcing(contract, stock.interval) * data.spanned(stock.interval)
        if most is not None and most < math.inf:
            yield stock, total(sent) <= most


def _explain_minimum(data: EnterpriseData, key: OrderKey) -> str:
    least = data.amount(data.lanes[key[:3]].min_quantity, key.material)
    return f"{key.origin} sends at least {least} at a time" if key.side == "least" else ""


@constraint(_explain_minimum, can_soften=True)
def minimum_order(data: EnterpriseData, v: Variables) -> Rows:
    """An order is nothing, or at least the lane's minimum. M is more than could ever be wanted.

    min_quantity[a] * ordered[a,t] <= sum(sent[a,t,e] for e) <= M[a] * ordered[a,t]
    """
    most = most_quantities(data) if v.ordered else {}
    for key, ordered in v.ordered.items():
        lane, quantity = data.lanes[key[:3]], total(v.on_trip[key])
        big_m = lane.capacity or most[key.material]
        yield OrderKey(**key._asdict(), side="least"), quantity >= lane.min_quantity * ordered
        yield OrderKey(**key._asdict(), side="most"), quantity <= big_m * ordered


def _explain_demand(data: EnterpriseData, key: DemandKey) -> str:
    if data.case.settings.unmet_demand != "forbid":
        return ""
    classes = range(len(data.penalties[key.site, key.material]))
    quantity = sum(data.demand.get(key._replace(penalty_class=c), 0.0) for c in classes)
    wanted = f"{data.amount(quantity, key.material)} by {data.grid.last_day(key.interval)}"
    never = "" if _can_be_reached(data, key) else ", and lead times or shelf lives let none get there by then"
    return f"{key.site} must get {wanted} (unmet_demand is forbid){never}"


def _can_be_reached(data: EnterpriseData, key: DemandKey) -> bool:
    if data.sites[key.site].own:
        return key[:3] in data.lots or not data.keeps_stock(key.site, key.material)
    return any(
        (names.destination, names.material, trip.arrival) == key[:3] for names, trip in data.trips.items()
    )


@constraint(_explain_demand)
def deliveries_within_demand(data: EnterpriseData, v: Variables) -> Rows:
    """Deliveries and shortfalls add up to demand.

    The last interval's shortfall is owed only under `backlog`. Under `forbid` there is no shortfall.

        met[s,m,t,c] = due[s,m,t,c] + short[s,m,t-1,c] - short[s,m,t,c] >= 0
        sum(met[s,m,t,c] for c) = what arrives at a market, or is sold at a site of our own
    """
    backlog = data.case.settings.unmet_demand == "backlog"
    met: defaultdict[StockKey, list[Term]] = defaultdict(list)
    for key in v.short or v.due:
        owed = v.short.get(key._replace(interval=key.interval - 1), 0.0) if backlog else 0.0
        served = v.due.get(key, 0.0) + owed - v.short.get(key, 0.0)
        met[StockKey(*key[:3])].append(served)
        if v.short and len(data.penalties[key.site, key.material]) > 1:
            yield key, served >= 0
    for stock, classes in met.items():
        yield DemandKey(*stock, ALL_CLASSES), total(v.delivered.get(stock, [])) == total(classes)
