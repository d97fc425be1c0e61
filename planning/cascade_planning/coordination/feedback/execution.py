"""The sites' campaigns as they would really run: each on what the others send, when they send it."""

from collections.abc import Iterator, Mapping

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import from_plan
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_schemas.campaigns import Arrival, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


def executed(
    case: Case, targets: Mapping[str, SiteTargets], planned: Mapping[str, CampaignPlan]
) -> dict[str, CampaignPlan]:
    """No campaign starts sooner than planned. Orders from suppliers are cut where they would find no room."""
    sites = {name: Site(case, name, targets[name]) for name in planned}
    agendas = {name: from_plan(site, planned[name]) for name, site in sites.items()}
    plans = dict(planned)
    # Each pass settles one more hop along the chain, or one more interval round a cycle of sites.
    for _ in range(2 + len(sites) * max(len(site.intervals) for site in sites.values())):
        settled = True
        for name, site in sites.items():
            arrivals = [*_from_suppliers(site, plans[name]), *_from_our_sites(site, plans)]
            if tuple(arrivals) != plans[name].arrivals:
                plans[name] = plan_from(dispatch(Site(case, name, targets[name], arrivals), agendas[name]))
                settled = False
        if settled:
            break
    return plans


def _from_our_sites(site: Site, plans: Mapping[str, CampaignPlan]) -> Iterator[Arrival]:
    lead = {
        (lane.origin, lane.material): lane.lead_days
        for lane in site.case.lanes
        if lane.destination == site.name
    }
    for sent in (sent for name, plan in plans.items() if name != site.name for sent in plan.dispatches):
        if sent.destination == site.name:
            hour = site.calendar.end(sent.interval) + 24 * lead[sent.site, sent.material]
            if hour <= site.horizon + INSTANT:
                yield Arrival(
                    site=site.name,
                    origin=sent.site,
                    arrives=site.calendar.moment(hour),
                    released=site.calendar.moment(hour),
                    **sent.model_dump(include={"material", "quantity", "expires"}),
                )


def _from_suppliers(site: Site, plan: CampaignPlan) -> Iterator[Arrival]:
    over = {(row.material, row.interval): row.quantity for row in plan.deliveries if row.kind == "overflow"}
    least = {
        (lane.origin, lane.material): lane.min_quantity
        for lane in site.case.lanes
        if lane.destination == site.name
    }
    for row in (row for row in plan.arrivals if not site.sites[row.origin].own):
        key = row.material, site.calendar.first_ending_from(site.hour(row.arrives))
        cut = min(over.get(key, 0.0), max(0.0, row.quantity - least[row.origin, row.material]))
        over[key] = over.get(key, 0.0) - cut
        if left := tidy(row.quantity - cut):
            yield row.model_copy(update={"quantity": left})
