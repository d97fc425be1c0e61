"""From a race of solver jobs to an audited plan and its summary."""

import math
import pickle
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Generic, TypeVar

from cascade_planning.audit.report import Report
from cascade_planning.search.options import SearchOptions
from cascade_planning.solver.race import PROVEN, Budget, Job, Standing, race
from cascade_schemas.base import Tables
from cascade_schemas.summary import Summary

Plan = TypeVar("Plan", bound=Tables)


@dataclass(frozen=True)
class Progress:
    """How a solve stands. `objective` and `bound` are the solver's, not yet audited."""

    level: str
    site: str
    doing: str
    objective: float | None = None
    bound: float | None = None


Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class Outcome(Generic[Plan]):
    summary: Summary
    plan: Plan | None = None
    """It has passed the audit. None when the summary's status is `infeasible` or `no_plan`."""


def budget_of(time_limit: float | None, patience: float) -> Budget:
    """A limit is used in full. With none, the search stops once it stops improving."""
    if time_limit is not None and not 0 <= time_limit < math.inf:
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit}")
    return Budget(time_limit, patience if time_limit is None else None)


def gap_between(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return abs(bound - objective) / max(abs(bound), abs(objective), 1.0)


def solve(
    jobs: Sequence[Job],
    budget: Budget,
    audit: Callable[[Plan], Report],
    blank: Summary,
    listener: Listener | None,
    sense: int = 1,
    fallback: Plan | None = None,
) -> Outcome[Plan]:
    """`sense` is -1 where the objective is the score's negative. `fallback` serves if no job finds a plan."""
    began = time.monotonic()

    @lru_cache(maxsize=1)
    def audited(pickled: bytes) -> tuple[Plan, Report]:
        plan = pickle.loads(pickled)
        return plan, audit(plan)

    def watch(standing: Standing) -> None:
        if budget.urgent and standing.plans and not audited.cache_info().currsize:
            audited(standing.plans[-1][1])
        if listener:
            score, bound = (sense * v if math.isfinite(v) else None for v in (standing.score, standing.bound))
            listener(Progress(blank.level, ", ".join(blank.sites), standing.doing, score, bound))

    standing = race(jobs, budget, watch)
    warnings = [*blank.warnings, *standing.failures]
    bound = sense * standing.bound + 0.0 if math.isfinite(standing.bound) else None
    facts: dict[str, object] = {"bound": bound}
    plan, failures = None, 0
    found = (audited(pickled) for _, pickled in reversed(standing.plans))
    for candidate, report in chain(found, ((last, audit(last)) for last in [fallback] if last is not None)):
        if report.passed:
            plan, facts = candidate, judged(report, bound, sense, warnings)
            break
        if candidate is not fallback:
            failures += 1
            warnings.append(f"a plan failed the audit and was thrown away: {report.breaches[0]}")
    if plan is None and standing.conflict is not None:
        facts = {"status": "infeasible", "conflict": tuple(standing.conflict)}
    facts["work"] = standing.work() | {"audit_failures": failures}
    facts |= {"warnings": tuple(warnings), "seconds": round(time.monotonic() - began, 3)}
    return Outcome(blank.model_copy(update=facts), plan)


def rejudged(outcome: Outcome[Plan], report: Report, bound: float | None) -> Outcome[Plan]:
    """A plan that maximises, as another audit has found it."""
    if not report.passed:
        raise AssertionError(f"a plan that had passed its audit no longer does: {report.breaches[0]}")
    return Outcome(outcome.summary.model_copy(update=judged(report, bound, 1, [])), outcome.plan)


def judged(report: Report, bound: float | None, sense: int, warnings: list[str]) -> dict[str, object]:
    gap = gap_between(report.objective, bound)
    if bound is not None and gap is not None and sense * (report.objective - bound) > 0:
        if gap > PROVEN:
            warnings.append(
                f"the solver's bound of {bound:,.2f} is beaten by an audited plan, and is dropped"
            )
        bound, gap = (None, None) if gap > PROVEN else (report.objective, 0.0)
    status = "optimal" if gap is not None and gap <= PROVEN else "feasible"
    return {
        "status": status,
        "objective": report.objective,
        "bound": bound,
        "gap": gap,
        "figures": report.figures,
    }


def combined(summaries: Sequence[Summary]) -> Summary:
    """Independent solves as one: the worst status, and totals where every part has one."""
    if len(summaries) == 1:
        return summaries[0]
    order = ("infeasible", "no_plan", "feasible", "optimal")
    objective, bound = (
        None if None in values else sum(values)
        for values in ([getattr(summary, name) for summary in summaries] for name in ("objective", "bound"))
    )
    facts: dict[str, object] = {
        "status": min((summary.status for summary in summaries), key=order.index),
        "objective": objective,
        "bound": bound,
        "gap": gap_between(objective, bound),
        "figures": {},
        "seconds": sum(summary.seconds for summary in summaries),
    }
    lists = {
        name: tuple(x for s in summaries for x in getattr(s, name))
        for name in ("sites", "conflict", "warnings")
    }
    return summaries[0].model_copy(update=facts | lists)


def budget_from(options: SearchOptions, patience: float, real_gain: float = 1e-4) -> Budget:
    seconds = None if options.deadline.limit is None else options.deadline.left()
    return Budget(seconds, patience * options.effort, real_gain)
