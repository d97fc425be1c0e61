"""Plan the enterprise again, close to a last plan."""

from cascade_planning.coordination.replan import planner as old
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


def repair(
    case: Case, before: Case, last: EnterprisePlan, options: SearchOptions, progress: Listener | None
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """A quick answer near `last`, the plan of the case `before`. If there is none, this is `reoptimise`."""
    limit = min(options.deadline.left(), 600)
    return old.replan_quickly(case, before, last, 0.5, limit, progress or (lambda _: None))


def reoptimise(
    case: Case, options: SearchOptions, progress: Listener | None
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """A full search. Also the case as planned, with fewer frozen batches if the facts rule some out."""
    return old.replan(case, min(options.deadline.left(), 600), progress or (lambda _: None))


def refit(
    case: Case, last: EnterprisePlan, options: SearchOptions, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    """A plan near `last` that keeps to the case's `line_limits`. It has no bound."""
    return old.refit(
        case, last, None if options.deadline.limit is None else options.deadline.left(), progress
    )
