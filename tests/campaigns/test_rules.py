from datetime import date, datetime

import pytest
from pytest import approx

from cascade_planning.api import plan_campaigns
from cascade_schemas.targets import Inbound, Outbound, ProductionTarget, SiteTargets
from paper import FACTORY, campaigns, case_of, cells, clean

LINE = "line,task,batch_size,cycle_hours"
BOTH = "material,date,quantity; red,2027-01-01,40; blue,2027-01-01,1000"
CHANGE = "equipment,from_task,to_task,hours,cost"
TWO_STAGES = "task,material,ratio; make-red,red,1; make-blue,red,-1; make-blue,blue,1"


def made(outcome):
    return sum(row.batches for row in outcome.plan.campaigns)


def test_a_campaign_fills_the_interval():
    outcome = campaigns()
    assert cells(outcome.plan.campaigns, "task", "start_hour", "end_hour", "batches") == [
        ("make-red", 0, 100, 10)
    ]
    assert (outcome.summary.status, outcome.summary.objective) == ("optimal", 100)


def test_batches_overlap_when_processing_outlasts_the_cycle():
    # Batch k ends at 10k + 25, so the eighth, at 95, is the last.
    outcome = campaigns(line_tasks=f"{LINE},processing_hours; L,make-red,10,10,25")
    assert cells(outcome.plan.campaigns, "end_hour", "batches") == [(95, 8)]


def test_a_batch_quicker_than_its_cycle_may_be_the_last_and_leaves_no_bound():
    outcome = campaigns(line_tasks=f"{LINE},processing_hours; L,make-red,10,30,5")
    assert (cells(outcome.plan.campaigns, "end_hour", "batches"), outcome.summary.bound) == ([(95, 4)], None)


def test_the_cheaper_order_of_changeovers_is_chosen():
    outcome = campaigns(
        materials="material,price; red,2; blue,1",
        changeovers=f"{CHANGE}; L,make-red,make-blue,30,1; L,make-blue,make-red,10,3",
        demand=BOTH,
    )
    assert cells(outcome.plan.campaigns, "task", "start_hour", "batches") == [
        ("make-blue", 0, 5),
        ("make-red", 60, 4),
    ]
    assert outcome.summary.objective == 50 + 80 - 3


def test_the_first_set_up_is_free_unless_the_line_last_ran_something_else():
    changeovers = f"{CHANGE}; L,make-blue,make-red,20,5"
    assert campaigns(changeovers=changeovers).summary.objective == 100
    assert campaigns(changeovers=changeovers, lines="line,last_task; L,make-blue").summary.objective == 80 - 5


def test_a_line_never_enters_a_loop_of_changeovers_without_paying_to():
    outcome = campaigns(
        materials="material,price; red,1; blue,1; old,",
        recipes="task,material,ratio; make-red,red,1; make-blue,blue,1; make-old,old,1",
        line_tasks=f"{LINE}; L,make-red,10,10; L,make-blue,10,10; L,make-old,10,10",
        lines="line,last_task; L,make-old",
        changeovers=f"{CHANGE}; L,make-old,make-red,0,7; L,make-old,make-blue,0,9",
        demand=BOTH,
    )
    assert (outcome.summary.status, outcome.summary.objective) == ("optimal", 100 - 7)


def test_nothing_overlaps_downtime():
    # Hours 25 to 45 are down: two batches fit before, and five after.
    outcome = campaigns(downtime="equipment,start,hours; L,2027-01-02 01:00,20")
    assert cells(outcome.plan.campaigns, "start_hour", "batches") == [(0, 2), (45, 5)]


def test_a_campaign_reaches_its_minimum_even_past_the_demand():
    outcome = campaigns(
        line_tasks=f"{LINE},min_batches,batch_cost; L,make-red,10,10,3,1; L,make-blue,10,10,3,1",
        demand="material,date,quantity; red,2027-01-01,10; blue,2027-01-01,10",
    )
    assert (made(outcome), outcome.summary.objective) == (6, 20 - 6)


def test_a_minimum_campaign_runs_across_intervals():
    # Two batches fit an interval, and a campaign needs three. Blue then takes the one place that is left.
    outcome = campaigns(
        settings={"interval": "20h", "intervals": 2},
        line_tasks=f"{LINE},min_batches; L,make-red,10,10,3; L,make-blue,10,10,0",
        demand="material,date,quantity; red,2027-01-01,20; blue,2027-01-02,20",
    )
    assert outcome.summary.objective == 20 + 10


def test_the_horizon_may_cut_a_campaign_short():
    assert made(campaigns(line_tasks=f"{LINE},min_batches; L,make-red,10,10,50")) == 10


def test_max_batches_limits_an_interval():
    assert made(campaigns(line_tasks=f"{LINE},max_batches; L,make-red,10,10,4")) == 4


def test_a_stage_waits_for_the_batch_that_feeds_it():
    outcome = campaigns(
        recipes=TWO_STAGES,
        line_tasks=f"{LINE}; A,make-red,10,10; B,make-blue,10,10",
        demand="material,date,quantity; blue,2027-01-01,1000",
    )
    assert cells(outcome.plan.campaigns, "line", "start_hour", "batches")[-1] == ("B", 10, 9)


