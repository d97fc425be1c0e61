"""Each optional rule moves the optimum of the paper factory, which is ten batches worth 100."""

import pytest
from pytest import approx

from paper import campaigns, cells

LINE = "line,task,batch_size,cycle_hours"
CREW = {
    "resources": "resource,capacity; crew,1",
    "resource_use": "equipment,task,resource,fixed; L,make-red,crew,1",
}


def value(**changes):
    return campaigns(**changes).summary.objective


def test_no_batch_runs_while_its_crew_is_away():
    away = "resource,start,hours,capacity; crew,2027-01-02,26,0"
    plan = campaigns(**CREW, resource_availability=away).plan
    assert cells(plan.campaigns, "start_hour", "batches") == [(0, 2), (50, 5)]


@pytest.mark.parametrize(("crew", "objective"), [(1, 100), (2, 20 * (10 - 1))])
def test_more_operators_buy_a_shorter_cycle(crew, objective):
    changes = {
        "modes": "line,task,mode,cycle_hours,batch_cost; L,make-red,fast,5,1",
        "resources": f"resource,capacity; crew,{crew}",
        "resource_use": "equipment,task,resource,fixed,mode; L,make-red,crew,1,; L,make-red,crew,2,fast",
    }
    assert value(**changes) == objective


def test_a_yield_leaves_less_to_sell():
    assert value(line_tasks=f"{LINE},yield_rate; L,make-red,10,10,0.9") == approx(90)


def test_a_bulk_resource_runs_out_and_is_paid_for():
    gas = {"resources": "resource,capacity,kind,cost; gas,35,bulk,0.1"}
    assert value(**gas, resource_use="equipment,task,resource,per_unit; L,make-red,gas,1") == approx(
        3 * (10 - 1)
    )


@pytest.mark.parametrize(
    ("terms", "bought"), [("0.5,30,,", 60), ("0.5,30,40,", 40), ("0.5,30,,1", 30), ("2,30,,", 0)]
)
def test_a_contractor_makes_what_pays_within_its_limits(terms, bought):
    outsourcing = f"material,cost,capacity,total,lead_days; red,{terms}"
    demand = "material,date,quantity; red,2027-01-06,1000"
    assert value(settings={"intervals": 2}, outsourcing=outsourcing, demand=demand) == approx(
        200 + bought / 2
    )


@pytest.mark.parametrize(("latest", "objective"), [("", 80), ("2027-01-01 10:00", 90)])
def test_maintenance_moves_to_where_it_splits_no_batch(latest, objective):
    assert value(downtime=f"equipment,start,hours,latest_start; L,2027-01-01 05:00,10,{latest}") == objective


def test_one_batch_fits_in_each_shift():
    plan = campaigns(shifts="day,from_hour,hours; daily,6,12").plan
    assert cells(plan.campaigns, "start_hour", "batches") == [(6, 1), (30, 1), (54, 1), (78, 1)]


def test_a_shutdown_stops_every_line():
    assert value(shutdowns="start,hours; 2027-01-01,30") == 70


def test_only_what_is_made_within_its_life_is_delivered():
    # It is wanted at hour 200 and keeps for 120, so the batches that end at 80 to 200 count.
    changes = {"materials": "material,price,shelf_life_days; red,1,5; blue,1,"}
    assert (
        value(settings={"intervals": 2}, demand="material,date,quantity; red,2027-01-06,1000", **changes)
        == 130
    )


def test_the_last_days_batches_are_not_released_in_time():
    assert value(materials="material,price,qc_days; red,1,1; blue,1,") == 70


def test_a_pinned_campaign_runs_though_nobody_wants_it():
    outcome = campaigns(pinned_campaigns="line,task,start,batches; L,make-blue,2027-01-02 01:00,3")
    assert cells(outcome.plan.campaigns, "task", "start_hour", "batches") == [
        ("make-red", 0, 2),
        ("make-blue", 25, 3),
        ("make-red", 55, 4),
    ]


def test_the_batch_under_way_holds_the_line():
    assert value(lines="line,last_task,last_start; L,make-red,2026-12-31 19:00") == 90


def test_closing_stock_is_kept_back():
    assert value(storage="material,closing_stock,closing_penalty; red,20,2") == 80


@pytest.mark.parametrize(
    ("aim", "objective", "batches"),
    [
        ("profit", 0, 0),
        ("revenue", 30, 3),
        ("cost", 60, 3),
        ("fulfilment", 0, 3),
        ("utilisation", 100, 10),
        ("earliest_finish", 30, 3),
    ],
)
def test_each_objective_on_an_order_that_does_not_pay(aim, objective, batches):
    outcome = campaigns(
        settings={"campaign_objective": aim},
        line_tasks=f"{LINE},batch_cost; L,make-red,10,10,20",
        demand="material,date,quantity; red,2027-01-01,30",
    )
    assert (outcome.summary.objective, sum(row.batches for row in outcome.plan.campaigns)) == (
        objective,
        batches,
    )


def test_the_least_waste_takes_the_dearer_batch_that_leaves_less_to_expire():
    changes = {
        "materials": "material,price,shelf_life_days; red,1,5; blue,1,",
        "line_tasks": f"{LINE},batch_cost; L,make-red,10,10,1; M,make-red,7,10,2",
        "demand": "material,date,quantity; red,2027-01-01,6",
    }
    outcome = campaigns(settings={"campaign_objective": "waste", "intervals": 3}, **changes)
    assert (outcome.summary.objective, cells(outcome.plan.campaigns, "line")) == (approx(7 - 6), [("M",)])
