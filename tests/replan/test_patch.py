"""Changes to a format 1 plan, answered within the part of the model that they may move."""

from functools import partial
from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.focus import reach_of_facts, reach_of_plan
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies import repair
from cascade_planning.enterprise.strategies.carrying import LastPlan
from cascade_planning.enterprise.strategies.patch import patches
from cascade_planning.search.context import SearchContext
from cascade_planning.search.options import SearchOptions
from cascade_schemas.negotiation import Focus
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


DEMAND = "site,material,date,quantity; shop,pill,2027-01-25,10; shop,pill,2027-07-15,{}"
"""In intervals 3 and 20."""
EARLY = [("coat", 3, 1), ("press", 2, 1)]


@pytest.fixture(autouse=True)
def only_patches(monkeypatch):
    """The other way to a plan is shut, so a test finds the patches' plan or none."""
    monkeypatch.setattr(repair, "SMALL_ENOUGH_TO_PROVE", -1)
    monkeypatch.setattr(repair, "SMALL_PATCHES", 1)
    monkeypatch.setattr(repair, "_first_plans", lambda *_: None)


def audited(case, strategy):
    strategy(context := SearchContext(SearchOptions(workers=1, effort=0.1)))
    if context.incumbent.state is None:
        return None
    plan = plan_from(kept_instance(case), context.incumbent.state)
    report = audit_enterprise(case, plan)
    assert (report.breaches, report.objective) == ((), approx(context.incumbent.score, abs=1e-4))
    return plan


def patched(before, case, last=None):
    last = last or solved_whole(before)[0]
    case = case.model_copy(update=kept_to(case, last))
    changes = repair.Changes([], [], reach_of_facts(before, case).foci, LastPlan.of(last))
    return audited(case, partial(repair.repair, case, changes, {}))


def made(plan):
    return sorted(cells(plan.production, "task", "interval", "batches"))


def test_a_window_reaches_back_by_the_lead_time_and_takes_in_its_neighbours():
    foci = [Focus(material="pill", first=interval, last=interval) for interval in (2, 12, 15, 29)]
    found = patches(Network(case_of(CHAIN)), foci)
    assert [patch.window for patch in found] == [range(1, 5), range(8, 18), range(25, 31)]
    assert (found[0].materials, found[0].tasks) == ({"ore", "core", "pill"}, {"press", "coat"})


@pytest.mark.parametrize(("quantity", "batches"), [(19, 2), (11, 1), (1, 0)])
def test_every_stage_follows_an_order_as_far_as_it_pays(quantity, batches):
    # A batch at each stage costs 31 in all, and a pill sells for 10.
    before, case = (case_of(CHAIN, demand=DEMAND.format(each)) for each in (10, quantity))
    later = [("coat", 20, batches), ("press", 19, batches)] if batches else []
    assert made(patched(before, case)) == sorted([*EARLY, *later])


def test_a_small_order_with_a_high_penalty_gets_a_whole_batch():
    before = case_of(CHAIN, demand=DEMAND.format(10))
    urgent = before.demand[-1].model_copy(update={"quantity": 11, "penalty": 1000})
    case = before.model_copy(update={"demand": (before.demand[0], urgent)})
    assert made(patched(before, case)) == sorted([*EARLY, ("coat", 20, 2), ("press", 19, 2)])


def test_a_line_that_goes_down_has_its_batch_made_an_interval_sooner():
    before = case_of(CHAIN, demand=DEMAND.format(10))
    case = case_of(
        CHAIN, demand=DEMAND.format(10), downtime="site,equipment,start,hours; plant,L,2027-06-30,200"
    )
    assert reach_of_facts(before, case) == ((), True)
    assert made(patched(before, case)) == sorted([*EARLY, ("coat", 20, 1), ("press", 18, 1)])


def test_stock_that_is_not_there_is_made_and_stock_that_turns_up_saves_a_batch():
    without = case_of(CHAIN, demand=DEMAND.format(10))
    stocked = case_of(CHAIN, demand=DEMAND.format(10), stock="site,material,quantity; coater,core,10")
    later = [("coat", 20, 1), ("press", 19, 1)]
    assert made(patched(stocked, without)) == sorted([*EARLY, *later])
    assert [row for row in made(patched(without, stocked)) if row[0] == "press"] == [("press", 19, 1)]


@pytest.mark.parametrize(
    ("changes", "foci", "is_local"),
    [
        ({"demand": DEMAND.format(20)}, [("pill", 20, 20)], True),
        ({"prices": CHAIN["prices"].replace("ore,1", "ore,2")}, [("ore", 1, 30)], True),
        ({"tax_rates": "country,rate; AA,0.3"}, [], False),
    ],
    ids=["demand", "a price", "a tax rate"],
)
def test_how_far_a_change_reaches(changes, foci, is_local):
    before = CHAIN | {"demand": DEMAND.format(10)}
    reach = reach_of_facts(case_of(before), case_of(before, **changes))
    assert (cells(reach.foci, "material", "first", "last"), reach.is_local) == (foci, is_local)


def test_the_wider_search_takes_hours_from_a_product_that_earns_less():
    # The line has room for two batches. Gel earns 10 a batch, and pills 70.
    tables = COMPANY | {
        "materials": "material; ore; pill; gel",
        "recipes": COMPANY["recipes"] + "; melt,ore,-1; melt,gel,1",
        "line_tasks": COMPANY["line_tasks"] + "; plant,L,melt,10,100,20",
        "lanes": "origin,destination,material; mine,plant,ore; plant,shop,pill; plant,shop,gel",
        "prices": COMPANY["prices"] + "; plant,shop,gel,4",
    }
    demand = "site,material,date,quantity; shop,gel,2027-01-05,10; shop,pill,2027-01-05,{}"
    before, case = (case_of(tables, demand=demand.format(each)) for each in (10, 20))
    last = solved_whole(before)[0]
    first = patched(before, case, last)
    assert made(first) == [("melt", 1, 1), ("press", 1, 1)]
    foci = reach_of_plan(case, last, first)
    assert cells(foci, "material", "first") == [("pill", 1)]
    case = case.model_copy(update=kept_to(case, first))
    assert made(audited(case, partial(repair.widen, case, foci, LastPlan.of(first)))) == [("press", 1, 2)]


@pytest.mark.parametrize("seed", range(10))
def test_more_demand_never_gives_a_plan_that_is_worse_than_carrying_on(seed):
    before = random_cases.company_with_options(random := Random(seed))
    row, last = random.choice(before.demand), solved_whole(before)[0]
    larger = row.model_copy(update={"quantity": 3 * row.quantity})
    case = before.model_copy(update={"demand": tuple(larger if r is row else r for r in before.demand)})
    carrying_on = audit_enterprise(case, last).objective
    assert audit_enterprise(case, patched(before, case, last)).objective >= carrying_on - 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_facts_that_have_not_changed_change_no_batch_and_no_shipment(seed):
    case = random_cases.company_with_options(Random(seed))
    last = solved_whole(case)[0]
    plan = patched(case, case, last)
    assert (plan.production, plan.shipments) == (last.production, last.shipments)
