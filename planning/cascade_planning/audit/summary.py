"""A summary against the replay of its plan, and against the summaries of its parts.

A bound cannot be worked out without solving. It must still agree with the objective, the gap and the status.
What a summary leaves out it does not claim, so a plan made by other means needs only a level and a status.
"""

from collections.abc import Iterator, Mapping, Sequence

from cascade_planning.audit.report import Report, differs
from cascade_schemas.case import Case
from cascade_schemas.summary import Summary

PROVEN = 1e-6
"""The largest gap of an optimal plan."""
WORST_FIRST = ("infeasible", "no_plan", "feasible", "optimal")
OF_THE_SEARCH = ("feedback_rounds", "unconstrained_profit", "profit_lost")
"""The figures that tell of plans which were not kept."""


def one_level(case: Case, summary: Summary, report: Report) -> Iterator[str]:
    """Describe each way in which the summary of a level's plan is untrue."""
    yield from _labels(case, summary)
    yield from _compared("objective", summary.objective, report.objective)
    for name, value in summary.figures.items():
        yield from _compared(name, value, report.figures.get(name))
    gap = _gap(report.objective, summary.bound)
    yield from _gap_is(summary, gap)
    proven = gap is not None and gap <= PROVEN
    beaten = summary.bound is not None and summary.bound < report.objective and not proven
    if beaten and summary.level == "enterprise":
        yield f"summary.json has bound {summary.bound}, which the plan beats"
    # Sites that are planned together are optimal only if each is, and their own gaps are not written.
    if len(summary.sites) <= 1 or summary.status != "feasible":
        yield from _stated("status", summary.status, "optimal" if proven else "feasible", "the gap gives")


def all_levels(
    case: Case, summary: Summary, top: Sequence[Summary], parts: Sequence[Summary], found: Report
) -> Iterator[str]:
    """Describe each way in which the summary of a whole plan is untrue.

    `top` are the summaries of its highest level, and `parts` those of every level. `found` has the replays'
    objective and figures, and has passed unless the sites' plans do not fit together.
    """
    yield from _labels(case, summary)
    yield from _compared("objective", summary.objective, found.objective)
    for name, value in summary.figures.items():
        if name not in OF_THE_SEARCH:
            yield from _compared(name, value, found.figures.get(name))
    yield from _search_figures(summary.figures, found.figures)
    bounds = [part.bound for part in top if part.bound is not None]
    bound = sum(bounds) if len(bounds) == len(top) else None
    yield from _compared("bound", summary.bound, bound, "its parts give")
    yield from _gap_is(summary, _gap(found.objective, bound))
    statuses = [part.status for part in parts] + ["no_plan"] * (not found.passed)
    yield from _stated("status", summary.status, min(statuses, key=WORST_FIRST.index), "its parts give")


def _labels(case: Case, summary: Summary) -> Iterator[str]:
    yield from _stated("format_version", summary.format_version, case.settings.format_version, "the plan has")
    if summary.currency:
        yield from _stated("currency", summary.currency, case.settings.currency, "the case has")


def _gap(objective: float, bound: float | None) -> float | None:
    return None if bound is None else abs(bound - objective) / max(abs(bound), abs(objective), 1.0)


def _gap_is(summary: Summary, gap: float | None) -> Iterator[str]:
    """A bound is claimed with its gap."""
    if summary.gap is None and summary.bound is not None and summary.objective is not None:
        yield f"summary.json has bound {summary.bound}, and no gap"
    yield from _compared("gap", summary.gap, gap, "the objective and bound give")


def _search_figures(stated: Mapping[str, float], found: Mapping[str, float]) -> Iterator[str]:
    rounds = stated.get("feedback_rounds", 0.0)
    if rounds < 0 or rounds % 1:
        yield f"summary.json has feedback_rounds {rounds}, which is no count"
    free, as_run = stated.get("unconstrained_profit"), found.get("executable_profit")
    lost = None if free is None or as_run is None else (free - as_run) / max(abs(free), 1.0)
    yield from _compared("profit_lost", stated.get("profit_lost"), lost, "the two profits give")


def _compared(
    name: str, stated: float | None, found: float | None, source: str = "the replay gives"
) -> Iterator[str]:
    if stated is not None and (found is None or differs(stated, found)):
        yield from _stated(name, stated, found, source)


def _stated(name: str, stated: object, found: object, source: str) -> Iterator[str]:
    if stated != found:
        yield f"summary.json has {name} {stated}, and {source} {'none' if found in (None, '') else found}"
