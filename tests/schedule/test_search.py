"""The search is steered by its seed, effort and workers, and by nothing else."""

import pytest
from pytest import approx

from cascade_planning.api import plan_schedule, read_case
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies import portfolio
from paper import BAKERY, BENCHMARKS, case_of, clean

ANNEALED, SLOTS_ONLY, JOB_SHOP = "kondili-h10", "utilities-30", "jobshop-la02"


def planned(name, **options):
    case = read_case(BENCHMARKS / "schedule" / name)
    outcome = clean(plan_schedule(case, "plant", **options))
    assert outcome.plan.batches and not outcome.summary.work["cut_short"]
    return outcome


def fingerprint(outcome):
    return outcome.plan.model_dump_json(), outcome.summary.work["search_work"]


@pytest.mark.parametrize(("name", "workers"), [(ANNEALED, 1), (ANNEALED, 2), (SLOTS_ONLY, 2)])
def test_the_same_options_give_the_same_bytes(name, workers):
    first, second = (planned(name, seed=3, effort=0.02, workers=workers) for _ in range(2))
    assert fingerprint(first) == fingerprint(second)


def test_another_seed_takes_another_path():
    first, second = (planned(JOB_SHOP, seed=seed, effort=0.005, workers=1) for seed in (0, 1))
    assert first.plan != second.plan


def test_more_effort_does_more_work_and_gains_by_it():
    less, more = (planned(JOB_SHOP, effort=effort, workers=1).summary for effort in (0.002, 0.03))
    assert more.work["search_work"] > less.work["search_work"]
    assert more.objective < less.objective


@pytest.mark.parametrize("workers", [1, 2])
def test_an_easy_case_ends_by_proof_long_before_its_patience(workers):
    summary = clean(plan_schedule(case_of(BAKERY), "plant", workers=workers)).summary
    assert (summary.status, summary.objective) == ("optimal", approx(20))
    assert summary.work["search_work"] < 1


@pytest.mark.parametrize("name", [ANNEALED, SLOTS_ONLY, JOB_SHOP])
def test_each_worker_has_a_strategy_of_its_own_up_to_a_cap(name):
    plant = Plant(read_case(BENCHMARKS / "schedule" / name), "plant")
    for workers, count in ((1, 1), (3, 3), (1000, PARAMS.most_workers)):
        strategies = portfolio.for_a_site(plant, workers)
        assert len(strategies) == len({strategy.args[-1] for strategy in strategies}) == count
