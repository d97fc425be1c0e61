"""Scheduling the near term of a campaign plan."""

from datetime import datetime, timedelta

from pytest import approx

from cascade_planning.audit import audit_schedule
from cascade_planning.schedule.planner import solve_schedule_for_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_schemas.campaigns import Campaign, CampaignPlan
from paper import FACTORY, broken, case_of, cells, clean

# Line A makes red, which line B turns into blue. Units can make red in two steps of 3 hours, 10 at a time.
LINES = FACTORY | {
    "settings": FACTORY["settings"] | {"schedule_hours": 25},
    "materials": "material; red; blue; paste",
    "recipes": "task,material,ratio; make-red,red,1; make-blue,red,-1; make-blue,blue,1; "
    "grind,paste,1; dry,paste,-1; dry,red,1",
    "line_tasks": "line,task,batch_size,cycle_hours; A,make-red,10,10; B,make-blue,10,10",
}
UNITS = "unit,task,fixed_hours,max_batch"


def nine_batches(line, task, start):
    starts = datetime(2027, 1, 1) + timedelta(hours=start)
    when = {
        "start_hour": start,
        "end_hour": start + 90,
        "starts": starts,
        "ends": starts + timedelta(hours=90),
    }
    return Campaign(site="plant", line=line, task=task, batches=9, quantity=90, **when)


def scheduled(**changes):
    case = case_of(LINES, **changes)
    plan = CampaignPlan(campaigns=(nine_batches("A", "make-red", 0), nine_batches("B", "make-blue", 10)))
    options = SearchOptions(effort=0.2, workers=1)
    return case, plan, clean(solve_schedule_for_campaigns(case, "plant", plan, options, None))


def test_lines_keep_the_batches_that_start_in_the_near_term():
    batches = scheduled()[2].plan.batches
    assert cells(batches, "unit", "start_hour") == [("A", 0), ("A", 10), ("B", 10), ("A", 20), ("B", 20)]


def test_units_make_what_their_line_would_and_the_next_line_follows_them():
    outcome = scheduled(unit_tasks=f"{UNITS}; mill,grind,3,10; dryer,dry,3,10")[2]
    assert sorted(cells(outcome.plan.batches, "unit")) == [("B",)] * 2 + [("dryer",)] * 3 + [("mill",)] * 3
    assert (outcome.plan.unscheduled, outcome.summary.objective) == ((), approx(3 + 3 + 10 + 10))


def test_what_the_units_cannot_make_in_time_is_reported_and_cannot_be_hidden():
    # The window ends at hour 30. The dryer finishes at 13 and 23, so line B has time for one batch.
    case, campaigns, outcome = scheduled(unit_tasks=f"{UNITS}; mill,grind,3,10; dryer,dry,10,10")
    assert cells(outcome.plan.unscheduled, "material", "quantity") == [
        ("blue", approx(10)),
        ("red", approx(10)),
    ]
    hidden = outcome.plan.model_copy(update={"unscheduled": ()})
    assert broken(audit_schedule(case, "plant", hidden, campaigns)) == {"campaigns_are_followed"}
