"""Campaigns for every site that has demand of its own, as one plan."""

from cascade_planning.api.levels import CampaignMethod, require_campaign_method
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.domain.faults import InputError
from cascade_planning.io.validation import checked_case
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, combined
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case


def plan_sites_alone(
    case: Case,
    *,
    method: CampaignMethod = "auto",
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> Outcome[CampaignPlan]:
    """Plan the sites one after another. Each may take an equal share of the time that is left."""
    require_campaign_method(method)
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case, "campaigns")
    sites, outcomes = _sites_with_demand(case), []
    for done, site in enumerate(sites):
        share = options.within(1 / (len(sites) - done))
        outcomes.append(solve_campaigns(case, site, None, share, progress, method=method))
    summary = combined([outcome.summary for outcome in outcomes])
    if any(outcome.plan is None for outcome in outcomes):
        return Outcome(summary)
    tables = {}
    for name in CampaignPlan.tables():
        tables[name] = tuple(row for outcome in outcomes for row in getattr(outcome.plan, name))
    return Outcome(summary, CampaignPlan(**tables))


def _sites_with_demand(case: Case) -> list[str]:
    """An only site is planned even if it has none."""
    own, with_demand = case.own_sites(), {row.site for row in case.demand}
    sites = [site for site in own if site in with_demand or len(own) == 1]
    if not sites:
        advice = "run `cascade plan`, or give --site and its --targets"
        message = f"has no demand at any of our own sites, so none can plan alone; {advice}"
        raise InputError.at("demand.csv", message)
    return sites
