"""The search over sequences, which `auto` uses on plants of units and tanks alone."""

import pickle
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import random_cases
from cascade_planning.audit import audit_schedule
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.search import auto
from cascade_planning.schedule.sequences.shop import suits
from cascade_planning.solver.channel import Channel
from paper import BAKERY, case_of


def annealed(case, seconds, enough=None):
    """The audit's report on each schedule offered, with the score claimed for it."""
    offers = []

    def hear(message):
        if message[0] == "plan":
            offers.append((audit_schedule(case, "plant", pickle.loads(message[2])), message[1]))
            if message[1] == approx(enough):
                channel.stop()

    auto(channel := Channel(hear, seconds), Plant(case, "plant"), [], seed=0)
    return offers


def test_the_oven_is_kept_full_from_the_first_mix():
    # It bakes 10 from hour 1 to 3, and 10 from 3 to 5.
    report, _ = annealed(case_of(BAKERY), 60, enough=20)[-1]
    assert (report.breaches, report.objective) == ((), approx(20))


def test_with_no_tank_the_mixer_keeps_its_batch_until_the_oven_takes_it():
    # Three bakes of 2 hours follow the first hour's mixing.
    case = case_of(
        BAKERY,
        settings={"schedule_hours": 20, "schedule_objective": "makespan"},
        storage="material,on_demand,capacity; flour,yes,; mix,,0",
        demand="material,quantity; cake,25",
    )
    report, _ = annealed(case, 60, enough=-7)[-1]
    assert (report.breaches, report.objective) == ((), approx(7))


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_every_schedule_offered_passes_the_audit_and_is_worth_its_score(seed):
    case = random_cases.workshop(Random(seed))
    case = case.model_copy(
        update=dict.fromkeys(("running_batches", "downtime", "resource_use", "shutdowns"), ())
    )
    assume(suits(plant := Plant(case, "plant")))
    for report, score in annealed(case, 0.25):
        sense = -1 if plant.aim == "makespan" else 1
        assert (report.breaches, sense * report.objective) == ((), approx(score, abs=1e-4))
