"""The models and the audit share no code, so on random cases each is a check of the other.

The seeds are fixed, so that a failure names its case. FIRST_SEED gives other cases.
"""

import os
from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.api import disaggregate
from cascade_planning.audit import (
    audit_campaigns,
    audit_enterprise,
    audit_network,
    audit_schedule,
    audit_targets,
)
from cascade_planning.campaigns import model as campaign_model
from cascade_planning.campaigns import solution as campaign_result
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import from_targets
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.strategies.decoding import from_solution
from cascade_planning.campaigns.strategies.moves import Moves
from cascade_planning.coordination.feedback.execution import executed
from cascade_planning.milp import mip
from cascade_planning.milp.work import Tally
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import follow
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.solution import schedule_from, schedule_of
from cascade_planning.schedule.strategies.tidying import tidied
from cascade_planning.schedule.workload import WorkloadModel
from paper import solved_whole

FIRST_SEED = int(os.environ.get("FIRST_SEED", 0))


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


def solve_campaign_model(site, gap):
    model = campaign_model.build(CampaignData(site))
    return model, mip.solve_mip(model.compiled.matrix, Tally(), gap=gap)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("make", [random_cases.company, random_cases.company_with_options])
def test_an_enterprise_plan_its_targets_their_campaigns_and_the_network_pass(make, seed):
    case, plans = make(Random(seed)), {}
    plan, value = solved_whole(case)
    report = audit_enterprise(case, plan)
    assert (report.breaches, report.objective) == ((), approx(value, abs=1e-4))
    targets = disaggregate(case, plan)
    assert list(targets) == case.own_sites()
    assert audit_targets(case, plan, targets).breaches == ()
    for name, given_targets in targets.items():
        site = Site(case, name, given_targets)
        timetable = dispatch(site, from_targets(site))
        report = audit_campaigns(
            case, name, given_targets, plans.setdefault(name, campaign_result.plan_from(timetable))
        )
        assert (report.breaches, report.objective) == ((), approx(timetable.ledger.profit, abs=1e-4))
        assert report.objective <= solve_campaign_model(site, gap=0.02)[1].bound + 1e-4
    assert audit_network(case, plan, targets, executed(case, targets, plans)).breaches == ()


def test_two_sites_that_supply_each_other_with_no_lead_time_settle():
    test_an_enterprise_plan_its_targets_their_campaigns_and_the_network_pass(random_cases.company, 80175)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("make", [random_cases.factory, random_cases.factory_with_options])
def test_any_runs_are_timed_within_the_rules_and_never_beat_the_bound(make, seed):
    random = Random(seed)
    case = make(random)
    site = Site(case, "plant", None)
    model, answer = solve_campaign_model(site, gap=0.2)
    best, moves = dispatch(site, from_solution(model, answer.x).made_eager()), Moves(site, random)
    audited = 0
    for _ in range(30):
        timetable = dispatch(site, moves.neighbour(moves.neighbour(best.agenda)))
        if not timetable.ledger.violation:
            plan = campaign_result.plan_from(timetable)
            report = audit_campaigns(case, "plant", None, plan)
            score = -report.objective if site.minimises else report.objective
            assert (report.breaches, score) == ((), approx(timetable.ledger.score, abs=1e-4, rel=1e-8))
            assert score <= answer.bound + 1e-4 + 1e-8 * abs(score) or not model.data.gives_bound
            plant, fixed = follow(case, "plant", plan)
            assert audit_schedule(case, "plant", schedule_from(plant, [], fixed), plan).breaches == ()
            best = max(timetable, best, key=lambda candidate: candidate.ledger.profit)
            audited += 1
    assert audited


@pytest.mark.parametrize("make", [random_cases.workshop, random_cases.workshop_with_options])
def test_slk1_and_slk2_agree_pass_the_audit_and_never_beat_the_bound(make):
    audited = [seed for seed in seeds(20) if slk1_and_slk2_are_audited(make(Random(seed)))]
    assert len(audited) >= 10


def slk1_and_slk2_are_audited(case):
    """False if the two only agree that three slots cannot meet the demand."""
    plant = Plant(case, "plant")
    models = [SlotModel(plant, 3, formulation, Tally()) for formulation in ("slk1", "slk2")]
    slk1, slk2 = (mip.solve_mip(model.matrix, Tally()) for model in models)
    assert slk1.value == approx(slk2.value, abs=1e-3, rel=1e-6)
    if slk1.x is None or models[0].falls_short(slk1.x):
        return False
    for model, solution in zip(models, (slk1, slk2), strict=True):
        report = audit_schedule(case, "plant", schedule_of(model, tidied(model, solution.x, Tally())))
        score = -report.objective if plant.minimises_makespan else report.objective
        assert (report.breaches, score) == ((), approx(slk1.value, abs=1e-3))
    assert slk1.value <= mip.solve_mip(WorkloadModel(plant, Tally()).matrix, Tally()).bound + 1e-4
    return True


def optimum(case):
    return solved_whole(case, gap=mip.PROOF_GAP)[1]


@pytest.mark.parametrize("seed", seeds(15))
def test_more_capacity_never_lowers_a_proven_optimum_where_idle_hours_are_free(seed):
    case = random_cases.company_with_options(Random(seed)).model_copy(update={"lines": (), "line_limits": ()})
    roomy = {
        table: tuple(row.model_copy(update={"capacity": None}) for row in getattr(case, table))
        for table in ("lanes", "storage")
    }
    before = optimum(case)
    for more in (roomy, {"downtime": (), "shutdowns": ()}):
        assert optimum(case.model_copy(update=more)) >= before - 1e-3


def shuffled(case, random):
    tables = {name: getattr(case, name) for name in case.tables()}
    return case.model_copy(
        update={name: tuple(random.sample(rows, len(rows))) for name, rows in tables.items()}
    )


@pytest.mark.parametrize("seed", seeds(12))
def test_row_order_changes_no_optimum(seed):
    random = Random(seed)
    company, workshop = random_cases.company_with_options(random), random_cases.workshop_with_options(random)
    assert optimum(shuffled(company, random)) == approx(optimum(company), abs=1e-3)
    values = [
        mip.solve_mip(SlotModel(Plant(c, "plant"), 2, "slk2", Tally()).matrix, Tally()).value
        for c in (workshop, shuffled(workshop, random))
    ]
    assert values[0] == approx(values[1], abs=1e-2)
    factory = random_cases.factory_with_options(random)
    sites = [Site(case, "plant", None) for case in (factory, shuffled(factory, random))]
    model, answer = solve_campaign_model(sites[0], gap=0.5)
    agenda = from_solution(model, answer.x).made_eager()
    assert dispatch(sites[1], agenda).ledger.score == approx(dispatch(sites[0], agenda).ledger.score)