def test_two_stages_on_one_line_run_in_the_order_of_their_recipe():
    outcome = campaigns(
        recipes=TWO_STAGES,
        line_tasks=f"{LINE}; L,make-blue,10,10; L,make-red,10,10",
        demand="material,date,quantity; blue,2027-01-01,1000",
    )
    assert outcome.summary.objective == 50


def test_stock_in_transit_is_not_used_before_it_arrives():
    outcome = campaigns(
        recipes=TWO_STAGES,
        line_tasks=f"{LINE}; L,make-blue,10,10",
        stock="material,quantity,arrives; red,1000,2027-01-03",
        demand="material,date,quantity; blue,2027-01-01,1000",
    )
    assert cells(outcome.plan.campaigns, "start_hour", "batches") == [(48, 5)]


def test_two_lines_share_one_operator():
    outcome = campaigns(
        line_tasks=f"{LINE}; A,make-red,10,10; B,make-red,10,10",
        resources="resource,capacity; crew,1",
        resource_use="equipment,task,resource,fixed; A,make-red,crew,1; B,make-red,crew,1",
    )
    assert made(outcome) == 10
    assert cells(outcome.plan.resource_use, "start_hour", "end_hour", "used") == [(0, 100, 1)]


def test_capacity_and_holding_apply_at_interval_ends():
    outcome = campaigns(
        settings={"interval": "day", "intervals": 2},
        line_tasks=f"{LINE}; L,make-red,10,8",
        storage="material,capacity,holding_cost; red,20,0.1",
        demand="material,date,quantity; red,2027-01-02,1000",
    )
    assert outcome.summary.objective == approx(20 + 30 - 20 * 0.1)


def test_safety_stock_is_made_when_it_pays():
    outcome = campaigns(
        settings={"interval": "day"},
        line_tasks=f"{LINE},batch_cost; L,make-red,10,8,1",
        storage="material,safety_stock,safety_penalty; red,25,0.5",
        demand="material,date,quantity; red,2027-01-01,10",
    )
    assert outcome.summary.objective == approx(10 - 3 - 5 * 0.5)


@pytest.mark.parametrize(("policy", "objective"), [("lose", 100 - 50), ("backlog", 150 - 50)])
def test_unmet_demand_is_lost_or_waits(policy, objective):
    outcome = campaigns(
        settings={"intervals": 2, "unmet_demand": policy},
        demand="material,date,quantity,penalty; red,2027-01-01,150,1",
    )
    assert outcome.summary.objective == objective


def test_a_changeover_that_leaves_too_few_hours_is_a_named_conflict():
    summary = campaigns(
        settings={"unmet_demand": "forbid"},
        changeovers=f"{CHANGE}; L,make-red,make-blue,5,0; L,make-blue,make-red,5,0",
        demand="material,date,quantity; red,2027-01-01,50; blue,2027-01-01,50",
    ).summary
    assert summary.status == "infeasible"
    assert any("line L has 100 hours, for batches and changeovers" in line for line in summary.conflict)
    assert any("must deliver 50 of red" in line for line in summary.conflict)


def test_what_a_site_cannot_make_of_its_targets_is_reported():
    # Red comes at hour 48, which leaves time for five of the eight batches. Five units come expired.
    common = {"site": "plant", "interval": 1}
    red = common | {"origin": "x", "material": "red", "arrives": datetime(2027, 1, 3)}
    targets = SiteTargets(
        production_targets=[
            ProductionTarget(
                **common,
                line="L",
                task="make-blue",
                due=date(2027, 1, 5),
                batches=8,
                quantity=80,
                late_penalty=3,
            )
        ],
        inbound=[Inbound(**red, quantity=80), Inbound(**red, quantity=5, expires=datetime(2027, 1, 2))],
        outbound=[
            Outbound(
                **common,
                destination="x",
                material="blue",
                leaves=datetime(2027, 1, 5, 4),
                quantity=80,
                late_penalty=2,
            )
        ],
    )
    outcome = campaigns(
        targets,
        recipes=TWO_STAGES,
        line_tasks=f"{LINE}; L,make-blue,10,10",
        storage="material,capacity; red,20",
        demand=None,
    )
    assert cells(outcome.plan.shortfalls, "kind", "item", "quantity") == [
        ("delivery", "blue", 30),
        ("production", "make-blue", 3),
    ]
    assert cells(outcome.plan.deliveries, "kind", "quantity") == [
        ("demand", 50),
        ("expired", 5),
        ("overflow", 10),
    ]
    assert outcome.summary.objective == -(30 * 2 + 3 * 3 + 10 * 4)


def test_the_thesis_slots_choose_the_cheaper_order_too():
    case = case_of(
        FACTORY,
        materials="material,price; red,2; blue,1",
        changeovers=f"{CHANGE}; L,make-red,make-blue,30,1; L,make-blue,make-red,10,3",
        demand=BOTH,
    )
    outcome = clean(plan_campaigns(case, "plant", method="milp", effort=0.1))
    assert cells(outcome.plan.campaigns, "task", "batches") == [("make-blue", 5), ("make-red", 4)]
    assert (outcome.summary.method, outcome.summary.objective) == ("milp", 50 + 80 - 3)
