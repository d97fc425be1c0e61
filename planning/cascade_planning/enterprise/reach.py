"""How soon goods can be anywhere, with no limit on lines or lanes."""

from collections.abc import Collection

from cascade_planning.enterprise.network import Network
from cascade_schemas.rows import Lane

Place = tuple[str, str]
Route = tuple[int, tuple[Lane, ...]]
"""The first interval, and the lanes whose lead times make it so."""


def soonest(network: Network, stocked: Collection[Place]) -> dict[Place, Route]:
    """From suppliers, and from the opening stock at the `stocked` places."""
    case, calendar = network.case, network.calendar
    routes: dict[Place, Route] = {}

    def offer(place: Place, route: Route) -> bool:
        if sooner := place not in routes or route[0] < routes[place][0]:
            routes[place] = route
        return sooner

    for lane in (lane for lane in case.lanes if not network.sites[lane.origin].own):
        offer((lane.origin, lane.material), (calendar.first, ()))
    for store in (store for store in case.storage if store.on_demand):
        offer((store.site, store.material), (calendar.first, ()))
    for site, material, interval in (slot for slot in network.opening if slot[:2] in stocked):
        offer((site, material), (interval, ()))
    changed = True
    while changed:
        changed = False
        for lane in (lane for lane in case.lanes if (lane.origin, lane.material) in routes):
            interval, lanes = routes[lane.origin, lane.material]
            hour = min(calendar.end(interval) + 24 * lane.lead_days, calendar.end(calendar.count + 1))
            route = calendar.first_ending_from(hour), (*lanes, lane) if lane.lead_days else lanes
            changed |= offer((lane.destination, lane.material), route)
        for step in case.line_tasks:
            if all((step.site, material) in routes for material in network.inputs[step.task]):
                inputs = (routes[step.site, material] for material in network.inputs[step.task])
                route = max(inputs, key=lambda route: route[0], default=(calendar.first, ()))
                for material in network.outputs[step.task]:
                    changed |= offer((step.site, material), route)
    return routes


def lead_time_words(network: Network, route: Route) -> str:
    interval, lanes = route
    legs = (
        f"{lane.lead_days:g} days for {lane.material} from {lane.origin} to {lane.destination}"
        for lane in lanes
    )
    calendar = network.calendar
    when = "within the horizon" if interval > calendar.count else f"before {calendar.last_day(interval)}"
    return f"the lead time of {', then '.join(legs)} lets no more arrive {when}"
