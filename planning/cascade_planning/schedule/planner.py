"""Schedule one site, alone or after its campaigns."""

from functools import partial
from typing import Literal

from cascade_planning.audit import audit_schedule
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import follow
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.solution import schedule_from
from cascade_planning.schedule.strategies import portfolio
from cascade_planning.schedule.variables import Formulation
from cascade_planning.search.context import Strategy
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.audited import Problem, solve
from cascade_planning.solving.outcome import Listener, Outcome, blank_summary
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary

Method = Literal["auto"] | Formulation


def solve_schedule(
    case: Case,
    site: str,
    options: SearchOptions,
    progress: Listener | None,
    *,
    method: Method = "auto",
    slots: int | None = None,
) -> Outcome[Schedule]:
    """The best audited schedule for the case's `schedule_objective`. Given `slots`, `auto` is `slk2`."""
    plant = Plant(case, site)
    if method == "auto" and slots:
        method = "slk2"
    strategies: list[Strategy]
    if method == "auto":
        strategies = portfolio.for_a_site(plant, options.workers)
    else:
        strategies = [partial(portfolio.solve_whole_models, plant, method, slots)]
    problem: Problem[Schedule] = Problem(
        strategies,
        PARAMS.stopping(sum(len(unit.operations) for unit in plant.units)),
        audit=partial(audit_schedule, case, site),
        summary=_no_plan(case, site).model_copy(update={"method": method}),
        minimises=plant.minimises_makespan,
    )
    return solve(problem, options, progress)


def solve_schedule_for_campaigns(
    case: Case, site: str, campaigns: CampaignPlan, options: SearchOptions, progress: Listener | None
) -> Outcome[Schedule]:
    """The campaigns' near term, made as soon as it can be. The objective is the makespan."""
    plant, fixed = follow(case, site, campaigns)
    problem = Problem(
        portfolio.for_campaigns(plant, fixed, options.workers),
        PARAMS.stopping_for_campaigns,
        audit=partial(audit_schedule, case, site, campaigns=campaigns),
        summary=_no_plan(case, site),
        minimises=True,
        fallback=schedule_from(plant, [], fixed),
    )
    return solve(problem, options, progress)


def _no_plan(case: Case, site: str) -> Summary:
    return blank_summary(case, "schedule", sites=(site,))
