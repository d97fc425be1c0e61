"""A format 2 plan as it will be run: the sites' campaigns, and after them the enterprise's own orders."""

from collections.abc import Mapping, Sequence

from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order

Campaigns = Mapping[str, CampaignPlan]


def plan_as_run(case: Case, orders: Sequence[Order], campaigns: Campaigns) -> EnterprisePlan:
    """All the tables of these orders, with movable downtime where the sites have put it."""
    return plan_of_orders(_case_as_run(case, campaigns), tuple(orders))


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
