"""Schedule one site, alone or after its campaigns."""

from functools import partial
from typing import Literal, get_args

from cascade_planning.audit import audit_schedule
from cascade_planning.domain.faults import InputError
from cascade_planning.io.validation import require_site, require_sound
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import follow
from cascade_planning.schedule.solution import schedule_from
from cascade_planning.search.options import SearchOptions
from cascade_planning.solver.race import Budget, Job
from cascade_planning.solving.outcome import Listener, Outcome, budget_from, budget_of, solve
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary

Method = Literal["auto", "slk1", "slk2", "single-grid"]
JOBS = "cascade_planning.schedule.search"
PATIENCE_SECONDS = 10.0
MOST_SLOTS = 500


def plan_schedule(
    case: Case,
    site: str,
    *,
    method: Method = "auto",
    slots: int | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
) -> Outcome[Schedule]:
    """The best audited schedule for the case's `schedule_objective`. Given `slots`, `auto` is `slk2`."""
    if method not in get_args(Method) or not 1 <= (1 if slots is None else slots) <= MOST_SLOTS:
        raise ValueError(f"method must be auto, slk1, slk2 or single-grid, and slots from 1 to {MOST_SLOTS}")
    require_sound(case, "schedule")
    require_site(case, site)
    plant = Plant(case, site)
    if not plant.units:
        raise InputError.at("site", f"{site} has no units or lines to schedule")
    jobs: list[Job] = [(f"{JOBS}:auto", (plant, [], seed)) for seed in range(2)]
    if method != "auto" or slots:
        method = "slk2" if method == "auto" else method
        jobs = [(f"{JOBS}:whole", (plant, [], method, slots))]
    blank = Summary(
        level="schedule", status="no_plan", method=method, currency=case.settings.currency, sites=(site,)
    )
    budget, sense = budget_of(time_limit, PATIENCE_SECONDS), -1 if plant.aim == "makespan" else 1
    return solve(jobs, budget, partial(audit_schedule, case, site), blank, progress, sense)


def schedule_campaigns(
    budget: Budget,
    cores: int,
    case: Case,
    site: str,
    campaigns: CampaignPlan,
    progress: Listener | None,
) -> Outcome[Schedule]:
    """The campaigns' near term, made as soon as it can be. The objective is the makespan."""
    plant, fixed = follow(case, site, campaigns)
    jobs: list[Job] = [(f"{JOBS}:auto", (plant, fixed, seed)) for seed in range(cores) if plant.units]
    blank = Summary(level="schedule", status="no_plan", currency=case.settings.currency, sites=(site,))
    audit = partial(audit_schedule, case, site, campaigns=campaigns)
    return solve(jobs, budget, audit, blank, progress, -1, fallback=schedule_from(plant, [], fixed))


def solve_schedule(
    case: Case,
    site: str,
    options: SearchOptions,
    progress: Listener | None,
    *,
    method: Method = "auto",
    slots: int | None = None,
) -> Outcome[Schedule]:
    """The best audited schedule for the case's `schedule_objective`."""
    limit = None if options.deadline.limit is None else options.deadline.left()
    return plan_schedule(case, site, method=method, slots=slots, time_limit=limit, progress=progress)


def solve_schedule_for_campaigns(
    case: Case, site: str, campaigns: CampaignPlan, options: SearchOptions, progress: Listener | None
) -> Outcome[Schedule]:
    """The campaigns' near term, made as soon as it can be. The objective is the makespan."""
    budget = budget_from(options, 1.5, 3e-3)
    return schedule_campaigns(budget, min(2, options.workers), case, site, campaigns, progress)
