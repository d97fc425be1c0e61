import pytest
from pytest import approx

from cascade_planning.api import plan_schedule, read_case
from paper import BAKERY, BENCHMARKS, case_of, cells, clean, schedule

UNITS = "unit,task,fixed_hours,hours_per_unit,min_batch,max_batch"
STORES = "material,on_demand,capacity,max_wait_hours; flour,yes,,"
MAKESPAN = {"schedule_objective": "makespan", "schedule_hours": 20}
DATED = {"start": "2027-01-01"}


def value(**changes):
    return schedule(**changes).summary.objective


@pytest.mark.parametrize("method", ["slk1", "slk2"])
def test_the_oven_bakes_twice_after_the_first_mix(method):
    outcome = schedule(method=method)
    assert outcome.summary.objective == approx(20)
    ovens = [row for row in outcome.plan.batches if row.unit == "oven"]
    assert cells(ovens, "size", "start_hour", "end_hour") == [(10, 1, 3), (10, 3, 5)]


def test_a_fixed_slot_count_proves_nothing():
    summary = schedule(slots=2).summary
    assert (summary.status, summary.objective, summary.bound) == ("feasible", approx(10), approx(20))


def test_time_grows_with_size():
    # After one hour of mixing, 1 + 0.5 × 6 hours are left for the oven.
    assert value(unit_tasks=f"{UNITS}; mixer,stir,1,0,0,10; oven,bake,1,0.5,0,10") == approx(6)


def test_a_batch_under_its_minimum_is_not_run():
    assert value(unit_tasks=f"{UNITS}; mixer,stir,1,0,0,10; oven,bake,1,0.5,7,10") == 0


@pytest.mark.parametrize(("capacity", "cake"), [("", 30), ("5", 15), ("0", 10)])
def test_a_tank_limits_what_can_gather_for_one_large_batch(capacity, cake):
    # The oven needs 3 hours, so runs once, at hour 3, on what the tank holds and what the mixer hands over.
    units = f"{UNITS}; mixer,stir,1,0,0,10; oven,bake,3,0,0,30"
    assert value(
        settings={"schedule_hours": 6}, unit_tasks=units, storage=f"{STORES}; mix,,{capacity},"
    ) == approx(cake)


@pytest.mark.parametrize(("wait", "start"), [("", 0), ("0.5", 1.5), ("0", 2)])
def test_a_wait_limit_holds_the_mixer_back(wait, start):
    # The mix has no tank, and the oven is down until hour 3.
    outcome = schedule(
        settings=MAKESPAN | DATED,
        demand="material,quantity; cake,10",
        downtime="equipment,start,hours; oven,2027-01-01,3",
        storage=f"{STORES}; mix,,0,{wait}",
    )
    assert cells(outcome.plan.batches, "unit", "start_hour") == [("mixer", start), ("oven", 3)]


def test_finished_batches_may_stay_in_their_units_at_the_end():
    assert value(storage=f"{STORES}; cake,,0,") == approx(10)


def test_profit_pays_for_what_is_consumed():
    materials = "material,price; flour,0.25; mix,; cake,1"
    assert value(materials=materials, settings={"schedule_objective": "profit"}) == approx(20 * 0.75)


def test_the_makespan_covers_demand_with_no_batch_to_spare():
    outcome = schedule(
        settings=MAKESPAN, demand="material,quantity; cake,25", stock="material,quantity; cake,5"
    )
    assert (outcome.summary.objective, len(outcome.plan.batches)) == (approx(1 + 2 + 2), 4)


def test_a_running_batch_finishes_first_and_its_output_counts():
    outcome = schedule(running_batches="unit,task,size,remaining_hours; oven,bake,7,1.5")
    assert outcome.summary.objective == approx(7 + 10)
    assert cells(outcome.plan.batches[:1], "unit", "start_hour", "end_hour") == [("oven", -0.5, 1.5)]


def test_a_delivery_is_not_used_before_it_arrives():
    stock = "material,quantity,arrives; flour,100,2027-01-01 02:00"
    assert value(settings=DATED, stock=stock, storage=None) == approx(10)


def test_a_unit_avoids_its_downtime():
    downtime = "equipment,start,hours; oven,2027-01-01 02:00,1"
    assert value(settings=MAKESPAN | DATED, demand="material,quantity; cake,10", downtime=downtime) == approx(
        3 + 2
    )


def test_two_units_share_one_operator():
    uses = "equipment,task,resource,fixed; mixer,stir,crew,1; oven,bake,crew,1"
    changes = {"resources": "resource,capacity; crew,1", "resource_use": uses}
    assert value(settings=MAKESPAN, demand="material,quantity; cake,20", **changes) == approx(2 * (1 + 2))


def test_a_changeover_separates_two_tasks_on_one_unit():
    changes = {
        "unit_tasks": f"{UNITS}; pot,stir,1,0,0,10; pot,bake,2,0,0,10",
        "changeovers": "equipment,from_task,to_task,hours; pot,stir,bake,3; pot,bake,stir,1",
    }
    assert value(settings=MAKESPAN, demand="material,quantity; cake,20", **changes) == approx(
        1 + 1 + 3 + 2 + 2
    )


def test_a_line_starts_whole_batches_a_cycle_apart():
    lines = "line,task,batch_size,cycle_hours,processing_hours; L,stir,10,1,1; M,bake,10,1,2"
    outcome = schedule(unit_tasks=None, line_tasks=lines)
    assert [row.start_hour for row in outcome.plan.batches if row.unit == "M"] == [1, 2, 3]


def test_demand_beyond_the_units_hours_is_a_named_conflict():
    summary = schedule(settings=MAKESPAN, demand="material,quantity; cake,150").summary
    assert summary.status == "infeasible"
    assert any("must end with 150 of cake" in line for line in summary.conflict)
    assert any("oven has 20 hours" in line for line in summary.conflict)


def test_too_few_slots_is_no_plan_rather_than_infeasible():
    assert (
        schedule(slots=1, settings=MAKESPAN, demand="material,quantity; cake,10").summary.status == "no_plan"
    )


@pytest.mark.parametrize("method", ["auto", "slk1"])
def test_no_slot_count_is_needed(method):
    case = case_of(BAKERY, settings={"schedule_hours": 13})
    summary = clean(plan_schedule(case, "plant", method=method, workers=1)).summary
    assert (summary.status, summary.objective) == ("optimal", approx(60))


@pytest.mark.parametrize(
    ("name", "slots", "published"),
    [
        ("tight-tanks-a-fixed", 6, 10),
        ("tight-tanks-a-variable", 6, 10),
        ("tight-tanks-b-fixed", 6, 150),
        ("tight-tanks-b-variable", 6, 210),
        ("staggered", 5, 650),
        ("staggered-off", 5, 560.1),
        ("utilities-30", 5, 5227.8),
    ],
)
def test_published_values(name, slots, published):
    outcome = clean(plan_schedule(read_case(BENCHMARKS / "schedule" / name), "plant", slots=slots))
    assert outcome.summary.objective == approx(published, rel=1e-4)
