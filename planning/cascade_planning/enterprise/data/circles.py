"""The lanes between our sites on which goods could come back to where they were."""

from collections import defaultdict
from collections.abc import Mapping

from cascade_planning.enterprise.data.keys import Place, TradeKey
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.data.trade import Terms


def circle_charges(routes: Routes, terms: Mapping[TradeKey, Terms]) -> dict[TradeKey, float]:
    """For each such lane and period, a charge per unit that leaves no gain in going round.

    A circle moves no more income than the spread of its prices, and saves at most the highest rate on it.
    """
    onward: defaultdict[Place, list[Place]] = defaultdict(list)
    for origin, destination, material in routes.lanes:
        if routes.sites[origin].own and routes.sites[destination].own:
            onward[origin, material].append((destination, material))
    circular = {
        (origin, destination, material)
        for (origin, material), ends in onward.items()
        for destination, _ in ends
        if _reaches(onward, (destination, material), (origin, material))
    }
    keys = [key for key in terms if key[:3] in circular]
    prices: defaultdict[str, list[float]] = defaultdict(list)
    for key in keys:
        prices[key.material] += [terms[key].low, terms[key].high]
    rate = max((row.rate for row in routes.case.tax_rates), default=0.0)
    return {
        key: rate * (max(prices[key.material]) - min(prices[key.material])) + terms[key].refund + 1e-4
        for key in keys
    }


def _reaches(onward: Mapping[Place, list[Place]], start: Place, goal: Place) -> bool:
    seen, waiting = {start}, [start]
    while waiting:
        for place in onward.get(waiting.pop(), ()):
            if place not in seen:
                seen.add(place)
                waiting.append(place)
    return goal in seen
