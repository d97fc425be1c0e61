"""Tabu search, which orders the batches of a job shop."""

from random import Random

import pytest
from pytest import approx

from cascade_planning.audit import audit_schedule
from cascade_planning.milp.work import Tally
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.solution import TimedBatch, schedule_from
from cascade_planning.schedule.strategies.annealing.shop import Batch, Shop, is_job_shop
from cascade_planning.schedule.strategies.annealing.tabu import reordered
from paper import case_of


def shortened(jobs, changeovers=()):
    """The audited makespan, from a start that runs one step at a time. A job is a list of units and hours."""
    steps = [
        (f"j{n}s{k}", k and f"j{n}s{k - 1}", *step)
        for n, job in enumerate(jobs)
        for k, step in enumerate(job)
    ]
    tables = {
        "settings": {"schedule_hours": 10_000, "schedule_objective": "makespan"},
        "materials": ["material", *(step[0] for step in steps)],
        "recipes": ["task,material,ratio", *(f"{task},{task},1" for task, *_ in steps)]
        + [f"{task},{source},-1" for task, source, *_ in steps if source],
        "unit_tasks": ["unit,task,fixed_hours,min_batch,max_batch"]
        + [f"{unit},{task},{hours},1,1" for task, _, unit, hours in steps],
        "changeovers": ["equipment,from_task,to_task,hours", *changeovers],
        "demand": ["material,quantity", *(f"j{n}s{len(job) - 1},1" for n, job in enumerate(jobs))],
    }
    case = case_of({name: rows if name == "settings" else "; ".join(rows) for name, rows in tables.items()})
    shop = Shop(plant := Plant(case, "plant"))
    assert is_job_shop(plant)
    ways, start = {way.task: way for own in shop.assignments for way in own}, [[] for _ in plant.units]
    for number, (task, _, _, hours) in enumerate(steps):
        start[ways[task].unit].append(Batch(ways[task], 100 * number, 100 * number + hours, 1))
    timed = []
    for unit, sequence in zip(plant.units, reordered(shop, start, Tally(), Random(0)), strict=True):
        for way, loads, unloads, size in sequence:
            transfers = dict.fromkeys(plant.inputs[way.task], loads), {way.task: unloads}
            timed.append(TimedBatch(unit.name, way.task, size, loads, unloads, *transfers))
    report = audit_schedule(case, "plant", schedule_from(plant, timed, ()))
    assert report.breaches == ()
    return report.objective


FLOW = [[("saw", 5), ("drill", 1)], [("saw", 1), ("drill", 5)]]


def test_the_job_that_is_quick_on_the_first_unit_goes_first():
    assert shortened(FLOW) == approx(1 + 5 + 1)


def test_a_long_changeover_keeps_the_other_order():
    assert shortened(FLOW, ["saw,j1s0,j0s0,20"]) == approx(5 + 1 + 5)


@pytest.mark.parametrize("seed", range(5))
def test_random_jobs_that_return_to_their_units_get_a_valid_and_shorter_schedule(seed):
    random = Random(seed)
    jobs = [[(random.choice("abc"), random.randint(1, 9)) for _ in range(3)] for _ in range(4)]
    assert shortened(jobs) < sum(hours for job in jobs for _, hours in job)
