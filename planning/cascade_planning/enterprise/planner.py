"""Plan the enterprise."""

from functools import partial
from typing import Literal

from cascade_planning.audit import audit_enterprise
from cascade_planning.io.validation import require_sound
from cascade_planning.search.options import SearchOptions
from cascade_planning.solver.race import Budget
from cascade_planning.solving.outcome import Listener, Outcome, budget_from, budget_of, solve
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.summary import Summary

Method = Literal["auto", "lp-milp", "milp", "lp"]
JOBS = {"auto": ("construct", "prove"), "lp-milp": ("lp_milp",), "milp": ("milp",), "lp": ("lp",)}
PATIENCE_SECONDS = 8.0


def plan_enterprise(
    case: Case, *, method: Method = "auto", time_limit: float | None = None, progress: Listener | None = None
) -> Outcome[EnterprisePlan]:
    """The best audited plan found. `lp` gives only a bound, under the status `no_plan`."""
    if method not in JOBS:
        raise ValueError(f"method must be one of {', '.join(JOBS)}, not {method!r}")
    require_sound(case, "enterprise")
    return enterprise_within(budget_of(time_limit, PATIENCE_SECONDS), case, method, progress)


def enterprise_within(
    budget: Budget, case: Case, method: Method, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    jobs = [(f"cascade_planning.enterprise.search:{job}", (case,)) for job in JOBS[method]]
    blank = Summary(level="enterprise", status="no_plan", method=method, currency=case.settings.currency)
    return solve(jobs, budget, partial(audit_enterprise, case), blank, progress)


def solve_enterprise(
    case: Case,
    options: SearchOptions,
    progress: Listener | None,
    *,
    method: str = "auto",
    brief: bool = False,
) -> Outcome[EnterprisePlan]:
    """The best audited plan found. A `brief` search is one step of planning all the levels."""
    budget = budget_from(options, 3.0, 3e-4) if brief else budget_from(options, PATIENCE_SECONDS)
    return enterprise_within(budget, case, method, progress)  # type: ignore[arg-type]
