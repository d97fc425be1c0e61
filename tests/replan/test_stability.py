"""What keeps a replan close to the last plan. A batch earns 70, and two fit in an interval."""

import pytest
from pytest import approx

from cascade_planning.enterprise.replanning import reoptimise
from cascade_planning.search.options import SearchOptions
from paper import COMPANY, campaigns, case_of, cells, enterprise, schedule

LAST = "site,line,task,interval,batches; plant,L,press,1,1"
TWO_BATCHES = "site,material,date,quantity; shop,pill,2027-01-05,20"
LINE = "line,task,batch_size,cycle_hours,processing_hours,min_batches"


def test_a_firm_batch_is_made_though_it_does_not_pay():
    outcome = enterprise(firm_batches="site,line,task,date,batches; plant,L,press,2027-01-02,2")
    assert outcome.summary.objective == approx(100 - 2 * 30)


@pytest.mark.parametrize(("penalty", "batches"), [(1, 2), (4, 1)])
def test_a_batch_is_added_only_if_it_earns_more_than_the_change_costs(penalty, batches):
    # The charge is the penalty × (20 for the batch, and 2% of the 110 that it adds to the lanes).
    shipments = "origin,destination,material,interval,quantity; mine,plant,ore,1,10; plant,shop,pill,1,10"
    outcome = enterprise(
        settings={"change_penalty": penalty},
        demand=TWO_BATCHES,
        last_production=LAST,
        last_shipments=shipments,
    )
    assert cells(outcome.plan.production, "batches") == [(batches,)]
    assert outcome.summary.objective == approx(70 + max(0, 70 - penalty * 22.2))


def test_a_frozen_interval_keeps_its_batches_and_the_next_makes_up():
    settings = {"intervals": 2, "frozen_days": 10, "change_penalty": 0, "unmet_demand": "backlog"}
    outcome = enterprise(settings=settings, demand=TWO_BATCHES, last_production=LAST)
    assert cells(outcome.plan.production, "interval", "batches") == [(1, 1), (2, 1)]


def test_a_breakdown_drops_only_the_frozen_batches_that_no_longer_fit_and_says_so():
    case = case_of(
        COMPANY,
        settings={"frozen_days": 10},
        last_production="site,line,task,interval,batches; plant,L,press,1,2",
        downtime="site,equipment,start,hours; plant,L,2027-01-02,100",
    )
    _, outcome = reoptimise(case, SearchOptions(), None)
    assert cells(outcome.plan.production, "batches") == [(1,)]
    assert outcome.summary.warnings == ("1 frozen batches of press on L at plant can no longer be made",)


def test_a_replan_that_is_infeasible_names_its_conflict_and_its_frozen_batches():
    settings = {"frozen_days": 10, "unmet_demand": "forbid"}
    conflict = enterprise(settings=settings, demand=TWO_BATCHES, last_production=LAST).summary.conflict
    assert "shop must get 20 of pill by 2027-01-10 (unmet_demand is forbid)" in conflict
    assert conflict[-1] == "the batches are frozen until 2027-01-10"


def test_nothing_is_planned_before_the_present():
    demand = "site,material,date,quantity; shop,pill,2027-01-15,100"
    outcome = enterprise(settings={"intervals": 2, "now": "2027-01-14"}, demand=demand)
    assert cells(outcome.plan.production, "interval", "batches") == [(2, 1)]
    assert cells(campaigns(settings={"now": "2027-01-03"}).plan.campaigns, "start_hour", "batches") == [
        (48, 5)
    ]
    ovens = schedule(settings={"start": "2027-01-01", "now": "2027-01-02"}).plan.batches
    assert [row.start_hour for row in ovens if row.unit == "oven"] == [25, 27]


def test_a_campaign_under_way_carries_straight_on_and_its_batches_count_to_its_minimum():
    outcome = campaigns(
        settings={"now": "2027-01-01 05:00"},
        line_tasks=f"{LINE}; L,make-red,10,10,25,3",
        lines="line,last_task,last_batches,last_start; L,make-red,2,2027-01-01 02:00",
        frozen_campaigns="line,task,start,batches; L,make-red,2027-01-01 12:00,1",
        storage="material,holding_cost; red,1",
        demand="material,date,quantity; red,2027-01-01,10",
    )
    assert cells(outcome.plan.campaigns, "start_hour", "batches") == [(12, 1)]


def test_frozen_campaigns_stay_put_and_new_ones_wait_for_the_thaw():
    outcome = campaigns(
        settings={"frozen_days": 2},
        frozen_campaigns="line,task,start,batches; L,make-blue,2027-01-01 07:00,2",
    )
    assert cells(outcome.plan.campaigns, "task", "start_hour", "batches") == [
        ("make-blue", 7, 2),
        ("make-red", 48, 5),
    ]
    assert outcome.summary.figures["frozen_batches_moved"] == 0
