"""Where each place gets its goods, and in what shares, as a first plan has it."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from cascade_planning.enterprise.data.costs import Source, StandardCosts
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane


class Sourcing:
    """A place that the plan does not supply has its cheapest source."""

    def __init__(self, case: Case, orders: Iterable[Order]) -> None:
        self._routes = routes = Routes(case)
        used: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for order in orders:
            way = (order.line, order.task) if order.kind == "make" else (order.destination, order.material)
            used[order.origin, *way] += order.quantity
        found = {
            place: [
                each
                for each in sources
                if isinstance(each, Lane) or routes.main_output(each.task) == place[1]
            ]
            for place, sources in StandardCosts(routes).sources.items()
        }
        self.quotas: defaultdict[Place, dict[Source, float]] = defaultdict(dict)
        """The shares add up to 1."""
        for place, sources in found.items():
            sound = [
                each
                for each in sources
                if all(found.get(p) or not routes.keeps_stock(*p) for p in self.needs(each))
            ]
            amounts = {each: used[each.identity()] for each in sound if used[each.identity()]}
            amounts = amounts or dict.fromkeys(sound[:1], 1.0)
            self.quotas[place] = {each: amount / sum(amounts.values()) for each, amount in amounts.items()}
        self.lead_hours = cache(self._lead_hours)

    def needs(self, source: Source) -> list[Place]:
        """The places that a source takes from."""
        if isinstance(source, Lane):
            return [(source.origin, source.material)]
        return [(source.site, material) for material in self._routes.inputs[source.task]]

    def _lead_hours(self, place: Place, depth: int = 0) -> float:
        """From buying the first inputs until the goods are there, by the main sources."""
        routes, quotas = self._routes, self.quotas[place]
        if not quotas or not routes.keeps_stock(*place) or depth > len(self.quotas):
            return 0.0
        source = max(quotas, key=quotas.__getitem__)
        if isinstance(source, Lane):
            own = 24 * source.lead_days + routes.testing(source)
        else:
            own = processing(source) + 24 * routes.materials[place[1]].qc_days
        return own + max((self.lead_hours(each, depth + 1) for each in self.needs(source)), default=0.0)
