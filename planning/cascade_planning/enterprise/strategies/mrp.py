"""A first plan with no LP: material requirements planning against finite capacity.

Orders are taken in time order, and within an interval by margin. Each is netted against free stock along its
chain, and what is left is made in whole batches, as late as the lines' hours allow. A batch is planned only
once its inputs are reserved, so the counts can be carried out. The LP then chooses the flows for them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from cascade_planning.enterprise.data.firm import firm_counts
from cascade_planning.enterprise.data.keys import BatchKey, DemandKey, Place, StockKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.stability import last_counts
from cascade_planning.enterprise.strategies.pegging import Pegging, Request
from cascade_planning.milp.work import Meter

STOCK_TARGET = -1


def requirements_plan(
    data: Network, meter: Meter, start: Mapping[BatchKey, int] | None = None, by_due_date: bool = False
) -> Counter[BatchKey]:
    """Batch counts that serve as much of the demand that pays as a greedy pass can.

    The batches of `start` are kept as far as they can be made. Orders are taken in the order in which their
    chains must begin, so that shared intermediates are asked for in time order, or else `by_due_date`.
    """
    planner = Pegging(data, meter)
    frozen = {key: count for key, count in last_counts(data).items() if data.is_frozen(key.interval)}
    given = Counter({**(start or {}), **frozen}) | firm_counts(data)
    known = [key for key in given if key[:3] in data.line_tasks and key.interval in data.grid.intervals]
    for key in sorted(known, key=lambda key: (key.interval, data.level[key.task])):
        planner.place(key, given[key])
    policy = data.case.settings.unmet_demand
    owed: defaultdict[tuple[Place, int], float] = defaultdict(float)
    for _, _, place, interval, penalty_class in sorted(_orders(data, planner, by_due_date)):
        order = place, penalty_class
        if penalty_class == STOCK_TARGET:
            wanted = _stock_target(data, place, interval) - owed[order]
            owed[order] += planner.serve(Request(place, interval, wanted, interval))
            continue
        wanted = data.demand.get(DemandKey(*place, interval, penalty_class), 0.0) + owed[order]
        pays = planner.margin(place, penalty_class) > 0 or policy == "forbid"
        served = planner.serve(Request(place, interval, wanted, interval, pays))
        owed[order] = wanted - served if policy == "backlog" else 0.0
    return planner.batches()


def _orders(
    data: Network, planner: Pegging, by_due_date: bool
) -> Iterator[tuple[int, float, Place, int, int]]:
    """Each with what it is sorted by: the interval in which its chain must start, and its margin."""
    for place, penalties in data.penalties.items():
        lead = 0 if by_due_date else planner.sourcing.lead(place)
        for penalty_class in range(len(penalties)):
            margin = planner.margin(place, penalty_class)
            for interval in data.grid.intervals:
                yield interval - lead, -margin, place, interval, penalty_class
    for store in data.stores:
        place = store.site, store.material
        if not store.on_demand and (store.closing_stock or data.weights.safety_penalty(place)):
            lead = 0 if by_due_date else planner.sourcing.lead(place)
            for interval in data.grid.intervals:
                yield interval - lead, math.inf, place, interval, STOCK_TARGET


def _stock_target(data: Network, place: Place, interval: int) -> float:
    closing = data.storage(*place).closing_stock if interval == data.timing.closing else 0.0
    return max(data.weights.safety_stock(StockKey(*place, interval)), closing)
