"""A site alone under format 2. One line makes 10 red or 10 blue in 10 hours, over January and February."""

from datetime import date, datetime

import pytest
from pytest import approx

from cascade_planning.api import plan_campaigns
from cascade_planning.audit import audit_campaigns
from paper import DATED, FACTORY, broken, case_of, cells, clean, spoiled

PLANT = FACTORY | {
    "settings": DATED | {"start": "2027-01-01", "interval": "month", "intervals": 2},
    "materials": "material,unit,price; red,kg,1; blue,kg,1",
}
TASKS = "line,task,batch_size,cycle_hours,batch_cost"
NO_LINE = {"downtime": "equipment,start,hours; L,2027-01-01,99999"}


def outcome_of(**changes):
    return clean(plan_campaigns(case_of(PLANT, **changes), "plant", effort=0.02, workers=1))


def planned(**changes):
    outcome = outcome_of(**changes)
    return outcome.plan, outcome.summary.figures


def batches(plan):
    return sum(row.batches for row in plan.campaigns)


def test_goods_are_made_just_in_time_and_leave_at_the_end_of_their_due_day():
    outcome = outcome_of(
        demand="material,date,quantity; red,2027-01-20,20", storage="material,holding_cost; red,0.024"
    )
    assert cells(outcome.plan.campaigns, "starts", "batches") == [(datetime(2027, 1, 20, 4), 2)]
    assert cells(outcome.plan.dispatches, "leaves", "quantity", "unit") == [(datetime(2027, 1, 21), 20, "kg")]
    # The first batch waits ten hours for the second.
    assert outcome.summary.objective == approx(20 - 10 * 10 * 0.001)
    assert (outcome.summary.status, outcome.summary.bound) == ("feasible", None)


def test_a_late_order_leaves_when_its_batch_ends_and_is_charged_by_the_day():
    plan, figures = planned(
        demand="material,date,quantity,penalty; red,2027-01-05,10,31",
        downtime="equipment,start,hours,cost; L,2027-01-01,614,7",
    )
    assert cells(plan.dispatches, "leaves") == [(datetime(2027, 1, 27),)]
    assert cells(plan.shortfalls, "due", "quantity", "days_late") == [(date(2027, 1, 5), 10, 21)]
    assert (figures["service_level"], figures["penalties"]) == (0, approx(10 * 21))
    assert (figures["downtime"], figures["profit"]) == (7, approx(10 - 7))


def test_orders_use_up_the_forecast_and_overdue_demand_is_due_at_once():
    plan, _ = planned(
        stock="material,quantity; red,100",
        demand="material,date,until,quantity,order; red,2027-01-10,2027-01-11,30,; red,2027-01-20,,10,A;"
        "red,2026-12-28,,5,B",
    )
    days = [(row.leaves.day, round(row.quantity, 6), row.order) for row in plan.dispatches]
    assert days == [(1, 5, "B"), (11, 10, ""), (12, 10, ""), (21, 10, "A")]


@pytest.mark.parametrize(
    ("service_first", "penalty", "made"), [("yes", "", 1), ("no", "", 0), ("yes", 0.1, 0)]
)
def test_demand_with_no_penalty_is_served_at_a_loss_unless_that_is_turned_off(service_first, penalty, made):
    plan, figures = planned(
        settings={"service_first": service_first},
        line_tasks=f"{TASKS}; L,make-red,10,10,500",
        demand=f"material,date,quantity,penalty; red,2027-01-05,10,{penalty}",
    )
    assert (batches(plan), figures["service_level"]) == (made, made)


@pytest.mark.parametrize("unmet_demand", ["lose", "backlog"])
def test_stock_is_kept_for_a_later_order_of_a_lower_priority_number(unmet_demand):
    plan, _ = planned(
        **NO_LINE,
        settings={"unmet_demand": unmet_demand},
        stock="material,quantity; red,120",
        demand="material,date,quantity,penalty,priority,order; red,2027-01-05,100,50,2,shop;"
        "red,2027-02-20,100,1,1,hospital",
    )
    assert cells(plan.dispatches, "order", "quantity") == [("shop", 20), ("hospital", 100)]


def test_a_line_goes_to_the_lower_priority_number_whatever_the_money():
    plan, _ = planned(
        settings={"unmet_demand": "lose"},
        materials="material,price; red,1; blue,900",
        demand="material,date,quantity,penalty,priority; red,2027-01-01,20,1,1; blue,2027-01-01,20,99,2",
    )
    assert cells(plan.dispatches, "material", "quantity") == [("red", 20)]


