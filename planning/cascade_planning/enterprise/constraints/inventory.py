"""Lots in stock."""

import math
from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.domain.recipe_graph import equivalents
from cascade_planning.enterprise.data.keys import CoverKey, LotKey, StockKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.variables import Variables, Weighted
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Key, Rows, Term, constraint


def _outputs(data: EnterpriseData, v: Variables) -> Iterator[tuple[LotKey, float, Term]]:
    """Each lot that batches make, the quantity per batch, and the batches."""
    per_batch = {key: data.made_by(row) for key, row in data.line_tasks.items()}
    for key, batches in v.batches.items():
        row = data.line_tasks[key[:3]]
        for material, quantity in per_batch[key[:3]].items():
            lot = data.timing.made_lot(row, material, key.interval)
            yield (
                LotKey(key.site, material, data.timing.stocked(row, material, key.interval), lot),
                quantity,
                batches,
            )


def _outflows(data: EnterpriseData, v: Variables) -> defaultdict[Key, Weighted]:
    """By lot: what leaves it, less what enters it."""
    flows: defaultdict[Key, Weighted] = defaultdict(list)
    for key, quantity, batches in _outputs(data, v):
        flows[key].append((-quantity, batches))
    for (origin, destination, material, interval), trip in data.trips.items():
        for lot in trip.lots:
            sent = v.sent[origin, destination, material, interval, lot]
            flows[origin, material, trip.departure, lot].append((1.0, sent))
            flows[destination, material, trip.arrival, lot].append((-1.0, sent))
    for key, taken in (*v.used.items(), *v.sold.items(), *v.discarded.items()):
        flows[key].append((1.0, taken))
    for stock, needs in v.needs.items():
        lots = data.lots.get(stock, [])
        if len(lots) == 1:
            flows[(*stock, lots[0])] += needs
    return flows


def _explain_balance(data: EnterpriseData, key: LotKey) -> str:
    rows = [row for row in data.case.stock if (row.site, row.material) == key[:2]]
    opening = data.amount(sum(row.quantity for row in rows), key.material)
    return f"{key.site} starts with {opening}, and must store what it makes or receives and does not pass on"


@constraint(_explain_balance)
def no_negative_stock(data: EnterpriseData, v: Variables) -> Rows:
    """Each lot balances, and is never negative. What is made or bought in an interval is one new lot.

    inventory[s,m,t,e] = inventory[s,m,t-1,e] + opening[s,m,t,e] + made[s,m,t,e]
                         + sum(sent[a,t',e] for the trips that arrive at s in t)
                         - sum(sent[a,t,e] for the lanes from s) - used[s,m,t,e] - sold[s,m,t,e]
                         - discarded[s,m,t,e]
    made[s,m,t,e] = sum(output[k,m] * yield[s,l,k] * batch_size[s,l,k] * batches[s,l,k,t] for l, k)
    """
    flows = _outflows(data, v)
    for key, inventory in v.inventory.items():
        site, material, interval, lot = key
        terms = [(1.0, inventory), *flows[key]]
        before = v.inventory.get((site, material, interval - 1, lot))
        if before is not None:
            terms.append((-1.0, before))
        yield key, linear(terms) == data.opening.get(key[:3], {}).get(lot, 0.0)


def _explain_capacity(data: EnterpriseData, key: StockKey) -> str:
    capacity = data.limits.capacity(key.site, key.material, data.timing.reported(key.interval))
    return f"{key.site} can hold at most {data.amount(capacity, key.material)}"


@constraint(_explain_capacity, can_soften=True)
def storage_capacity(data: EnterpriseData, v: Variables) -> Rows:
    """The stock that is carried over from one of the case's intervals fits the store.

    held[s,m,t] = sum(inventory[s,m,t,e] for e > t) <= capacity[s,m]
    """
    for store in data.stores:
        for reported, intervals in data.by_report.items():
            key = StockKey(store.site, store.material, intervals[-1])
            capacity = data.limits.capacity(store.site, store.material, reported)
            if capacity < math.inf:
                yield key, v.held(key) <= capacity


