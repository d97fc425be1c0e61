"""Plan one level. These check their arguments, which the levels themselves take on trust."""

from typing import Literal, get_args

from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.domain.faults import InputError
from cascade_planning.enterprise.planner import solve_enterprise
from cascade_planning.io.cases.formats import case_for
from cascade_planning.io.validation import checked_case, checked_targets, require_site
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.planner import solve_schedule
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.targets import SiteTargets

EnterpriseMethod = Literal["auto", "lp-milp", "milp", "lp", "rounding"]
CampaignMethod = Literal["auto", "milp"]
ScheduleMethod = Literal["auto", "slk1", "slk2", "single-grid"]
MOST_SLOTS = 500


def plan_enterprise(
    case: Case,
    *,
    method: EnterpriseMethod = "auto",
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> Outcome[EnterprisePlan]:
    """The best audited plan found. `lp` gives only a bound, under the status `no_plan`."""
    if method not in get_args(EnterpriseMethod):
        raise ValueError(f"method must be one of {', '.join(get_args(EnterpriseMethod))}, not {method!r}")
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case, "enterprise")
    return solve_enterprise(case, options, progress, method=method)


def require_campaign_method(method: str) -> None:
    """Raise `ValueError` unless it is one."""
    if method not in get_args(CampaignMethod):
        raise ValueError(f"method must be auto or milp, not {method!r}")


def plan_campaigns(
    case: Case,
    site: str,
    targets: SiteTargets | None = None,
    *,
    method: CampaignMethod = "auto",
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> Outcome[CampaignPlan]:
    """The best audited plan found for the site's targets, or with none for its own demand."""
    require_campaign_method(method)
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case, "campaigns")
    targets = checked_targets(case, site, targets)
    case = case_for(case, targets)
    return solve_campaigns(case, site, targets, options, progress, method=method)


def plan_schedule(
    case: Case,
    site: str,
    *,
    method: ScheduleMethod = "auto",
    slots: int | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> Outcome[Schedule]:
    """The best audited schedule for the case's `schedule_objective`. Given `slots`, `auto` is `slk2`."""
    if method not in get_args(ScheduleMethod) or not 1 <= (1 if slots is None else slots) <= MOST_SLOTS:
        raise ValueError(f"method must be auto, slk1, slk2 or single-grid, and slots from 1 to {MOST_SLOTS}")
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case, "schedule")
    require_site(case, site)
    if not Plant(case, site).units:
        raise InputError.at("site", f"{site} has no units or lines to schedule")
    return solve_schedule(case, site, options, progress, method=method, slots=slots)
