"""A few changed orders, answered within the part of the model that they may move."""

from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.enterprise.data.keys import StockKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies import completion, repair
from cascade_planning.enterprise.strategies.patch import LotsInUse, patches
from cascade_planning.search.context import SearchContext
from cascade_planning.search.options import SearchOptions
from paper import COMPANY, case_of, cells, solved_whole

# Cores take an interval to reach the coater, and pills keep for three.
CHAIN = COMPANY | {
    "settings": COMPANY["settings"] | {"intervals": 30},
    "sites": COMPANY["sites"] + "; coater,secondary,AA",
    "materials": "material,shelf_life_days; ore,; core,; pill,30",
    "recipes": "task,material,ratio; press,ore,-1; press,core,1; coat,core,-1; coat,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; "
    "plant,L,press,10,100,20; coater,M,coat,10,100,1",
    "storage": "site,material,holding_cost; plant,ore,0.1; plant,core,0.1; coater,core,0.1; coater,pill,0.1",
    "lanes": "origin,destination,material,lead_days; mine,plant,ore,; plant,coater,core,5; coater,shop,pill,",
    "prices": "origin,destination,material,low; mine,plant,ore,1; plant,coater,core,2; coater,shop,pill,10",
}


@pytest.fixture(autouse=True)
def only_patches(monkeypatch):
    """The other way to a plan is shut, so a test finds the patch's plan or none."""
    monkeypatch.setattr(repair, "SMALL_ENOUGH_TO_PROVE", -1)
    monkeypatch.setattr(repair, "_first_plans", lambda *_: None)


def patched(before, case, orders):
    last, context = solved_whole(before)[0], SearchContext(SearchOptions(workers=1))
    case = case.model_copy(update=kept_to(case, last))
    repair.repair(case, repair.Changes([], [], orders, LotsInUse.of(last)), {}, context)
    if context.incumbent.state is None:
        return None
    plan = plan_from(kept_instance(case), context.incumbent.state)
    report = audit_enterprise(case, plan)
    assert (report.breaches, report.objective) == ((), approx(context.incumbent.score, abs=1e-4))
    return plan


def test_a_window_reaches_back_by_the_lead_time_and_takes_in_its_neighbours():
    orders = [StockKey("shop", "pill", interval) for interval in (2, 10, 13, 29)]
    found = patches(Network(case_of(CHAIN)), orders)
    assert [patch.window for patch in found] == [range(1, 5), range(7, 16), range(26, 31)]
    assert (found[0].materials, found[0].tasks) == ({"ore", "core", "pill"}, {"press", "coat"})


@pytest.mark.parametrize(("quantity", "batches"), [(19, 2), (11, 1), (1, 0)])
def test_every_stage_follows_an_order_as_far_as_it_pays(quantity, batches):
    # A batch at each stage costs 31 in all, and a pill sells for 10. The orders are in intervals 3 and 20.
    demand = "site,material,date,quantity; shop,pill,2027-01-25,10; shop,pill,2027-07-15,{}"
    before, case = (case_of(CHAIN, demand=demand.format(each)) for each in (10, quantity))
    made = cells(
        patched(before, case, [StockKey("shop", "pill", 20)]).production, "task", "interval", "batches"
    )
    later = [("coat", 20, batches), ("press", 19, batches)] if batches else []
    assert sorted(made) == sorted([("coat", 3, 1), ("press", 2, 1), *later])


@pytest.mark.parametrize("linearise_from", [0, PARAMS.linearise_from])
def test_a_patched_plan_passes_the_audit_and_is_worth_its_score(monkeypatch, linearise_from):
    monkeypatch.setattr(repair, "SMALL_PATCH", 1)
    monkeypatch.setattr(completion, "PARAMS", PARAMS._replace(linearise_from=linearise_from))
    plans = 0
    for seed in range(10):
        before = random_cases.company_with_options(random := Random(seed))
        row = random.choice(before.demand)
        larger = row.model_copy(update={"quantity": 3 * row.quantity})
        case = before.model_copy(update={"demand": tuple(larger if r is row else r for r in before.demand)})
        order = StockKey(row.site, row.material, Network(case).grid.containing(row.date))
        plans += patched(before, case, [order]) is not None
    assert plans >= 8
