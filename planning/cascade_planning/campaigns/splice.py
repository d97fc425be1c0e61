"""Between a site's campaigns and the enterprise's make orders, under format 2."""

from collections.abc import Iterable, Sequence

from cascade_planning.campaigns.data.seconds import ROUNDING
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, from_orders
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_schemas.campaigns import Arrival, Campaign, CampaignPlan, PlacedDowntime
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.targets import SiteTargets


def replacements(
    case: Case, site: str, targets: SiteTargets, plan: CampaignPlan
) -> tuple[list[Order], list[Campaign]]:
    """The make orders that the site's plan does not run as they are, and its campaigns that take their place.

    An order that ends after the site's horizon stands, unless the site could not start it on time. It then
    gives way to the site's campaigns, and to its own batches that start after the horizon, if it has any.
    """
    facts = Site(case, site, targets)
    cycles = {key[1:]: row.cycle_hours for key, row in facts.ways.items() if key[0] == site}
    rows = {(r.line, r.task, r.mode, round(r.start_hour, 5), r.batches): r for r in plan.campaigns}
    replaced, rests = [], []
    for order in targets.orders:
        if order.kind != "make":
            continue
        start, cycle = facts.hour(order.start), cycles[order.line, order.task, order.mode]
        within = sum(start + n * cycle <= facts.horizon + ROUNDING for n in range(order.batches or 0))
        if within and not rows.pop((order.line, order.task, order.mode, round(start, 5), within), None):
            replaced.append(order)
            rests += _rest(facts, order, within)
    return replaced, [*rows.values(), *rests]


def _rest(site: Site, order: Order, within: int) -> list[Campaign]:
    spec, batches = site.ways[site.name, order.line, order.task, order.mode], (order.batches or 0) - within
    if not batches:
        return []
    starts = site.grid.moment(site.hour(order.start) + within * spec.cycle_hours)
    rest = Campaign(
        site=site.name,
        line=order.line,
        task=order.task,
        mode=order.mode,
        start_hour=site.hour(starts),
        end_hour=site.hour(order.end),
        batches=batches,
        quantity=batches * spec.batch_size,
        starts=starts,
        ends=order.end,
    )
    return [rest]


def as_ordered(
    case: Case,
    site: str,
    targets: SiteTargets,
    arrivals: Sequence[Arrival],
    orders: Iterable[Order],
    placed_downtime: Iterable[PlacedDowntime] = (),
) -> CampaignPlan:
    """The site's tables when it runs these make orders on these arrivals, measured against its targets."""
    made = tuple(order for order in orders if order.kind == "make" and order.origin == site)
    facts = Site(
        case, site, targets.model_copy(update={"orders": made or _without_making(targets)}), arrivals
    )
    for line in facts.lines:
        line.delay = 0.0
    placed = {(row.site, row.equipment, row.kind, row.earliest): row.starts for row in placed_downtime}
    starts = [max(s.earliest, facts.hour(placed.get(s.row.identity()))) for s in facts.movable_stops]
    return plan_from(dispatch(facts, Agenda(from_orders(facts).lines, (), tuple(starts))))


def _without_making(targets: SiteTargets) -> tuple[Order, ...]:
    return tuple(order for order in targets.orders if order.kind != "make")
