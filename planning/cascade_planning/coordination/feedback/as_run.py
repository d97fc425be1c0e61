"""A format 2 plan as it will be run: the sites' campaigns, and after them the enterprise's own orders."""

from collections.abc import Iterable, Mapping, Sequence

from cascade_planning.campaigns.data.supplies import promised_arrivals
from cascade_planning.campaigns.splice import as_ordered, replacements
from cascade_planning.coordination.targets.disaggregate import disaggregate
from cascade_planning.coordination.targets.subproblems import Subproblem
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.enterprise.dating.execution import execute
from cascade_planning.enterprise.dating.orders import with_their_ids
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order
from cascade_schemas.targets import Inbound

Campaigns = Mapping[str, CampaignPlan]


def plan_as_run(case: Case, orders: Sequence[Order], campaigns: Campaigns) -> EnterprisePlan:
    """All the tables of these orders, with movable downtime where the sites have put it."""
    return plan_of_orders(_case_as_run(case, campaigns), tuple(orders))


def run_together(
    case: Case, plan: EnterprisePlan, problems: Mapping[str, Subproblem], planned: Campaigns
) -> tuple[EnterprisePlan, dict[str, CampaignPlan]]:
    """The plan and the campaigns as they run. They are those given if no site has changed anything.

    What then lacks its goods is held up or dropped, and the campaigns of its site follow.
    """
    asked = _spliced(case, plan.orders, problems, planned)
    running = _case_as_run(case, planned)
    if asked == plan.orders and running.downtime == _case_as_run(case, {}).downtime:
        return plan, dict(planned)
    as_run = plan_of_orders(running, with_their_ids(execute(running, asked), plan.orders))
    return as_run, following(case, as_run, problems, planned)


def following(
    case: Case,
    as_run: EnterprisePlan,
    problems: Mapping[str, Subproblem],
    planned: Campaigns,
) -> dict[str, CampaignPlan]:
    """Each site's campaigns under `as_run`. They stand if it runs them, on the goods promised."""
    campaigns = dict(planned)
    for site, real in disaggregate(case, as_run).items():
        problem = problems[site]
        differs = any(replacements(problem.case, site, real, planned[site]))
        if differs or _receipts(real.inbound) != _receipts(problem.targets.inbound):
            arrivals, placed = promised_arrivals(Lookup(problem.case), real), planned[site].placed_downtime
            campaigns[site] = as_ordered(problem.case, site, problem.targets, arrivals, real.orders, placed)
    return campaigns


def _case_as_run(case: Case, campaigns: Campaigns) -> Case:
    """The sites' limits and the last plan guide the enterprise's search, and do not bind what is run."""
    placed = {
        (row.site, row.equipment, row.kind, row.earliest): row.starts
        for plan in campaigns.values()
        for row in plan.placed_downtime
    }
    downtime = tuple(
        row.model_copy(update={"start": placed.get(row.identity(), row.start), "latest_start": None})
        for row in case.downtime
    )
    return case.model_copy(update={"downtime": downtime, "line_limits": (), "last_orders": ()})


def _spliced(
    case: Case, orders: tuple[Order, ...], problems: Mapping[str, Subproblem], planned: Campaigns
) -> tuple[Order, ...]:
    lookup = Lookup(case)
    replaced: set[str] = set()
    added: list[Order] = []
    for site, problem in problems.items():
        old, new = replacements(problem.case, site, problem.targets, planned[site])
        replaced.update(order.order for order in old)
        added += [_order(lookup, row) for row in new]
    if not replaced and not added:
        return orders
    kept = [order for order in orders if order.order not in replaced]
    return tuple(sorted((*kept, *added), key=lambda order: order.start))


def _order(lookup: Lookup, row: Campaign) -> Order:
    """It gets its id when it is carried out."""
    material = lookup.main_output(row.task)
    made = lookup.made_by(lookup.ways[row.site, row.line, row.task, row.mode])
    return Order(
        order="",
        kind="make",
        origin=row.site,
        destination=row.site,
        material=material,
        quantity=row.batches * made.get(material, 0.0),
        start=row.starts,
        end=row.ends,
        **row.model_dump(include={"line", "task", "mode", "batches"}),
    )


def _receipts(inbound: Iterable[Inbound]) -> dict[tuple[object, ...], float]:
    lots = grouped(inbound, lambda row: (row.origin, row.material, row.arrives, row.expires))
    return {lot: round(sum(row.quantity for row in rows), 6) for lot, rows in lots.items()}
