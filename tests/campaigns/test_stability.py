"""A format 1 site with campaigns in force. One line makes 10 red or 10 blue in 10 hours, for 4."""

from datetime import date, datetime, timedelta

import pytest

from cascade_planning.campaigns.planner import replan_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_schemas.campaigns import Campaign
from cascade_schemas.targets import ProductionTarget, SiteTargets
from paper import FACTORY, case_of, cells, clean

PLANT = FACTORY | {
    "settings": FACTORY["settings"] | {"intervals": 2},
    "line_tasks": "line,task,batch_size,cycle_hours,batch_cost; L,make-red,10,10,4; L,make-blue,10,10,4",
    "demand": None,
}


def campaign(colour, hour, batches):
    starts, ends = (datetime(2027, 1, 1) + timedelta(hours=h) for h in (hour, hour + 10 * batches))
    times = {"start_hour": hour, "end_hour": hour + 10 * batches, "starts": starts, "ends": ends}
    return Campaign(site="plant", line="L", task=f"make-{colour}", batches=batches, quantity=0, **times)


def replanned(red, blue, late_penalty=100):
    """Red has two batches from hour 25, and blue one from 70."""
    where = {
        "site": "plant",
        "line": "L",
        "interval": 1,
        "due": date(2027, 1, 5),
        "late_penalty": late_penalty,
    }
    rows = [
        ProductionTarget(**where, task=f"make-{colour}", batches=batches, quantity=10 * batches)
        for colour, batches in (("red", red), ("blue", blue))
        if batches
    ]
    in_force, options = (
        [campaign("red", 25, 2), campaign("blue", 70, 1)],
        SearchOptions(effort=0.1, workers=1),
    )
    targets = SiteTargets(production_targets=rows)
    return clean(replan_campaigns(case_of(PLANT), "plant", targets, in_force, options, None))


@pytest.mark.parametrize(
    ("red", "blue", "campaigns"),
    [
        (2, 1, [("make-red", 25, 2), ("make-blue", 70, 1)]),
        (3, 1, [("make-red", 25, 3), ("make-blue", 70, 1)]),
        (1, 0, [("make-red", 25, 1)]),
        (5, 1, [("make-red", 25, 5), ("make-blue", 75, 1)]),
    ],
    ids=["the same", "one more", "fewer", "blue must wait"],
)
def test_campaigns_keep_their_starts_unless_the_targets_move_them(red, blue, campaigns):
    outcome = replanned(red, blue)
    assert cells(outcome.plan.campaigns, "task", "start_hour", "batches") == campaigns
    assert outcome.summary.method == "amend"


@pytest.mark.parametrize(("late_penalty", "is_late"), [(100, False), (4.5, True)])
def test_the_campaigns_are_planned_anew_only_if_that_saves_more_than_the_changes_cost(late_penalty, is_late):
    # From hour 25, eight batches end by 105, so the last is late. Moving all eight costs a quarter of 32.
    assert bool(replanned(7, 1, late_penalty).plan.shortfalls) == is_late
