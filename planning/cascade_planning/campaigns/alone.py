"""Campaigns for every site that has demand of its own, as one plan."""

import time

from cascade_planning.campaigns.planner import Method, plan_campaigns
from cascade_planning.domain.faults import InputError
from cascade_planning.solving.outcome import Listener, Outcome, combined
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case


def plan_sites_alone(
    case: Case, time_limit: float | None, progress: Listener | None, method: Method = "auto"
) -> Outcome[CampaignPlan]:
    wanted = {row.site for row in case.demand}
    sites = [site for site in case.own_sites() if site in wanted or len(case.own_sites()) == 1]
    if not sites:
        advice = "run `cascade plan`, or give --site and its --targets"
        raise InputError.at(
            "demand.csv", f"has no demand at any of our own sites, so none can plan alone; {advice}"
        )
    began, outcomes = time.monotonic(), []
    for done, site in enumerate(sites):
        share = (
            None
            if time_limit is None
            else max(0.0, began + time_limit - time.monotonic()) / (len(sites) - done)
        )
        outcomes.append(plan_campaigns(case, site, method=method, time_limit=share, progress=progress))
    summary = combined([outcome.summary for outcome in outcomes])
    if any(outcome.plan is None for outcome in outcomes):
        return Outcome(summary)
    tables = {
        name: tuple(r for o in outcomes for r in getattr(o.plan, name)) for name in CampaignPlan.tables()
    }
    return Outcome(summary, CampaignPlan(**tables))
