"""What a planner returns: an audited plan and its summary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from cascade_planning.audit.report import Report
from cascade_planning.search.referee import PROVEN
from cascade_schemas.base import Tables
from cascade_schemas.case import Case
from cascade_schemas.summary import Level, Summary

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
    """The result of planning one level."""

    summary: Summary
    plan: Plan | None = None
    """It has passed the audit. None when the summary's status is `infeasible` or `no_plan`."""


def blank_summary(case: Case, level: Level, method: str = "auto", sites: tuple[str, ...] = ()) -> Summary:
    """The summary of a solve that has found nothing yet."""
    return Summary(
        format_version=case.settings.format_version,
        now=case.settings.now if case.settings.dated else None,
        level=level,
        status="no_plan",
        method=method,
        currency=case.settings.currency,
        sites=sites,
    )


def gap_between(objective: float | None, bound: float | None) -> float | None:
    """Their distance as a share of the larger, or None if either is unknown."""
    if objective is None or bound is None:
        return None
    return abs(bound - objective) / max(abs(bound), abs(objective), 1.0)


def rejudged(outcome: Outcome[Plan], report: Report, bound: float | None) -> Outcome[Plan]:
    """A plan that maximises, as another audit has found it."""
    if not report.passed:
        raise AssertionError(f"a plan that had passed its audit no longer does: {report.breaches[0]}")
    return Outcome(outcome.summary.model_copy(update=judged(report, bound, 1, [])), outcome.plan)


def judged(report: Report, bound: float | None, sense: int, warnings: list[str]) -> dict[str, object]:
    """The fields of a summary that follow from a passed audit and a bound."""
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
        "work": summaries[0].work | {"cut_short": max(s.work.get("cut_short", 0) for s in summaries)},
        "seconds": sum(summary.seconds for summary in summaries),
    }
    lists = {
        name: tuple(x for s in summaries for x in getattr(s, name))
        for name in ("sites", "conflict", "warnings")
    }
    return summaries[0].model_copy(update=facts | lists)