def test_a_safety_stock_with_no_penalty_is_held_and_is_used_before_demand_is_short():
    plan, figures = planned(
        line_tasks=f"{TASKS}; L,make-red,10,10,5",
        storage="material,safety_stock,holding_cost; red,20,0.1",
        demand="material,date,quantity,penalty; red,2027-01-01,20,0.01",
    )
    # Only two batches can end on the first day. They go to the order, and two more refill the store.
    assert (figures["service_level"], cells(plan.campaigns, "start_hour", "batches")) == (1, [(0, 4)])
    assert cells(plan.stock, "quantity", "date") == [(20, date(2027, 1, 31)), (20, date(2027, 2, 28))]


def test_the_safety_stock_of_an_input_is_used_before_demand_is_short():
    _, figures = planned(
        recipes="task,material,ratio; make-red,blue,-1; make-red,red,1",
        line_tasks=f"{TASKS}; L,make-red,10,10,0",
        stock="material,quantity; blue,10",
        storage="material,safety_stock,safety_penalty; blue,10,5",
        demand="material,date,quantity,penalty; red,2027-01-05,10,0.1",
    )
    assert figures["service_level"] == 1


def test_days_of_cover_have_the_goods_there_that_much_sooner():
    plan, _ = planned(
        storage="material,safety_days,holding_cost; red,5,0.1",
        demand="material,date,quantity; red,2027-01-20,10",
    )
    assert cells(plan.campaigns, "ends") == [(datetime(2027, 1, 16),)]


def test_a_receipts_life_starts_when_it_is_sent():
    _, figures = planned(
        **NO_LINE,
        materials="material,price,shelf_life_days; red,1,10; blue,1,",
        stock="material,quantity,arrives; red,20,2027-02-01",
        demand="material,date,quantity; red,2027-02-10,10; red,2027-02-11,10",
    )
    assert (figures["sales"], figures["waste"]) == (10, 10)


def test_goods_with_a_life_shorter_than_the_interval_are_made_when_they_are_needed():
    plan, figures = planned(
        materials="material,price,shelf_life_days; red,1,2; blue,1,",
        demand="material,date,quantity; red,2027-01-10,5; red,2027-01-25,5; red,2027-02-14,5",
    )
    assert (figures["service_level"], batches(plan)) == (1, 3)


def test_a_batch_may_be_longer_than_an_interval():
    plan, figures = planned(
        settings={"interval": "week", "intervals": 8},
        line_tasks=f"{TASKS}; L,make-red,10,240,1",
        demand="material,date,quantity; red,2027-01-30,30",
    )
    assert (cells(plan.campaigns, "start_hour", "batches"), figures["service_level"]) == ([(0, 3)], 1)


def test_a_cost_is_deducted_when_its_goods_are_sold():
    _, figures = planned(
        materials="material,price; red,10; blue,1",
        line_tasks=f"{TASKS}; L,make-red,10,10,30",
        stock="material,quantity,unit_cost; red,5,2",
        demand="material,date,quantity; red,2027-01-20,9",
    )
    # The five of the opening stock go first, and then four that cost 3 each. Six of those are left.
    assert (figures["profit"], figures["inventory_value"]) == (approx(90 - 10 - 12), approx(18))


def test_a_batch_that_pays_only_with_the_demand_beyond_the_horizon_is_made():
    plan, figures = planned(
        line_tasks=f"{TASKS}; L,make-red,100,10,50",
        demand="material,date,quantity,penalty; red,2027-02-10,10,0.1; red,2027-03-10,90,0.1",
    )
    assert (batches(plan), figures["profit"], figures["inventory_value"]) == (1, approx(5), approx(45))


def test_a_batch_for_the_first_day_after_the_horizon_starts_within_it():
    plan, figures = planned(
        line_tasks=f"{TASKS}; L,make-red,10,100,4",
        storage="material,holding_cost; red,0.01",
        demand="material,date,quantity; red,2027-03-01,10; red,2027-04-20,10",
    )
    assert cells(plan.campaigns, "ends", "batches") == [(datetime(2027, 3, 2), 1)]
    assert (figures["profit"], figures["inventory_value"]) == (0, 4)


