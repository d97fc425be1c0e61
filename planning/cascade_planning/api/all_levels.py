"""Plan every level that a case has."""

from cascade_planning.coordination.pipeline import CasePlan, solve_case
from cascade_planning.io.validation import checked_case
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener
from cascade_schemas.case import Case


def plan_case(
    case: Case,
    *,
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> CasePlan:
    """Plan the enterprise, the sites' campaigns and their schedules, until the three agree."""
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case)
    return solve_case(case, options, progress)
