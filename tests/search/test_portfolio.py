import os
from functools import partial
from pathlib import Path

import pytest

from cascade_planning.audit.report import Breach, Report
from cascade_planning.search import workers
from cascade_planning.search.options import Deadline, SearchOptions, StoppingRule
from cascade_planning.solving.audited import Problem, solve
from cascade_schemas.summary import Summary


@pytest.fixture(scope="module")
def strategies():
    """Workers copy the import path as they start, so the warm ones are put aside."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parent)
        patch.setattr(workers, "_idle", [])
        import stubborn_strategies

        yield stubborn_strategies
        workers.dismiss()


def audit(plan):
    value = plan.unscheduled[0].quantity
    return Report((Breach("rule", "too good"),) if value == 6 else (), value)


def run(*strategies, rule=None, listener=None, options=None, **more):
    blank = Summary(level="schedule", status="no_plan")
    problem = Problem(strategies, rule or StoppingRule(), audit, blank, **more)
    return solve(problem, options or SearchOptions(), listener)


def stop_at(score):
    def listener(progress):
        if progress.objective == score:
            raise StopIteration

    return listener


@pytest.mark.parametrize(
    ("stopping", "cut_short"), [({"listener": stop_at(2)}, 1), ({"rule": StoppingRule(patience=1)}, 0)]
)
def test_a_solver_that_never_returns_is_killed_and_its_best_plan_kept(strategies, stopping, cut_short):
    outcome = run(strategies.overrun, **stopping)
    assert (outcome.summary.status, outcome.summary.objective) == ("feasible", 2)
    assert outcome.summary.work["cut_short"] == cut_short
    with pytest.raises(ProcessLookupError):
        os.kill(int(outcome.plan.unscheduled[0].site), 0)


def test_no_plan_before_the_deadline(strategies):
    outcome = run(strategies.hang, options=SearchOptions(deadline=Deadline(0.3)))
    assert (outcome.summary.status, outcome.plan, outcome.summary.work["cut_short"]) == ("no_plan", None, 1)


def test_a_crash_keeps_the_plan_and_is_reported(strategies):
    summary = run(strategies.crash).summary
    assert summary.objective == 1
    assert "ended with status 9" in summary.warnings[0]


def test_a_plan_that_fails_the_audit_gives_way_to_the_next_best(strategies):
    summary = run(partial(strategies.offer, [3, 6])).summary
    assert summary.objective == 3
    assert "failed the audit" in summary.warnings[0]


def test_a_bound_that_a_plan_beats_proves_nothing(strategies):
    summary = run(strategies.understate).summary
    assert (summary.status, summary.bound) == ("feasible", None)


@pytest.mark.parametrize("pauses", [(0, 0.03), (0.03, 0)])
def test_the_result_is_that_of_the_work_done_whichever_strategy_is_slow(strategies, pauses):
    # At each unit of work both hear of the best score of the unit before, so the larger step counts.
    climbers = [partial(strategies.climb, step, pause) for step, pause in zip((10, 100), pauses, strict=True)]
    assert run(*climbers, rule=StoppingRule(budget=5)).summary.objective == 500


def test_effort_scales_the_budget(strategies):
    climber, rule = partial(strategies.climb, 10, 0), StoppingRule(budget=4)
    scores = [run(climber, rule=rule, options=SearchOptions(effort=e)).summary.objective for e in (0.5, 2)]
    assert scores == [20, 80]


def test_solvers_run_at_the_priority_of_their_caller(strategies):
    pid = int(run(partial(strategies.offer, [1])).plan.unscheduled[0].site)
    assert os.getpriority(os.PRIO_PROCESS, pid) == os.getpriority(os.PRIO_PROCESS, 0)


def test_a_search_finds_what_was_prepared_for_its_affinity_even_after_a_job_that_failed(strategies):
    workers.prepare("ready", partial(int, "no number"))
    workers.prepare("ready", partial(strategies.keep, 7))
    outcome = run(strategies.offer_what_is_kept, affinity="ready")
    assert (outcome.summary.objective, outcome.summary.warnings) == (7, ())


def test_a_process_that_keeps_something_serves_only_searches_of_its_affinity(strategies):
    offer = partial(strategies.offer, [1])
    first, other, again = (run(offer, affinity=a).plan.unscheduled[0].site for a in ("kept", None, "kept"))
    assert first == again != other
