"""The shortfalls that real lead times alone account for, with no limit on lines or lanes."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.replay.calendar import instant
from cascade_planning.enterprise.replay.flows import Flows
from cascade_planning.enterprise.replay.store import DUST


class Route(NamedTuple):
    """The first hour at which goods can be used at a place, and the waits that make it so."""

    hour: float
    waits: tuple[str, ...] = ()


class Step(NamedTuple):
    """A lane, a contractor or a task: one way for a place to get its material."""

    place: Place
    sources: tuple[Place, ...]
    waits: tuple[tuple[float, str], ...]
    """Their hours, and the words for them."""


class LeadTimes:
    """Stock counts as a source if some of it is left when the demand is due, or is still to arrive."""

    def __init__(self, flows: Flows) -> None:
        self._flows = flows
        self._chains: dict[Place, list[Step]] = {}
        self._routes: dict[tuple[Place, frozenset[tuple[Place, float]]], Route | None] = {}
        self._levels: dict[Place, tuple[list[float], list[float]]] = {}

    def cause(self, place: Place, due: float, short_until: float) -> str:
        """Why nothing more can be at the place by `short_until`, or blank if something could."""
        unhurried = self._soonest(place, frozenset())
        if unhurried is None or unhurried.hour <= short_until:
            return ""
        route = self._soonest(place, self._spare(place, due))
        if route is None or route.hour <= short_until or not route.waits:
            return ""
        calendar = self._flows.calendar
        when = "within the horizon"
        if route.hour <= calendar.horizon:
            when = f"before {calendar.grid.moment(route.hour).date()}"
        return f"the lead time of {', then '.join(route.waits)} lets no more arrive {when}"

    def _spare(self, place: Place, due: float) -> frozenset[tuple[Place, float]]:
        """Each place upstream that could have had more for this demand, and from which hour."""
        flows = self._flows
        upstream = {place, *(source for step in self._chain(place) for source in step.sources)}
        holding = [source for source in upstream if self._level(source, due) > DUST]
        held = {(source, flows.stores[source].first_released) for source in holding}
        coming = {(source, hour) for source, hour in flows.opening if source in upstream and hour > due}
        return frozenset(held | coming)

    def _level(self, place: Place, hour: float) -> float:
        if place not in self._levels:
            store = self._flows.stores.get(place)
            changes = sorted(store.changes) if store else []
            levels = list(accumulate((change for _, change in changes), initial=0.0))
            self._levels[place] = [at for at, _ in changes], levels
        hours, levels = self._levels[place]
        return levels[bisect_right(hours, hour)]

    def _soonest(self, place: Place, stock: frozenset[tuple[Place, float]]) -> Route | None:
        if (place, stock) not in self._routes:
            routes: dict[Place, Route] = {}
            self._shorten(routes, self._chain(place))
            # Stock that came by the quickest route is no quicker, and the route says why.
            for source, hour in stock:
                if source not in routes or hour < routes[source].hour:
                    routes[source] = Route(hour)
            self._shorten(routes, self._chain(place))
            self._routes[place, stock] = routes.get(place)
        return self._routes[place, stock]

    def _shorten(self, routes: dict[Place, Route], steps: list[Step]) -> None:
        changed = True
        while changed:
            changed = False
            for step in steps:
                route = _after(step, routes, self._flows.calendar.now)
                if route and (step.place not in routes or route.hour < routes[step.place].hour):
                    routes[step.place], changed = route, True

    def _chain(self, place: Place) -> list[Step]:
        """All the steps that lead to a place, the furthest first."""
        if place not in self._chains:
            steps, seen, waiting = [], {place}, [place]
            while waiting:
                for step in self._steps[waiting.pop()]:
                    steps.append(step)
                    waiting += [source for source in step.sources if source not in seen]
                    seen.update(step.sources)
            self._chains[place] = steps[::-1]
        return self._chains[place]

    @cached_property
    def _steps(self) -> defaultdict[Place, list[Step]]:
        flows, lookup = self._flows, self._flows.lookup
        steps = [Step((row.site, row.material), (), ()) for row in lookup.case.storage if row.on_demand]
        for (origin, destination, material), lane in flows.lanes.items():
            days = lane.lead_days
            trip = 24 * days, f"{_days(days)} for {material} from {origin} to {destination}"
            if lookup.sites[origin].own:
                steps.append(Step((destination, material), ((origin, material),), (trip,)))
            else:
                steps.append(Step((destination, material), (), (trip, self._testing(material))))
        for (site, material), contract in flows.contracts.items():
            words = f"{_days(contract.lead_days)} for {material} from a contractor to {site}"
            steps.append(Step((site, material), (), ((24 * contract.lead_days, words),)))
        for way in lookup.ways.values():
            hours = way.processing_hours or way.cycle_hours
            batch = hours, f"{hours:g} hour{'s' * (hours != 1)} for a batch of {way.task} at {way.site}"
            inputs = tuple((way.site, material) for material in lookup.inputs[way.task])
            steps += [
                Step((way.site, m), inputs, (batch, self._testing(m))) for m in lookup.outputs[way.task]
            ]
        by_place = defaultdict(list)
        for step in steps:
            by_place[step.place].append(step)
        return by_place

    def _testing(self, material: str) -> tuple[float, str]:
        days = self._flows.lookup.materials[material].qc_days
        return 24 * days, f"{_days(days)} for quality control of {material}"


def _after(step: Step, routes: dict[Place, Route], now: float) -> Route | None:
    """The route through a step, if all its sources can be reached."""
    if not all(source in routes for source in step.sources):
        return None
    hour, waits = max((routes[source] for source in step.sources), default=Route(now))
    hour += sum(hours for hours, _ in step.waits)
    return Route(instant(hour), (*waits, *(words for hours, words in step.waits if hours)))


def _days(days: float) -> str:
    return f"{days:g} day{'s' * (days != 1)}"
