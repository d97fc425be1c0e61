"""Plan one site's campaigns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from cascade_planning.audit import audit_campaigns
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import first_agenda
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.campaigns.stability import amended_agenda, cost_of_changes
from cascade_planning.campaigns.strategies.portfolio import portfolio, thesis_search
from cascade_planning.campaigns.strategies.resequencing import may_gain, resequence
from cascade_planning.search.context import Strategy
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.solving.audited import Problem, solve
from cascade_planning.solving.outcome import Listener, Outcome, Progress, blank_summary
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

Method = Literal["auto", "milp"]


def solve_campaigns(
    case: Case,
    site: str,
    targets: SiteTargets | None,
    options: SearchOptions,
    progress: Listener | None,
    *,
    method: Method = "auto",
    brief: bool = False,
) -> Outcome[CampaignPlan]:
    """The best audited plan found. A `brief` search is one step of planning all the levels."""
    facts = Site(case, site, targets)
    given = dispatch(facts, first_agenda(facts))
    strategies: list[Strategy]
    if not facts.lines and not facts.contractors:
        strategies = []
    elif targets is not None and facts.follows_orders:
        method = "auto"
        strategies = [partial(resequence, case, site, targets)] if may_gain(given) else []
    elif method == "milp":
        strategies = [partial(thesis_search, case, site, targets)]
    else:
        strategies = portfolio(case, site, targets, options.workers, brief)
    problem = Problem(
        strategies=strategies,
        stopping=_stopping_rule(facts, method, brief),
        audit=partial(audit_campaigns, case, site, targets),
        summary=blank_summary(case, "campaigns", method, (site,)),
        minimises=facts.minimises,
        # Under targets only a pin is a hard limit, so this is a plan however short the time.
        fallback=plan_from(given),
    )
    if progress and facts.dated and facts.alone:
        progress = partial(_without_score, progress)
    return solve(problem, options, progress)


def replan_campaigns(
    case: Case,
    site: str,
    targets: SiteTargets,
    in_force: Sequence[Campaign],
    options: SearchOptions,
    progress: Listener | None,
) -> Outcome[CampaignPlan]:
    """Format 1: the campaigns in force, amended. If they are behind, a search must pay for its changes."""
    facts = Site(case, site, targets)
    problem = Problem(
        strategies=[],
        stopping=StoppingRule(),
        audit=partial(audit_campaigns, case, site, targets),
        summary=blank_summary(case, "campaigns", "amend", (site,)),
        fallback=plan_from(dispatch(facts, amended_agenda(facts, in_force))),
    )
    amended = solve(problem, options, progress)
    if amended.plan and not amended.plan.shortfalls:
        return amended
    searched = solve_campaigns(case, site, targets, options, progress, brief=True)
    if amended.plan is None or searched.plan is None:
        return amended if amended.plan else searched
    gain = (searched.summary.objective or 0.0) - (amended.summary.objective or 0.0)
    upset = cost_of_changes(facts, amended.plan.campaigns, searched.plan.campaigns)
    return searched if gain > upset else amended


def _without_score(listener: Listener, progress: Progress) -> None:
    """The score has weights in it that are not money, and would only mislead."""
    listener(replace(progress, objective=None))


def _stopping_rule(site: Site, method: Method, brief: bool) -> StoppingRule:
    """A larger site takes longer over each try, so it is given longer to stall."""
    if brief:
        return StoppingRule(PARAMS.brief_budget, PARAMS.brief_patience, PARAMS.brief_real_gain)
    if method == "milp":
        return StoppingRule(PARAMS.budget, PARAMS.thesis_patience)
    patience = PARAMS.least_patience + PARAMS.patience_per_lot * site.lot_count()
    return StoppingRule(PARAMS.budget, min(PARAMS.most_patience, patience))
