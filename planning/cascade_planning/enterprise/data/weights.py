"""What the model charges for demand that is short and for stock under its target.

Under format 2 some things come before money, in this order: a lower priority, demand with no penalty, and
safety stock with no penalty. Each gets a weight that outweighs what it could cost. The weights steer the
search alone: a plan's objective holds only the penalties that the case states.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property

from cascade_planning.domain.dated_limits import DaysOfCover
from cascade_planning.domain.recipe_graph import equivalents
from cascade_planning.enterprise.data.costs import Source, StandardCosts
from cascade_planning.enterprise.data.dated_timing import SECOND, DatedTiming
from cascade_planning.enterprise.data.keys import DemandKey, Place, StockKey
from cascade_planning.enterprise.data.timing import DemandClass, Timing
from cascade_schemas.rows import Lane, NetworkSafetyStock

MONTH = 30.0
"""Days. A weight that is charged by the day adds up to its whole amount in this time."""
OUTWEIGHS = 10.0
MOST_TIMES_WORTH = 1e4
"""Beyond this a weight would cost the solver its accuracy."""
PRIORITY_RANGE = 1e5
NET_SHARE = 0.5
"""About the least that a sale keeps of its price, after freight, duty and tax."""
TIE_BREAK = 1e-5
"""A day's charge on stock, as a share of its cost, so that nothing is done sooner than it need be."""


class Weights:
    """Under format 1, the penalties that the case states."""

    def __init__(self, timing: Timing, classes: Mapping[Place, list[DemandClass]]) -> None:
        self._routes, self._timing, self._classes = timing.routes, timing, classes

    def shortage(self, key: DemandKey) -> float:
        """For a unit that is lost, or in the backlog at the end of an interval."""
        return self._classes[key[:2]][key.penalty_class].penalty

    def urgency(self, place: Place, penalty_class: int) -> float:
        """About what serving a unit saves."""
        return self._classes[place][penalty_class].penalty

    def safety_stock(self, key: StockKey) -> float:
        """The quantity to hold, as far as falling below it is charged."""
        store = self._routes.storage(key.site, key.material)
        return store.safety_stock if store.safety_penalty else 0.0

    def safety_penalty(self, place: Place) -> float:
        """For a unit and day below it."""
        return self._routes.storage(*place).safety_penalty

    def network_penalty(self, row: NetworkSafetyStock) -> float:
        """For a unit and day below a network safety stock."""
        return row.safety_penalty

    def refill(self, place: Place) -> float:
        """For a unit of safety stock that is missing when the plan ends."""
        return 0.0

    def network_refill(self, row: NetworkSafetyStock) -> float:
        """The same, for a network safety stock."""
        return max(self.refill((site, row.material)) for site in self._routes.case.own_sites())

    def earliness(self, place: Place) -> float:
        """For a unit and day in stock, beside its holding cost."""
        return 0.0


