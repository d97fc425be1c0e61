"""The search is steered by its seed, effort and workers, and by nothing else."""

import pytest
from pytest import approx

from cascade_planning.api import plan_schedule, read_case
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies import portfolio
from paper import BAKERY, BENCHMARKS, case_of, clean

# Time grows with size in these bakeries, so the workload bound is loose and no search ends by proof.
UNITS = "unit,task,fixed_hours,hours_per_unit,max_batch; mixer,stir,1,0.1,10; oven,bake,1,0.2,10"
CREW = {
    "resources": "resource,capacity; crew,15",
    "resource_use": "equipment,task,resource,per_unit; mixer,stir,crew,1; oven,bake,crew,1",
}
ANNEALED = case_of(BAKERY, unit_tasks=UNITS, settings={"schedule_hours": 9})
SLOTS_ONLY = case_of(BAKERY, unit_tasks=UNITS, settings={"schedule_hours": 7}, **CREW)
JOB_SHOP = read_case(BENCHMARKS / "schedule" / "jobshop-ft06")


def planned(case, **options):
    outcome = clean(plan_schedule(case, "plant", **options))
    assert outcome.plan.batches
    assert (outcome.summary.status, outcome.summary.work["cut_short"]) == ("feasible", 0)
    return outcome


def fingerprint(outcome):
    return outcome.plan.model_dump_json(), outcome.summary.work["search_work"]


@pytest.mark.parametrize(
    ("case", "workers", "effort"),
    [(ANNEALED, 1, 0.08), (ANNEALED, 2, 0.08), (SLOTS_ONLY, 2, 0.05), (JOB_SHOP, 2, 0.005)],
)
def test_the_same_options_give_the_same_bytes(case, workers, effort):
    first, second = (planned(case, seed=3, effort=effort, workers=workers) for _ in range(2))
    assert fingerprint(first) == fingerprint(second)


def test_another_seed_takes_another_path():
    first, second = (planned(JOB_SHOP, seed=seed, effort=0.005, workers=1) for seed in (0, 1))
    assert first.plan != second.plan


def test_more_effort_does_more_work_and_gains_by_it():
    less, more = (planned(JOB_SHOP, effort=effort, workers=1).summary for effort in (0.0005, 0.02))
    assert more.work["search_work"] > less.work["search_work"]
    assert more.objective < less.objective


@pytest.mark.parametrize("workers", [1, 2])
def test_an_easy_case_ends_by_proof_long_before_its_patience(workers):
    summary = clean(plan_schedule(case_of(BAKERY), "plant", workers=workers)).summary
    assert (summary.status, summary.objective) == ("optimal", approx(20))
    assert summary.work["search_work"] < 1


@pytest.mark.parametrize("case", [ANNEALED, SLOTS_ONLY, JOB_SHOP])
def test_each_worker_has_a_strategy_of_its_own_up_to_a_cap(case):
    plant = Plant(case, "plant")
    for workers, count in ((1, 1), (3, 3), (1000, PARAMS.most_workers)):
        strategies = portfolio.for_a_site(plant, workers)
        assert len(strategies) == len({strategy.args[-1] for strategy in strategies}) == count