@constraint(can_soften=True)
def safety_stock(data: EnterpriseData, v: Variables) -> Rows:
    """Stock under a site's safety stock is measured, so that it can be charged.

    held[s,m,t] + below_safety[s,m,t] >= safety_stock[s,m]
    """
    for key, below in v.below_safety.items():
        yield key, v.held(key) + below >= data.weights.safety_stock(key)


@constraint(can_soften=True)
def network_safety_stock(data: EnterpriseData, v: Variables) -> Rows:
    """A product's network safety stock may be held anywhere, as the product or as its precursors.

    sum(equivalent[m',m] * cover[m',m,t] for m) + uncovered[m',t] >= network_safety_stock[m']
    """
    for row in data.case.network_safety_stock:
        worth = equivalents(data, row.material)
        for interval in data.grid.intervals:
            key = CoverKey(row.material, row.material, interval)
            covered = linear((worth[m], v.cover[row.material, m, interval]) for m in worth)
            yield key, covered + v.uncovered[key] >= row.safety_stock


@constraint()
def network_cover(data: EnterpriseData, v: Variables) -> Rows:
    """A precursor of several products is shared out among them, so that no unit counts twice.

    sum(cover[m',m,t] for m') <= sum(held[s,m,t] for s)
    """
    shares: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
    for key, cover in v.cover.items():
        shares[key.material, key.interval].append(cover)
    sites = data.case.own_sites()
    for (material, interval), covers in shares.items():
        held = total(v.held(StockKey(site, material, interval)) for site in sites)
        yield (material, interval), total(covers) <= held


def _explain_closing(data: EnterpriseData, key: StockKey) -> str:
    wanted = data.storage(key.site, key.material).closing_stock
    return f"{key.site} must close with {data.amount(wanted, key.material)}"


@constraint(_explain_closing, can_soften=True)
def closing_stock(data: EnterpriseData, v: Variables) -> Rows:
    """The horizon ends with the closing stock. It may fall short only where that has a penalty.

    held[s,m,T] + below_closing[s,m] >= closing_stock[s,m]
    """
    for store in data.case.storage:
        if store.closing_stock and not store.on_demand:
            key = StockKey(store.site, store.material, data.timing.closing)
            yield key, v.held(key) + v.below_closing.get(key, 0.0) >= store.closing_stock


def _untested(data: EnterpriseData, v: Variables) -> Iterator[tuple[LotKey, float, Term]]:
    """New goods, with the hour from which they wait. A batch may end as late as its interval does."""
    for key, quantity, batches in _outputs(data, v):
        if data.materials[key.material].qc_days:
            yield key, data.grid.end(key.interval), quantity * batches
    for (origin, destination, material, interval), trip in data.trips.items():
        if data.materials[material].qc_days and not data.sites[origin].own:
            arrives = data.grid.end(interval) + 24 * trip.lane.lead_days
            for lot in trip.lots:
                sent = v.sent[origin, destination, material, interval, lot]
                yield LotKey(destination, material, trip.arrival, lot), arrives, sent


def _explain_wait(data: EnterpriseData, key: LotKey) -> str:
    days = data.materials[key.material].qc_days
    return f"new {key.material} waits {days:g} days for quality control at {key.site}"


@constraint(_explain_wait)
def quality_control(data: EnterpriseData, v: Variables) -> Rows:
    """What is made or bought stays in stock until quality control releases it.

    Under format 2 there are no such rows: the wait is part of the time that goods take to come into stock.

    inventory[s,m,t,e] >= sum(what was made at s or bought for s of lot e, and is released after t)
    """
    grid = data.grid
    waiting: defaultdict[LotKey, list[Term]] = defaultdict(list)
    for key, since, quantity in () if data.dated else _untested(data, v):
        if data.keeps_stock(key.site, key.material):
            hour = min(since + 24 * data.materials[key.material].qc_days, grid.end(grid.count + 1))
            for interval in range(key.interval, min(grid.first_ending_from(hour), key.lot.expiry + 1)):
                waiting[key._replace(interval=interval)].append(quantity)
    for key, quantities in waiting.items():
        yield key, v.inventory.get(key, 0.0) >= total(quantities)
