"""Standard costs, by shortest paths through lanes and recipes. They ignore tax and capacity."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes
from cascade_schemas.rows import Lane, LineTask

Source = Lane | LineTask
MOST_PASSES = 60
"""A loop of recipes that gains material would never settle."""


class StandardCosts:
    """Each place's sources, cheapest first."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self.sources: defaultdict[Place, list[Source]] = defaultdict(list)
        for lane in routes.lanes.values():
            self.sources[lane.destination, lane.material].append(lane)
        for row in routes.case.line_tasks:
            for material in routes.outputs[row.task]:
                self.sources[row.site, material].append(row)
        self.cost: dict[Place, float] = {}
        """Of one unit, to the company as a whole. Places that nothing can supply have none."""
        self._settle_costs()
        for place, sources in self.sources.items():
            sources.sort(key=lambda source: self._cost_from(source, place[1]))

    def inputs(self, source: Source, material: str) -> list[tuple[Place, float]]:
        """What one unit from a source takes. A recycled input counts for nothing."""
        routes = self._routes
        if isinstance(source, Lane):
            return [((source.origin, material), 1.0)]
        size = source.batch_size / routes.made_by(source)[material]
        fresh = (
            pair for pair in routes.inputs[source.task].items() if pair[0] not in routes.outputs[source.task]
        )
        return [((source.site, name), ratio * size) for name, ratio in fresh]

    def along_chains(self, value: Callable[[Place, dict[Place, float]], float]) -> dict[Place, float]:
        """Work out a value for each place, upstream first, from the values found so far."""
        found: dict[Place, float] = {}
        for node in reversed(self._routes.downstream_first):
            if len(node) == 2:
                found[node[0], node[1]] = value((node[0], node[1]), found)
        return found

    @cached_property
    def book_value(self) -> dict[Place, float]:
        """About what a unit stands at on its site's books. It is never under a transfer price."""
        return self.along_chains(self._book_value)

    def _book_value(self, place: Place, found: dict[Place, float]) -> float:
        routes = self._routes
        if not routes.keeps_stock(*place):
            return 0.0
        transfers, others = list[float](), list[float]()
        for source in self.sources.get(place, ()):
            taken = sum(content * found.get(other, 0.0) for other, content in self.inputs(source, place[1]))
            if isinstance(source, Lane):
                key = source.origin, source.destination, source.material
                terms = routes.trade.terms(*key, routes.calendar.periods[0])
                price = terms.high if routes.trade.is_priced(*key) else taken
                landed = price * (1 + terms.duty_rate) + terms.duty_per_unit + source.freight_cost
                (transfers if routes.sites[source.origin].own else others).append(landed)
            elif routes.main_output(source.task) == place[1]:
                others.append(taken + source.batch_cost / routes.made_by(source)[place[1]])
        return max([min(others, default=0.0), *transfers])

    def _unit_cost(self, place: Place) -> float:
        return self.cost.get(place, math.inf) if self._routes.keeps_stock(*place) else 0.0

    def _cost_from(self, source: Source, material: str) -> float:
        routes = self._routes
        if isinstance(source, Lane):
            terms = routes.trade.terms(
                source.origin, source.destination, material, routes.calendar.periods[0]
            )
            price = 0.0 if routes.sites[source.origin].own else terms.low
            return self._unit_cost((source.origin, material)) + price + terms.duty + source.freight_cost
        cost = source.batch_cost
        for name, ratio in routes.inputs[source.task].items():
            unit = self._unit_cost((source.site, name))
            # A recycled input has no cost until the task that gives it back has one.
            cost += 0.0 if name in routes.outputs[source.task] else ratio * source.batch_size * unit
        return cost / (routes.made_by(source)[material] or math.nan)

    def _settle_costs(self) -> None:
        for _ in range(min(len(self.sources) + 1, MOST_PASSES)):
            changed = False
            for place, sources in self.sources.items():
                cost = min(self._cost_from(source, place[1]) for source in sources)
                if cost < self.cost.get(place, math.inf) * (1 - 1e-6):
                    self.cost[place], changed = cost, True
            if not changed:
                return