class DatedWeights(Weights):
    """Format 2's rule that service comes first unless it is priced."""

    def __init__(
        self, timing: DatedTiming, classes: Mapping[Place, list[DemandClass]], costs: StandardCosts
    ) -> None:
        super().__init__(timing, classes)
        self._dated, self._costs = timing, costs
        self._cover = DaysOfCover(self._routes, self._routes.demand_lines)
        self._varying = {(row.site, row.material) for row in self._routes.case.storage_limits}
        self._backlog = self._routes.case.settings.unmet_demand == "backlog"
        self._due = {(*key, terms) for key, terms, _ in timing.demand()}
        self._safety_penalties: dict[Place, float] = {}

    def shortage(self, key: DemandKey) -> float:
        """For a unit that is lost, or in the backlog until the next checkpoint."""
        timing, place = self._dated, (key.site, key.material)
        terms, first = self._classes[place][key.penalty_class], self._first[place][key.penalty_class]
        hoarding = self._hoarding.get(place, 0.0)
        first += self._closing_hoard[place] if not self._backlog or key.interval == timing.grid.count else 0.0
        if not self._backlog:
            left = (timing.grid.edges[-1] - timing.at(place, key.interval)) / 24
            return terms.penalty + first + hoarding * (left + timing.days_held(place, timing.grid.count))
        days = timing.days_held(place, key.interval)
        stated = terms.penalty / self._routes.calendar.days(timing.reported(key.interval))
        daily = max(stated + first / MONTH, hoarding, OUTWEIGHS * TIE_BREAK * self._worth(place))
        missed = (*key[:3], terms) in self._due or key.interval == timing.grid.count
        return daily * days + (first if missed else 0.0)

    def urgency(self, place: Place, penalty_class: int) -> float:
        """About what serving a unit saves."""
        return super().urgency(place, penalty_class) + self._first[place][penalty_class]

    def safety_stock(self, key: StockKey) -> float:
        """The quantity to hold from a checkpoint until the next."""
        routes, place = self._routes, (key.site, key.material)
        hour, store = self._dated.at(place, key.interval), routes.storage(*place)
        if place not in self._varying and not store.safety_days:
            return store.safety_stock
        until = max(hour, min(self._dated.at(place, key.interval + 1), hour + 24 * MONTH) - SECOND)
        stated = (
            routes.limits.safety_stock(*place, routes.calendar.moment(each).date()) for each in (hour, until)
        )
        return max(*stated, *(self._cover.quantity(*place, each) for each in (hour, until)))

    def safety_penalty(self, place: Place) -> float:
        """The stated one, or else enough to pay for making and holding the stock."""
        if place not in self._safety_penalties:
            store = self._routes.storage(*place)
            most = max(self.safety_stock(StockKey(*place, t)) for t in self._dated.grid.intervals)
            weight = store.safety_penalty or self._stock_weight(place, most) if most else 0.0
            self._safety_penalties[place] = weight
        return self._safety_penalties[place]

    def network_penalty(self, row: NetworkSafetyStock) -> float:
        """The stated one, or else enough to pay for making and holding the stock."""
        places = [(site, row.material) for site in self._routes.case.own_sites()]
        return row.safety_penalty or max(self._stock_weight(place, row.safety_stock) for place in places)

    def refill(self, place: Place) -> float:
        """The business goes on, so what a plan drains at its end has to be made again."""
        return self._dearest.get(place, 0.0)

    def earliness(self, place: Place) -> float:
        """For a unit and day in stock, beside its holding cost."""
        return TIE_BREAK * max(self._costs.cost.get(place, 0.0), self._costs.book_value.get(place, 0.0), 0.1)

    def _stock_weight(self, place: Place, quantity: float) -> float:
        cost = self._dearest.get(place, 0.0) + self._fixed.get(place, 0.0) / max(quantity / 10, 1e-9)
        cost = min(cost, MOST_TIMES_WORTH / 100 * self._worth(place)) + 0.01
        days = min(MONTH, (self._routes.horizon - self._routes.now) / 24 / 4)
        return 2 * (cost / days + self._routes.storage(*place).holding_cost)

    def _worth(self, place: Place) -> float:
        return max(
            self._prices[place], self._dearest.get(place, 0.0), self._routes.materials[place[1]].price, 0.01
        )

    @cached_property
    def _prices(self) -> defaultdict[Place, float]:
        routes, prices = self._routes, defaultdict[Place, float](float)
        for key in routes.lanes:
            terms = routes.trade.terms(*key, routes.calendar.periods[0])
            prices[key[1:]] = max(prices[key[1:]], terms.high)
        return prices

    @cached_property
    def _dearest(self) -> dict[Place, float]:
        """The cost of a unit by its dearest chain, held for the whole horizon."""
        routes = self._routes

        def cost(place: Place, found: dict[Place, float]) -> float:
            costs = [
                self._step_cost(source, place[1])
                + sum(
                    content * found.get(other, 0.0) for other, content in self._costs.inputs(source, place[1])
                )
                for source in self._costs.sources.get(place, ())
            ]
            return max(costs, default=0.0) + routes.storage(*place).holding_cost * MONTH

        return self._costs.along_chains(lambda place, found: cost(place, found) if place[0] else 0.0)

    def _step_cost(self, source: Source, material: str) -> float:
        routes = self._routes
        if not isinstance(source, Lane):
            return source.batch_cost / routes.made_by(source)[material]
        key = source.origin, source.destination, material
        terms = [routes.trade.terms(*key, period) for period in routes.calendar.periods]
        bought = not routes.sites[source.origin].own
        return source.freight_cost + max(each.duty + bought * each.low for each in terms)

    @cached_property
    def _fixed(self) -> dict[Place, float]:
        """What the least amount can cost: a whole campaign or a minimum order at each step of a chain."""
        routes, set_ups = self._routes, self._dated.pools.set_ups

        def least_lot(source: Source, material: str, found: dict[Place, float]) -> float:
            inputs = self._costs.inputs(source, material)
            unit = self._step_cost(source, material) + sum(c * self._dearest.get(p, 0.0) for p, c in inputs)
            upstream = sum(found.get(other, 0.0) for other, _ in inputs)
            if isinstance(source, Lane):
                return upstream + unit * source.min_quantity
            set_up = set_ups[source.identity()].cost if source.identity() in set_ups else 0.0
            return (
                upstream + 2 * set_up + unit * routes.made_by(source)[material] * max(1, source.min_batches)
            )

        return self._costs.along_chains(
            lambda place, found: max(
                (least_lot(source, place[1], found) for source in self._costs.sources.get(place, ())),
                default=0.0,
            )
        )

    @cached_property
    def _hoarding(self) -> dict[Place, float]:
        """A little more than a day's gain from keeping a unit back in some safety stock upstream."""
        return self._kept_back(self.safety_penalty, self.network_penalty)

    @cached_property
    def _closing_hoard(self) -> dict[Place, float]:
        """By how much the refill that keeping a unit back saves could exceed what selling it earns."""
        saved = self._kept_back(
            lambda place: self.refill(place) if self.safety_penalty(place) else 0.0, self.network_refill
        )
        return {place: max(0.0, each - NET_SHARE * self._prices[place]) for place, each in saved.items()}

    def _kept_back(
        self, own: Callable[[Place], float], shared: Callable[[NetworkSafetyStock], float]
    ) -> dict[Place, float]:
        routes, network = self._routes, defaultdict[str, float](float)
        for row in routes.case.network_safety_stock:
            for material, worth in equivalents(routes, row.material).items():
                network[material] += worth * shared(row)

        def gain(place: Place, found: dict[Place, float]) -> float:
            here = own(place) + network[place[1]] if routes.keeps_stock(*place) else 0.0
            upstream = [
                sum(
                    content * found.get(other, 0.0) for other, content in self._costs.inputs(source, place[1])
                )
                for source in self._costs.sources.get(place, ())
            ]
            return max([1.1 * here, *upstream])

        found = self._costs.along_chains(gain)
        return {place: gain(place, found) for place in self._classes}

    @cached_property
    def _first(self) -> dict[Place, list[float]]:
        """By class of demand, the weight of a unit that comes before money."""
        settings = self._routes.case.settings
        first = {
            place: [self._service(place) * (settings.service_first and not each.penalty) for each in classes]
            for place, classes in self._classes.items()
        }
        ranks = sorted(
            {each.priority for classes in self._classes.values() for each in classes}, reverse=True
        )
        step = max(2.0, min(100.0, PRIORITY_RANGE ** (1 / max(1, len(ranks) - 1))))
        floor = 0.0
        for rank in ranks:
            highest = floor
            for place, classes in self._classes.items():
                for number in (n for n, each in enumerate(classes) if each.priority == rank):
                    first[place][number] += floor
                    highest = max(highest, first[place][number] + self._stake(place, classes[number]))
            floor = min(step * highest, 1e12)
        return first

    def _stake(self, place: Place, terms: DemandClass) -> float:
        """The most that serving a unit can be worth in money and in safety stock."""
        calendar = self._routes.calendar
        per_month = max(1.0, MONTH / calendar.days(calendar.first)) if self._backlog else 1.0
        days = MONTH if self._backlog else (self._dated.grid.edges[-1] - calendar.now) / 24
        return self._worth(place) + terms.penalty * per_month + self._hoarding.get(place, 0.0) * days

    def _service(self, place: Place) -> float:
        """Enough to pay a whole campaign for an order's last unit, and to outbid any priced demand."""
        worth = self._worth(place)
        lot = min(2 * self._fixed.get(place, 0.0) / self.resolution[place], MOST_TIMES_WORTH * worth)
        return OUTWEIGHS * (worth + self._highest_priced) + lot

    @cached_property
    def _highest_priced(self) -> float:
        classes = ((place, each) for place, found in self._classes.items() for each in found if each.penalty)
        return max((self._stake(*pair) for pair in classes), default=0.0)

    @cached_property
    def resolution(self) -> dict[Place, float]:
        """The least quantity that is worth a campaign. It is a power of ten, so that it seldom changes."""
        least: dict[Place, float] = {}
        for key, _, quantity in self._dated.demand():
            least[key[:2]] = min(least.get(key[:2], math.inf), quantity)
        return {place: min(1.0, 10 ** math.floor(math.log10(each) - 1)) for place, each in least.items()}