def test_a_closing_stock_is_kept_back_from_earlier_demand():
    plan, _ = planned(
        **NO_LINE,
        stock="material,quantity; red,10",
        storage="material,closing_stock; red,4",
        demand="material,date,quantity; red,2027-01-05,10",
    )
    assert cells(plan.dispatches, "quantity") == [(6,)]


def test_dated_limits_on_batches_contractors_and_stores_hold_in_their_own_intervals():
    changes = {
        "demand": "material,date,quantity; red,2027-02-20,100",
        "batch_limits": "line,task,valid_from,max_batches; L,make-red,2027-02-01,2",
        "storage_limits": "material,valid_to,capacity; red,2027-01-31,30",
        "outsourcing": "material,cost,capacity; red,2,0",
        "outsourcing_limits": "material,valid_from,capacity; red,2027-02-01,15",
        "settings": {"unmet_demand": "lose"},
    }
    plan, figures = planned(**changes)
    assert figures["sales"] == approx(30 + 20 + 15)
    tighter = {
        "batch_limit": {"batch_limits": changes["batch_limits"][:-1] + "1"},
        "storage_capacity": {"storage_limits": changes["storage_limits"][:-2] + "29"},
        "outsourcing_limits": {"outsourcing_limits": changes["outsourcing_limits"][:-1] + "4"},
    }
    for rule, change in tighter.items():
        assert broken(audit_campaigns(case_of(PLANT, **changes | change), "plant", None, plan)) == {rule}


def test_a_dated_safety_stock_is_charged_for_its_own_days():
    _, figures = planned(
        **NO_LINE,
        demand=None,
        storage="material,safety_penalty; red,2",
        storage_limits="material,valid_from,valid_to,safety_stock; red,2027-01-10,2027-01-12,5",
    )
    assert figures["penalties"] == approx(2 * 5 * 3)


def test_a_forbidden_shortfall_is_judged_at_the_due_time():
    case = case_of(
        PLANT, settings={"unmet_demand": "forbid"}, demand="material,date,quantity; red,2027-01-01,30"
    )
    summary = plan_campaigns(case, "plant", effort=0.02, workers=1).summary
    assert summary.status == "infeasible"
    assert any("30 kg of red by 2027-01-01" in line for line in summary.conflict)


@pytest.mark.parametrize(("interval", "intervals"), [("day", 28), ("week", 4), ("month", 1)])
def test_the_interval_changes_nothing_that_is_possible(interval, intervals):
    _, figures = planned(
        settings={"interval": interval, "intervals": intervals, "unmet_demand": "lose"},
        changeovers="equipment,from_task,to_task,hours,cost; L,make-red,make-blue,8,1;"
        "L,make-blue,make-red,8,1",
        demand="material,date,quantity; blue,2027-01-01,20; red,2027-01-02,20; blue,2027-01-04,40",
    )
    assert (figures["service_level"], figures["profit"]) == (1, approx(80 - 2))


LATE = {
    "demand": "material,date,quantity; red,2027-01-01,35",
    "resources": "resource,capacity; crew,1",
    "resource_use": "equipment,task,resource,fixed; L,make-red,crew,1",
}


@pytest.fixture(scope="module")
def late_plan():
    return planned(**LATE)[0]


@pytest.mark.parametrize(
    ("rule", "table", "index", "changes"),
    [
        ("dispatch_times", "dispatches", 0, {"leaves": None}),
        ("dispatch_times", "dispatches", -1, {"leaves": datetime(2027, 2, 5)}),
        ("no_negative_stock", "dispatches", -1, {"leaves": datetime(2027, 1, 2, 1)}),
        ("deliveries_within_demand", "dispatches", 0, {"leaves": datetime(2027, 1, 1, 23)}),
        ("deliveries_within_demand", "dispatches", 0, {"order": "other"}),
        ("site_tables", "shortfalls", 0, {}),
        ("dates_and_units", "shortfalls", 0, {"days_late": 0.1}),
        ("dates_and_units", "stock", 0, {"unit": "t"}),
        ("dates_and_units", "deliveries", 0, {"date": date(2027, 1, 1)}),
        ("dates_and_units", "resource_use", 0, {"ends": datetime(2027, 1, 9)}),
    ],
)
def test_a_spoiled_dated_row_is_caught(late_plan, rule, table, index, changes):
    plan = spoiled(late_plan, table, index, **changes)
    assert rule in broken(audit_campaigns(case_of(PLANT, **LATE), "plant", None, plan))
