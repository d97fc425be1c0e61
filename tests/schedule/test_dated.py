"""What format 2 adds to a schedule: ratios that depend on the unit, and due dates with no time of day."""

import pytest
from pytest import approx

from cascade_planning.api import InputError, plan_schedule
from cascade_planning.audit import audit_schedule
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Tally
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.strategies.annealing.shop import Shop
from cascade_planning.schedule.workload import WorkloadModel
from paper import BAKERY, DATED, broken, case_of, cells, clean

HEADER = "unit,task,material,ratio"
# There is time for one batch in each oven. The old one takes twice the mix, and burns a fifth of its cake.
OVENS = BAKERY | {
    "settings": DATED | {"schedule_hours": 2},
    "unit_tasks": "unit,task,fixed_hours,max_batch; old,bake,2,10; new,bake,2,10",
    "stock": "material,quantity; mix,20",
    "unit_recipes": f"{HEADER}; old,bake,mix,-2; old,bake,cake,0.8",
}


@pytest.mark.parametrize(("method", "slots"), [("slk1", 2), ("slk2", 2), ("single-grid", 2), ("auto", None)])
def test_each_unit_runs_a_task_by_its_own_ratios(method, slots):
    outcome = clean(plan_schedule(case_of(OVENS), "plant", method=method, slots=slots, effort=0.1, workers=1))
    assert outcome.summary.objective == approx(10 + 5 * 0.8)
    assert sorted(cells(outcome.plan.batches, "unit", "size")) == [("new", approx(10)), ("old", approx(5))]
    assert "recipe" in broken(audit_schedule(case_of(OVENS, unit_recipes=None), "plant", outcome.plan))


def test_the_bound_and_the_annealer_know_a_units_ratios():
    plant = Plant(case_of(OVENS), "plant")
    assert solve_mip(WorkloadModel(plant, Tally()).matrix, Tally()).bound == approx(14)
    new, old = (own[0] for own in Shop(plant).assignments)
    assert (new.inputs, new.margin, old.inputs, old.margin) == ((("mix", 1),), 1, (("mix", 2),), 0.8)


def test_a_running_batch_gives_what_its_unit_does():
    case = case_of(OVENS, stock=None, running_batches="unit,task,size,remaining_hours; old,bake,10,1")
    assert clean(plan_schedule(case, "plant", method="slk2", slots=2)).summary.objective == approx(8)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("older,bake,mix,-2", "no unit 'older' that runs 'bake'"),
        ("old,stir,mix,2", "no unit 'old' that runs 'stir'"),
        ("old,bake,mix,2", "bake does not make mix"),
        ("old,bake,flour,-1", "bake does not consume flour"),
        ("old,bake,mix,0", "is 0"),
        ("old,bake,icing,-1", "unknown material 'icing'"),
        ("old,bake,mix,-2; old,bake,mix,-3", "both have"),
    ],
)
def test_a_ratio_that_fits_no_unit_or_recipe_is_refused(row, words):
    with pytest.raises(InputError, match=f"unit_recipes.*{words}"):
        case_of(OVENS, unit_recipes=f"{HEADER}; {row}")


def test_a_due_date_with_no_time_is_the_end_of_that_day():
    def case(version, due):
        settings = {"format_version": version, "start": "2027-01-01", "schedule_hours": 30}
        return case_of(BAKERY, settings=settings, due_orders=f"material,due,quantity; cake,{due},10")

    dated = case(2, "2027-01-01")
    assert Plant(dated, "plant").tanks["cake"].orders == [(24, 10)]
    assert Plant(case(2, "2027-01-01 06:00"), "plant").tanks["cake"].orders == [(6, 10)]
    plan = clean(plan_schedule(dated, "plant", method="slk2", slots=3)).plan
    assert broken(audit_schedule(case(1, "2027-01-01"), "plant", plan)) == {"no_negative_stock"}
