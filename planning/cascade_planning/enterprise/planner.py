"""Plan the enterprise."""

from dataclasses import replace
from functools import partial

from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.amending.margins import with_margins
from cascade_planning.enterprise.amending.surplus import without_surplus
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.execution import dated_orders
from cascade_planning.enterprise.dating.guide import Guide
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.enterprise.strategies import baselines
from cascade_planning.enterprise.strategies.auto import auto
from cascade_planning.search.context import Strategy
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.search.referee import PROVEN
from cascade_planning.solving.audited import Problem, solve
from cascade_planning.solving.outcome import Listener, Outcome, blank_summary
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

METHODS = {
    "auto": auto,
    "lp-milp": baselines.lp_milp,
    "milp": baselines.milp,
    "lp": baselines.lp,
    "rounding": baselines.rounding,
}
SECONDS_PER_ORDER = 1e-3
"""To date, replay and audit it. A lane or a line task has about one order in each interval."""
MAKES_NOTHING = (
    "THIS PLAN MAKES NOTHING, although demand is left unmet and it is not proven that no batch pays. "
    "Do not act on it: allow more time or effort, or ask `cascade explain` about a shortfall"
)


def solve_enterprise(
    case: Case,
    options: SearchOptions,
    progress: Listener | None,
    *,
    method: str = "auto",
    brief: bool = False,
) -> Outcome[EnterprisePlan]:
    """The best audited plan found. A `brief` search is one step of planning all the levels."""
    alone = PARAMS.dated if case.settings.dated else PARAMS.alone
    problem = problem_of(case, partial(METHODS[method], case), PARAMS.brief if brief else alone, method)
    return solved(case, problem, options, progress)


def problem_of(
    case: Case, strategy: Strategy, stopping: StoppingRule, method: str = "auto"
) -> Problem[EnterprisePlan]:
    """One process searches, on as many threads as there are workers, so the model is in memory once."""
    summary = blank_summary(case, "enterprise", method)
    problem = Problem([strategy], stopping, partial(audit_enterprise, case), summary)
    if not case.settings.dated:
        return problem
    orders = (len(case.lanes) + len(case.line_tasks)) * (case.settings.intervals or 0)
    return replace(problem, finish=partial(dated_plan, case), finish_seconds=SECONDS_PER_ORDER * orders)


def dated_plan(case: Case, guide: Guide) -> EnterprisePlan:
    """The model's solution as orders on the clock, with the tables that follow from them."""
    routes = Routes(case)
    return plan_of_orders(case, with_margins(routes, without_surplus(routes, dated_orders(case, guide))))


def solved(
    case: Case, problem: Problem[EnterprisePlan], options: SearchOptions, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    """The outcome, with a warning if all that was found is the plan that makes nothing."""
    outcome = solve(problem, options, progress)
    plan, summary = outcome.plan, outcome.summary
    proven = summary.status == "optimal" or summary.work.get("model_gap", 1.0) <= PROVEN
    if plan and case.line_tasks and plan.shortfalls and not plan.production and not proven:
        warnings = (MAKES_NOTHING, *summary.warnings)
        return replace(outcome, summary=summary.model_copy(update={"warnings": warnings}))
    return outcome
