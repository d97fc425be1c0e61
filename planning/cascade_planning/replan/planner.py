"""Plan the enterprise again: quickly from the last plan, and then with more care."""

import math
import pickle
from functools import partial

from cascade_planning.audit import audit_enterprise
from cascade_planning.checks import require_sound
from cascade_planning.outcome import Listener, Outcome, Progress, solve
from cascade_planning.solver.race import Budget, Job, race
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.summary import Summary

JOBS = "cascade_planning.enterprise.search"
PATIENCE_SECONDS = 3.0


def replan(
    case: Case, quick_seconds: float | None, limit: float, progress: Listener
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """Also gives the case as planned, which has fewer frozen batches if the facts rule some out."""
    require_sound(case, "enterprise")
    outcome = _solve(case, quick_seconds, limit, progress)
    if outcome.summary.status != "infeasible" or not (case.settings.frozen_days and case.last_production):
        return case, outcome
    watch = Progress("enterprise", "", "finding which frozen batches can stay")
    standing = race([(f"{JOBS}:keep_frozen", (case,))], Budget(limit, None), lambda _: progress(watch))
    if not standing.plans:
        return case, outcome
    thawed: Case = pickle.loads(standing.plans[-1][1])
    lost = tuple(
        f"{old.batches - new.batches} frozen batches of {old.task} on {old.line} at {old.site} "
        "can no longer be made"
        for old, new in zip(case.last_production, thawed.last_production, strict=True)
        if new.batches < old.batches
    )
    return thawed, _solve(thawed, quick_seconds, limit, progress, lost)


def _solve(
    case: Case, quick_seconds: float | None, limit: float, progress: Listener, warnings: tuple[str, ...] = ()
) -> Outcome[EnterprisePlan]:
    has_last = bool(case.last_production or case.last_shipments)
    second: Job = (
        (f"{JOBS}:adjust", (case, quick_seconds is not None)) if has_last else (f"{JOBS}:prove", (case,))
    )
    jobs = [(f"{JOBS}:construct", (case,)), second]
    budget = Budget(limit, None, enough=quick_seconds or math.inf)
    if quick_seconds is None or not has_last:
        budget = Budget(limit, PATIENCE_SECONDS, real_gain=3e-4)
    blank = Summary(level="enterprise", status="no_plan", currency=case.settings.currency, warnings=warnings)
    return solve(jobs, budget, partial(audit_enterprise, case), blank, progress)
