"""How soon goods can be anywhere, with no limit on lines or lanes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.network import Network
from cascade_schemas.rows import Lane


class Route(NamedTuple):
    """The first interval in which goods can be at a place, and the lanes whose lead times make it so."""

    interval: int
    lanes: tuple[Lane, ...] = ()


def soonest(network: Network, stocked: Collection[Place]) -> dict[Place, Route]:
    """From suppliers, and from the opening stock at the `stocked` places."""
    at_once = Route(network.grid.first)
    routes = {(origin, material): at_once for origin, _, material in network.lanes}
    routes = {place: route for place, route in routes.items() if not network.sites[place[0]].own}
    routes |= {(store.site, store.material): at_once for store in network.case.storage if store.on_demand}
    offers = [(key[:2], Route(key.interval)) for key in network.opening if key[:2] in stocked]
    while True:
        changed = False
        for place, route in (*offers, *_onward(network, routes)):
            if place not in routes or route.interval < routes[place].interval:
                routes[place], changed = route, True
        if not changed:
            return routes


def lead_time_words(network: Network, route: Route) -> str:
    """Why nothing can come sooner, for a planner."""
    legs = [
        f"{lane.lead_days:g} days for {lane.material} from {lane.origin} to {lane.destination}"
        for lane in route.lanes
    ]
    grid = network.grid
    when = "within the horizon" if route.interval > grid.count else f"before {grid.last_day(route.interval)}"
    return f"the lead time of {', then '.join(legs)} lets no more arrive {when}"


def _onward(network: Network, routes: dict[Place, Route]) -> Iterator[tuple[Place, Route]]:
    for (origin, destination, material), lane in network.lanes.items():
        if (origin, material) in routes:
            interval, lanes = routes[origin, material]
            lanes = (*lanes, lane) if lane.lead_days else lanes
            yield (destination, material), Route(network.arrival(lane, interval), lanes)
    for row in network.case.line_tasks:
        inputs = [(row.site, material) for material in network.inputs[row.task]]
        if all(place in routes for place in inputs):
            arrivals = [routes[place] for place in inputs] or [Route(network.grid.first)]
            latest = max(arrivals, key=lambda route: route.interval)
            for material in network.outputs[row.task]:
                yield (row.site, material), latest
