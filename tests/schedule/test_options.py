"""Each optional rule moves the optimum of the paper bakery, which is 20 cakes in five hours."""

import pytest
from pytest import approx

from paper import cells, schedule

DATED = {"start": "2027-01-01"}
COLOURS = {
    "materials": "material,price; red,1; blue,2",
    "recipes": "task,material,ratio; make-red,red,1; make-blue,blue,1",
    "unit_tasks": "unit,task,fixed_hours,max_batch; A,make-red,1,10; B,make-blue,1,10",
    "storage": None,
}


def value(**changes):
    return schedule(**changes).summary.objective


@pytest.mark.parametrize(("times", "cakes"), [("0.5,,", 10), (",0.5,", 10), (",,0.05", 10), (",,0.025", 10)])
def test_transfers_take_the_time_of_the_second_bake(times, cakes):
    header = "unit,task,fixed_hours,max_batch,load_hours,unload_hours,transfer_hours_per_unit"
    assert value(unit_tasks=f"{header}; mixer,stir,1,10,,,; oven,bake,2,10,{times}") == approx(cakes)


def test_a_bulk_resource_runs_out_by_batch_and_by_size():
    use = "equipment,task,resource,fixed,per_unit; oven,bake,gas,2,1"
    assert value(resources="resource,capacity,kind; gas,19,bulk", resource_use=use) == approx(19 - 2 * 2)


def test_a_cut_in_a_rate_resource_halves_the_batch_that_meets_it():
    changes = {
        "resources": "resource,capacity; gas,10",
        "resource_use": "equipment,task,resource,per_unit; oven,bake,gas,1",
        "resource_availability": "resource,start,hours,capacity; gas,2027-01-01 04:00,1,5",
    }
    assert value(settings=DATED, **changes) == approx(10 + 5)


@pytest.mark.parametrize(("second", "revenue"), [("U", 30 + 60), ("T", 10 + 60)])
def test_a_shared_tank_goes_to_the_dearer_product(second, revenue):
    # With no tank, red's one batch stays in its unit.
    tanks = f"tank,material,capacity; T,red,100; {second},blue,100"
    assert value(settings={"schedule_hours": 3}, **COLOURS, tanks=tanks) == approx(revenue)


def test_a_due_order_takes_the_unit_from_a_better_product():
    outcome = schedule(
        settings=DATED | {"schedule_hours": 3},
        **COLOURS | {"unit_tasks": COLOURS["unit_tasks"].replace("B,", "A,")},
        due_orders="material,due,quantity; red,2027-01-01 01:00,10",
    )
    assert cells(outcome.plan.batches, "task") == [("make-red",), ("make-blue",), ("make-blue",)]


def test_mix_waits_for_quality_control():
    changes = {"materials": "material,price,qc_days; flour,,; mix,,0.125; cake,1,"}
    assert value(settings={"schedule_hours": 7}, **changes) == approx(10)


def test_a_shift_ends_before_the_second_bake():
    assert value(settings=DATED, shifts="day,hours; daily,4") == approx(10)


def test_the_single_grid_reaches_the_same_optimum():
    assert value(method="single-grid") == approx(20)
