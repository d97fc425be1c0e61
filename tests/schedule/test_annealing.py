"""Annealing, which `auto` uses on plants of units and tanks alone."""

import pickle
from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_schedule
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.strategies.annealing.shop import can_anneal
from cascade_planning.schedule.strategies.portfolio import anneal
from cascade_planning.search.context import SearchContext
from cascade_planning.search.events import Kind
from paper import BAKERY, case_of


def annealed(case, work):
    """The audit's report on each schedule offered, with the score claimed for it."""
    offers = []

    def hear(event):
        if event.kind is Kind.PLAN:
            offers.append((audit_schedule(case, "plant", pickle.loads(event.payload)), event.score))
        if event.work > work:
            context.stop()

    context = SearchContext(send=hear)
    anneal(Plant(case, "plant"), 0, context)
    return offers


def test_the_oven_is_kept_full_from_the_first_mix():
    # It bakes 10 from hour 1 to 3, and 10 from 3 to 5.
    report, _ = annealed(case_of(BAKERY), 0.2)[-1]
    assert (report.breaches, report.objective) == ((), approx(20))


def test_with_no_tank_the_mixer_keeps_its_batch_until_the_oven_takes_it():
    # Three bakes of 2 hours follow the first hour's mixing.
    case = case_of(
        BAKERY,
        settings={"schedule_hours": 20, "schedule_objective": "makespan"},
        storage="material,on_demand,capacity; flour,yes,; mix,,0",
        demand="material,quantity; cake,25",
    )
    report, _ = annealed(case, 0.2)[-1]
    assert (report.breaches, report.objective) == ((), approx(7))


def plain_workshop(seed):
    """A random workshop of units, without the features that annealing leaves to the slot model."""
    random = Random(seed)
    case = random_cases.workshop(random)
    while not case.unit_tasks:
        case = random_cases.workshop(random)
    changes = dict.fromkeys(("running_batches", "downtime", "resource_use"), ())
    return case.model_copy(update=changes | {"stock": tuple(row for row in case.stock if not row.arrives)})


@pytest.mark.parametrize("seed", range(20))
def test_every_schedule_offered_passes_the_audit_and_is_worth_its_score(seed):
    case = plain_workshop(seed)
    plant = Plant(case, "plant")
    assert can_anneal(plant)
    offers = annealed(case, 0.15)
    assert offers and offers[-1][0].figures["batches"] > 0
    sense = -1 if plant.minimises_makespan else 1
    for report, score in offers:
        assert (report.breaches, sense * report.objective) == ((), approx(score, abs=1e-4))
