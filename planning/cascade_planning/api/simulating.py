"""Run the planner against a simulated company."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import cast, get_args

from cascade_planning.domain.faults import InputError, suggestion
from cascade_planning.io.cases.history import read_history
from cascade_planning.io.plans.simulation_files import require_room, write_simulation
from cascade_planning.io.validation import require_sound
from cascade_planning.io.validation.in_memory import revalidated
from cascade_planning.search.options import SearchOptions
from cascade_planning.simulation.loop import Trial, simulated
from cascade_planning.solving.outcome import Listener
from cascade_schemas.case import Case
from cascade_schemas.simulation import Policy, Simulation

POLICIES: tuple[Policy, ...] = get_args(Policy)
MOST_REPLANS = 10_000
AS_FORMAT_2 = "the case is of format 1, and is simulated by the dated rules of format 2"


def simulate(
    case: Case,
    *,
    days: float = 364,
    every: float = 7,
    policies: Sequence[str] = POLICIES,
    history: str | Path | None = None,
    out: str | Path | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> Simulation:
    """Replan `every` so many days, and have a seeded company carry out the orders under each policy.

    `history` is a file of the real demand. With `out`, the result is also written to that folder.
    """
    options = SearchOptions.checked(0, effort, workers, None)
    for name, value in (("days", days), ("every", every)):
        if not (math.isfinite(value) and 0.01 <= value <= 36_500):
            raise InputError.at(name, "must be from 0.01 to 36,500 days")
    if days / every > MOST_REPLANS:
        raise InputError.at("every", f"makes over {MOST_REPLANS:,} replans")
    for policy in policies or ("",):
        if policy not in POLICIES:
            raise InputError.at(
                "policy", f"{policy!r} is not one of {', '.join(POLICIES)}{suggestion(policy, POLICIES)}"
            )
    case = revalidated(case, Case)
    warnings = () if case.settings.dated else (AS_FORMAT_2,)
    case = case.model_copy(update={"settings": case.settings.model_copy(update={"format_version": 2})})
    require_sound(case, "enterprise")
    if out is not None:
        require_room(Path(out))
    trial = Trial(days, every, seed, read_history(case, Path(history)) if history else ())
    result = simulated(case, trial, cast(list[Policy], list(dict.fromkeys(policies))), options, progress)
    result = result.model_copy(update={"warnings": (*warnings, *result.warnings)})
    if out is not None:
        write_simulation(result, Path(out))
    return result
