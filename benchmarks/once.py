"""One timed run, in a process of its own. It takes its orders, and prints its result, as JSON."""

import json
import sys
import time

BEGAN = time.monotonic()
REACHED = 1e-4
"""A value this near a known one, as a share of it, has reached it."""


def reaches(objective: float, known: float, sense: int) -> bool:
    return sense * (objective - known) >= -REACHED * abs(known)


def run(folder: str, level: str, method: str, seconds: float, slots: int | None, until: float | None) -> dict:
    """The clock includes importing, reading the case and the audit."""
    from cascade_planning import api
    from cascade_planning.search.workers import warm

    # As the command does, so that a worker imports Pyomo while this process reads the case.
    warm(1)
    case, trace = api.read_case(folder), []
    sense = -1 if level == "schedule" and case.settings.schedule_objective == "makespan" else 1

    def progress(now: api.Progress) -> None:
        if now.objective is not None and (not trace or now.objective != trace[-1][1]):
            trace.append((round(time.monotonic() - BEGAN, 1), now.objective))
            if until is not None and reaches(now.objective, until, sense):
                raise StopIteration

    options = {
        "method": method,
        "time_limit": 0.98 * seconds - (time.monotonic() - BEGAN),
        "progress": progress,
    }
    if level == "enterprise":
        outcome = api.plan_enterprise(case, **options)
    elif level == "campaigns":
        outcome = api.plan_campaigns(case, case.own_sites()[0], **options)
    else:
        outcome = api.plan_schedule(case, case.own_sites()[0], slots=slots, **options)
    return outcome.summary.model_dump(include={"status", "objective", "bound", "warnings", "work"}) | {
        "sense": sense,
        "wall": round(time.monotonic() - BEGAN, 1),
        "trace": list({second: round(value, 4) for second, value in trace}.items()),
    }


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
