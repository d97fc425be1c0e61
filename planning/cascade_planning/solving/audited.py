"""From a portfolio of strategies to an audited plan and its summary."""

import math
import pickle
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from cascade_planning.audit.report import Report
from cascade_planning.domain.collector import collector_paused
from cascade_planning.search.context import Strategy
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.search.portfolio import Run, run_portfolio
from cascade_planning.solving.outcome import Listener, Outcome, Plan, Progress, gap_between, judged
from cascade_schemas.summary import Summary

LEAST_SEARCH_SHARE = 0.6


@dataclass(frozen=True)
class Problem(Generic[Plan]):
    """One level's planning problem, as far as running and judging a search needs to know it."""

    strategies: Sequence[Strategy]
    stopping: StoppingRule
    audit: Callable[[Plan], Report]
    summary: Summary
    """The summary if nothing is found."""
    minimises: bool = False
    """Whether the objective is the negative of the strategies' score."""
    fallback: Plan | None = None
    """It serves if no strategy finds a plan."""
    affinity: Hashable = None
    finish: Callable[[Any], Plan] | None = None
    """Makes a plan of what the strategies offer, if that is only a guide. Their bound then proves nothing."""
    finish_seconds: float = 0.0
    """About how long that and the audit take. A search with a time limit stops so much sooner."""


def solve(problem: Problem[Plan], options: SearchOptions, listener: Listener | None) -> Outcome[Plan]:
    """The best plan that the strategies find and the audit passes."""
    began, blank, sense = time.monotonic(), problem.summary, -1 if problem.minimises else 1

    @collector_paused()
    def audited(pickled: bytes) -> tuple[Plan, Report]:
        plan = pickle.loads(pickled)
        plan = problem.finish(plan) if problem.finish else plan
        return plan, problem.audit(plan)

    def watch(run: Run) -> None:
        if listener:
            score, bound = _signed(run.standing.score, sense), _signed(run.standing.bound, sense)
            figures = (None, None) if problem.finish else (score, bound)
            listener(Progress(blank.level, ", ".join(blank.sites), run.doing, *figures))

    left = options.deadline.left()
    if problem.finish_seconds and 0 < left < math.inf:
        options = options.within(max(LEAST_SEARCH_SHARE, 1 - problem.finish_seconds / left))
    run = run_portfolio(problem.strategies, options, problem.stopping, watch, problem.affinity)
    plan, summary = _best_audited(problem, run, audited)
    work = summary.work | run.resources() | _search_figures(run, options)
    gap = gap_between(_signed(run.standing.score, 1), _signed(run.standing.bound, 1))
    if problem.finish and gap is not None:
        work["model_gap"] = gap
    seconds = round(time.monotonic() - began, 3)
    return Outcome(summary.model_copy(update={"work": work, "seconds": seconds}), plan)


def _best_audited(
    problem: Problem[Plan], run: Run, audited: Callable[[bytes], tuple[Plan, Report]]
) -> tuple[Plan | None, Summary]:
    blank, sense = problem.summary, -1 if problem.minimises else 1
    warnings = [*blank.warnings, *run.failures]
    bound = None if problem.finish else _signed(run.standing.bound, sense)
    facts: dict[str, object] = {"bound": bound}
    plan, failures = None, 0
    for candidate, report in _candidates(problem, run, audited):
        if report.passed:
            plan, facts = candidate, judged(report, bound, sense, warnings)
            break
        if candidate is not problem.fallback:
            failures += 1
            warnings.append(f"a plan failed the audit and was thrown away: {report.breaches[0]}")
    if plan is None and run.standing.conflict is not None:
        facts = {"status": "infeasible", "conflict": tuple(run.standing.conflict)}
    facts |= {"warnings": tuple(warnings), "work": {"audit_failures": failures}}
    return plan, blank.model_copy(update=facts)


def _candidates(
    problem: Problem[Plan], run: Run, audited: Callable[[bytes], tuple[Plan, Report]]
) -> Iterator[tuple[Plan, Report]]:
    for _, pickled in reversed(run.standing.plans):
        yield audited(pickled)
    if problem.fallback is not None:
        yield problem.fallback, problem.audit(problem.fallback)


def _signed(score: float, sense: int) -> float | None:
    return sense * score + 0.0 if math.isfinite(score) else None


def _search_figures(run: Run, options: SearchOptions) -> dict[str, float]:
    return {
        "seed": options.seed,
        "effort": options.effort,
        "workers": options.workers,
        "search_work": round(run.standing.work, 3),
        "cut_short": int(run.cut_short),
    }
