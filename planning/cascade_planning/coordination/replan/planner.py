"""Plan the enterprise again: quickly from the last plan, and then with more care."""

import pickle
from functools import partial

from cascade_planning.audit import audit_enterprise
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.network import Network
from cascade_planning.enterprise.patch import Change, Patch
from cascade_planning.io.validation import require_sound
from cascade_planning.solver.race import Budget, Job, race
from cascade_planning.solving.outcome import Listener, Outcome, Progress, solve
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.summary import Summary
from cascade_schemas.topics import CASE_TABLES

JOBS = "cascade_planning.enterprise"
PATIENCE_SECONDS = 3.0
SMALL_PATCH = 0.25
"""Of the plan. A larger patch saves little time, and its fixed edges cost profit."""
DATED = {"demand": "date", "firm_batches": "date", "downtime": "start", "stock": "arrives"}


def replan_quickly(
    case: Case, before: Case, last: EnterprisePlan, seconds: float, limit: float, progress: Listener
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """`last` is the plan of the case `before`. If no plan is found near it, this is `replan`."""
    require_sound(case, "enterprise")
    jobs: list[Job] = [(f"{JOBS}.adjust:quickly", (case, last, _changed_intervals(before, case), seconds))]
    if (changes := _changed_demand(before, case)) and Patch(
        Network(case), last, changes
    ).share <= SMALL_PATCH:
        jobs.insert(0, (f"{JOBS}.mend:mend", (case, last, changes, seconds)))
    budget = Budget(limit, None, urgent=True)
    for job in jobs:
        outcome = solve([job], budget, partial(audit_enterprise, case), _blank(case), progress)
        if outcome.plan:
            return case, outcome
    return replan(case, limit, progress)


def replan(case: Case, limit: float, progress: Listener) -> tuple[Case, Outcome[EnterprisePlan]]:
    """Also gives the case as planned, which has fewer frozen batches if the facts rule some out."""
    require_sound(case, "enterprise")
    outcome = _solve(case, limit, progress)
    if outcome.summary.status != "infeasible" or not (case.settings.frozen_days and case.last_production):
        return case, outcome
    watch = Progress("enterprise", "", "finding which frozen batches can stay")
    standing = race([(f"{JOBS}.adjust:keep_frozen", (case,))], Budget(limit, None), lambda _: progress(watch))
    if not standing.plans:
        return case, outcome
    thawed: Case = pickle.loads(standing.plans[-1][1])
    lost = tuple(
        f"{old.batches - new.batches} frozen batches of {old.task} on {old.line} at {old.site} "
        "can no longer be made"
        for old, new in zip(case.last_production, thawed.last_production, strict=True)
        if new.batches < old.batches
    )
    return thawed, _solve(thawed, limit, progress, lost)


def refit(
    case: Case, last: EnterprisePlan, limit: float | None, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    """A plan near `last` that keeps to the case's `line_limits`. It has no bound."""
    jobs: list[Job] = [(f"{JOBS}.adjust:refit", (case, last, margin)) for margin in (0.2, 0.1)]
    budget = Budget(limit, PATIENCE_SECONDS / 2, real_gain=3e-4)
    return solve(jobs, budget, partial(audit_enterprise, case), _blank(case), progress)


def _solve(
    case: Case, limit: float, progress: Listener, warnings: tuple[str, ...] = ()
) -> Outcome[EnterprisePlan]:
    second = "adjust:carefully" if case.last_production or case.last_shipments else "search:prove"
    jobs: list[Job] = [(f"{JOBS}.{job}", (case,)) for job in ("search:construct", second)]
    budget = Budget(limit, PATIENCE_SECONDS, real_gain=3e-4)
    return solve(jobs, budget, partial(audit_enterprise, case), _blank(case, warnings), progress)


def _blank(case: Case, warnings: tuple[str, ...] = ()) -> Summary:
    return Summary(level="enterprise", status="no_plan", currency=case.settings.currency, warnings=warnings)


def _changed_intervals(before: Case, case: Case) -> list[int]:
    """Where dated rows differ, or the present for stock. None do if only prices or master data have moved."""
    calendar = TimeGrid(case.settings)
    moments = {
        getattr(row, column)
        for table, column in DATED.items()
        for row in set(getattr(before, table)) ^ set(getattr(case, table))
    }
    intervals = {calendar.containing(moment) if moment else 0 for moment in moments}
    return sorted({min(max(interval, calendar.first), calendar.count) for interval in intervals})


def _changed_demand(before: Case, case: Case) -> list[Change]:
    """Nothing if other facts have changed too."""
    if any(getattr(before, table) != getattr(case, table) for table in CASE_TABLES if table != "demand"):
        return []
    calendar, rows = TimeGrid(case.settings), set(before.demand) ^ set(case.demand)
    changes = {(row.site, row.material, calendar.containing(row.date)) for row in rows if row.date}
    return sorted(change for change in changes if change[2] in calendar.intervals)
