"""A sound schedule is spoiled, or the case is tightened under it, and the rule concerned must say so."""

import pytest

from cascade_planning.audit import audit_schedule
from cascade_planning.audit.schedule import rules as schedule
from cascade_schemas.schedule import Batch, Schedule, TankUse, Transfer, Unscheduled
from paper import BAKERY, broken, case_of, spoiled

BASE = BAKERY | {
    "settings": {"start": "2027-01-01", "schedule_hours": 9},
    "materials": "material,price; flour,; egg,; mix,; cake,1",
    "recipes": "task,material,ratio; stir,flour,-1; stir,mix,1; bake,mix,-1; bake,egg,-0.5; bake,cake,1",
    "unit_tasks": "unit,task,fixed_hours,max_batch; pot,stir,1,10; pot,bake,2,10",
    "storage": "material,on_demand; flour,yes; egg,yes",
}
STORES = "material,on_demand,capacity,max_wait_hours; flour,yes,,; egg,yes,,"
MOVES = [
    ("a", "flour", -10, 0),
    ("a", "mix", 10, 2),
    ("b", "mix", -10, 3),
    ("b", "egg", -5, 3),
    ("b", "cake", 10, 5),
]
PLAN = Schedule(
    batches=[
        Batch(batch="a", site="plant", unit="pot", task="stir", size=10, start_hour=0, end_hour=1),
        Batch(batch="b", site="plant", unit="pot", task="bake", size=10, start_hour=3, end_hour=5),
    ],
    transfers=[Transfer(batch=b, material=m, quantity=q, start_hour=h, end_hour=h) for b, m, q, h in MOVES],
)


def moved_to(hour):
    return {"start_hour": hour, "end_hour": hour}


SPOILED_ROWS = [
    ("known_names", "batches", 0, {"unit": "pan"}),
    ("known_names", "batches", 0, {"batch": "b"}),
    ("known_names", "transfers", 0, {"material": "salt"}),
    ("batch_size", "batches", 0, {"size": 10.01}),
    ("processing_time", "batches", 1, {"end_hour": 4.99}),
    ("inside_the_horizon", "transfers", 4, moved_to(9.01)),
    ("inside_the_horizon", "transfers", 0, moved_to(-1)),
    ("recipe", "transfers", 3, {}),
    ("recipe", "transfers", 4, {"quantity": 10.01}),
    ("transfer_order", "transfers", 4, moved_to(4.99)),
    ("transfer_order", "transfers", 0, moved_to(0.01)),
    ("simultaneous_transfers", "transfers", 3, moved_to(2.5)),
    ("one_batch_at_a_time", "transfers", 1, moved_to(3.5)),
    ("no_negative_stock", "transfers", 2, moved_to(1.5)),
]
TIGHTER_CASES = [
    (
        "transfer_time",
        {"unit_tasks": "unit,task,fixed_hours,max_batch,load_hours; pot,stir,1,10,; pot,bake,2,10,1"},
    ),
    (
        "bulk_limit",
        {
            "resources": "resource,capacity,kind; gas,4,bulk",
            "resource_use": "equipment,task,resource,per_unit; pot,bake,gas,0.5",
        },
    ),
    ("no_negative_stock", {"due_orders": "material,due,quantity; cake,2027-01-01 04:00,1"}),
    ("storage_capacity", {"tanks": "tank,material,capacity; T,mix,10"}),
    ("running_batches", {"running_batches": "unit,task,size,remaining_hours; pot,stir,10,0.5"}),
    ("wait_limit", {"storage": f"{STORES}; mix,,,0.9"}),
    ("changeover", {"changeovers": "equipment,from_task,to_task,hours; pot,stir,bake,1.1"}),
    ("downtime", {"downtime": "equipment,start,hours; pot,2027-01-01 01:15,0.5"}),
    ("storage_capacity", {"storage": f"{STORES}; mix,,9,"}),
    ("storage_capacity", {"storage": f"{STORES}; cake,,9,"}),
    (
        "resource_limit",
        {
            "resources": "resource,capacity; gas,4",
            "resource_use": "equipment,task,resource,per_unit; pot,bake,gas,0.5",
        },
    ),
    (
        "demand_is_covered",
        {"settings": {"schedule_objective": "makespan"}, "demand": "material,quantity; cake,11"},
    ),
]


def audit(plan=PLAN, **changes):
    return audit_schedule(case_of(BASE, **changes), "plant", plan)


def test_the_unspoiled_schedule_passes():
    assert (audit().breaches, audit().objective) == ((), 10)


def test_the_last_instant_is_exempt_from_capacity():
    assert audit(settings={"schedule_hours": 5}, storage=f"{STORES}; cake,,9,").passed


def test_staggered_inputs_may_move_apart():
    assert audit(spoiled(PLAN, "transfers", 3, **moved_to(2.5)), settings={"transfers": "staggered"}).passed


@pytest.mark.parametrize(("rule", "table", "index", "changes"), SPOILED_ROWS)
def test_a_spoiled_row_is_caught(rule, table, index, changes):
    assert rule in broken(audit(spoiled(PLAN, table, index, **changes)))


@pytest.mark.parametrize(("rule", "changes"), TIGHTER_CASES)
def test_a_broken_limit_is_caught(rule, changes):
    assert broken(audit(**changes)) >= {rule}


def test_unscheduled_output_must_be_the_true_amount():
    plan = PLAN.model_copy(update={"unscheduled": (Unscheduled(site="plant", material="cake", quantity=1),)})
    assert broken(audit(plan)) == {"campaigns_are_followed"}


@pytest.mark.parametrize(("hour", "breaches"), [(3, set()), (2.5, {"one_material_in_a_tank"})])
def test_a_shared_tank_holds_one_material_at_a_time(hour, breaches):
    spans = ("mix", 2, 3), ("cake", hour, 9)
    rows = tuple(TankUse(site="plant", tank="T", material=m, start_hour=a, end_hour=b) for m, a, b in spans)
    plan = PLAN.model_copy(update={"tank_use": rows})
    assert broken(audit(plan, tanks="tank,material,capacity; T,mix,10; T,cake,10")) == breaches


def test_every_rule_is_tried():
    tried = {row[0] for row in SPOILED_ROWS + TIGHTER_CASES} | {
        "campaigns_are_followed",
        "one_material_in_a_tank",
    }
    assert {rule.__name__ for rule in schedule.RULES} <= tried
