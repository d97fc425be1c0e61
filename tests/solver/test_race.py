import os
from pathlib import Path

import pytest

from cascade_planning.audit.report import Breach, Report
from cascade_planning.solver import pool
from cascade_planning.solver.race import Budget
from cascade_planning.solving.outcome import solve
from cascade_schemas.summary import Summary


@pytest.fixture(autouse=True)
def fresh_workers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setattr(pool, "_idle", idle := {False: [], True: []})
    yield
    for worker in idle[False] + idle[True]:
        worker.kill()


def audit(plan):
    value = plan.unscheduled[0].quantity
    return Report((Breach("rule", "too good"),) if value > 5 else (), value)


def run(job, budget, *arguments):
    blank = Summary(level="schedule", status="no_plan")
    return solve([(f"stubborn_jobs:{job}", arguments)], budget, audit, blank, None)


@pytest.mark.parametrize("budget", [Budget(8, None), Budget(None, 0.1)], ids=["time limit", "stalled"])
def test_a_solver_that_never_returns_is_killed_and_its_best_plan_kept(budget):
    outcome = run("overrun", budget)
    assert (outcome.summary.status, outcome.summary.objective) == ("feasible", 2)
    with pytest.raises(ProcessLookupError):
        os.kill(int(outcome.plan.unscheduled[0].site), 0)


def test_no_plan_in_time():
    outcome = run("hang", Budget(0.3, None))
    assert (outcome.summary.status, outcome.plan) == ("no_plan", None)


def test_a_crash_keeps_the_plan_and_is_reported():
    summary = run("crash", Budget(None, None)).summary
    assert summary.objective == 1
    assert "ended with status 9" in summary.warnings[0]


@pytest.mark.parametrize("urgent", [False, True])
def test_a_plan_that_fails_the_audit_gives_way_to_the_next_best(urgent):
    summary = run("offer", Budget(None, None, urgent=urgent), 3, 6).summary
    assert summary.objective == 3
    assert "failed the audit" in summary.warnings[0]


def test_a_bound_that_a_plan_beats_proves_nothing():
    summary = run("understate", Budget(None, None)).summary
    assert (summary.status, summary.bound) == ("feasible", None)


def test_an_urgent_job_has_a_higher_priority_and_ends_on_its_best_plan():
    plans = [run("offer", Budget(None, None, urgent=urgent), 1, 2).plan for urgent in (True, False)]
    assert [plan.unscheduled[0].quantity for plan in plans] == [2, 2]
    first, second = (os.getpriority(os.PRIO_PROCESS, int(plan.unscheduled[0].site)) for plan in plans)
    assert first < second or first == second == 19
