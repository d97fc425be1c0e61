"""Plan one site's campaigns."""

from functools import partial
from typing import Literal, get_args

from cascade_planning.audit import audit_campaigns
from cascade_planning.campaigns.aims import MINIMISED
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import from_targets
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.io.validation import require_site, require_sound
from cascade_planning.search.options import SearchOptions
from cascade_planning.solver.race import Budget, Job
from cascade_planning.solving.outcome import Listener, Outcome, budget_from, budget_of, solve
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

Method = Literal["auto", "milp"]
JOBS = "cascade_planning.campaigns.search"
PATIENCE_SECONDS = 8.0


def plan_campaigns(
    case: Case,
    site: str,
    targets: SiteTargets | None = None,
    *,
    method: Method = "auto",
    time_limit: float | None = None,
    progress: Listener | None = None,
) -> Outcome[CampaignPlan]:
    """The best audited plan found for the site's targets, or with none for its own demand."""
    if method not in get_args(Method):
        raise ValueError(f"method must be auto or milp, not {method!r}")
    require_sound(case, "campaigns")
    require_site(case, site, targets)
    return campaigns_within(budget_of(time_limit, PATIENCE_SECONDS), 2, case, site, targets, progress, method)


def campaigns_within(
    budget: Budget,
    cores: int,
    case: Case,
    site: str,
    targets: SiteTargets | None,
    progress: Listener | None,
    method: Method = "auto",
) -> Outcome[CampaignPlan]:
    facts = Site(case, site, targets)
    jobs: list[Job] = [
        (f"{JOBS}:search", (case, site, targets, buffered)) for buffered in (False, True)[:cores]
    ]
    jobs = jobs if method == "auto" else [(f"{JOBS}:whole", (case, site, targets))]
    jobs = jobs if facts.lines or facts.contractors else []
    # Under targets only a pin is a hard limit, so this is a plan however short the time.
    fallback = plan_from(dispatch(facts, from_targets(facts)))
    blank = Summary(
        level="campaigns", status="no_plan", method=method, currency=case.settings.currency, sites=(site,)
    )
    audit, sense = partial(audit_campaigns, case, site, targets), -1 if facts.aim in MINIMISED else 1
    return solve(jobs, budget, audit, blank, progress, sense, fallback)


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
    budget = budget_from(options, 1.5, 3e-3) if brief else budget_from(options, PATIENCE_SECONDS)
    return campaigns_within(budget, min(2, options.workers), case, site, targets, progress, method)
