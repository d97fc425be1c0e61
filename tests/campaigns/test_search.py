"""The search is steered by work, so it repeats itself, and each of its heuristics does its own job."""

from random import Random

import pytest

from cascade_planning.api import plan_campaigns, read_case
from cascade_planning.api.sites_alone import plan_sites_alone
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.campaigns.strategies.beam_search import beam_searches
from cascade_planning.campaigns.strategies.netting import net_lots
from cascade_planning.campaigns.strategies.portfolio import portfolio
from cascade_planning.campaigns.strategies.slope_scaling import SlopeScaling
from cascade_planning.milp.work import Tally
from cascade_planning.search.options import SearchOptions
from paper import BENCHMARKS, FACTORY, case_of, cells, clean

LINE = "line,task,batch_size,cycle_hours"
CHANGE = "equipment,from_task,to_task,hours,cost"
COLOURS = ("red", "blue", "green")
DAYS = range(1, 10)


@pytest.fixture(scope="module")
def busy_plant():
    """Two stages with too few hours. The model ignores the wait between them, so no proof ends a search."""
    random = Random(0)
    recipes = [f"mix-{c},{c}-mix,1; pack-{c},{c}-mix,-1; pack-{c},{c},1" for c in COLOURS]
    pairs = [(a, b) for a in COLOURS for b in COLOURS if a != b]
    tables = {
        "materials": ["material,price", *(f"{c},3; {c}-mix," for c in COLOURS)],
        "recipes": ["task,material,ratio", *recipes],
        "line_tasks": [LINE, *(f"A,mix-{c},13,5; B,pack-{c},10,4" for c in COLOURS)],
        "changeovers": [CHANGE, *(f"A,mix-{a},mix-{b},2,3; B,pack-{a},pack-{b},3,1" for a, b in pairs)],
        "storage": ["material,holding_cost", *(f"{c},0.1; {c}-mix,0.05" for c in COLOURS)],
        "demand": [
            "material,date,quantity",
            *(f"{c},2027-01-0{day},{random.randint(5, 30)}" for c in COLOURS for day in DAYS),
        ],
    }
    settings = {"interval": "day", "intervals": len(DAYS)}
    return case_of(FACTORY, settings=settings, **{name: "; ".join(rows) for name, rows in tables.items()})


def plan_bytes(case, **options):
    outcome = clean(plan_campaigns(case, "plant", effort=0.03, **options))
    assert (outcome.summary.status, outcome.summary.work["cut_short"]) == ("feasible", 0)
    return outcome.plan.model_dump_json(), outcome.summary.bound, outcome.summary.work["search_work"]


@pytest.mark.parametrize("workers", [1, 3])
def test_the_same_seed_effort_and_workers_give_the_same_bytes(busy_plant, workers):
    first = plan_bytes(busy_plant, seed=1, workers=workers)
    assert plan_bytes(busy_plant, seed=1, workers=workers, time_limit=3600) == first


def test_another_seed_gives_another_plan(busy_plant):
    assert plan_bytes(busy_plant, seed=1, workers=1)[0] != plan_bytes(busy_plant, seed=2, workers=1)[0]


def test_more_effort_searches_longer_and_a_brief_search_stops_sooner(busy_plant):
    def work(effort, brief):
        options = SearchOptions(effort=effort, workers=1)
        return solve_campaigns(busy_plant, "plant", None, options, None, brief=brief).summary.work[
            "search_work"
        ]

    assert work(0.03, brief=True) < work(0.03, brief=False) < work(0.1, brief=False)


def test_each_worker_has_a_role_of_its_own_up_to_a_limit(busy_plant):
    for workers, expected in ((1, 1), (2, 2), (5, 5), (64, PARAMS.most_workers)):
        roles = {strategy.args[-1] for strategy in portfolio(busy_plant, "plant", None, workers, False)}
        assert len(roles) == expected


def test_one_worker_reaches_a_proven_optimum_and_a_listener_may_stop_there():
    def enough(progress):
        if progress.objective == pytest.approx(-1195):
            raise StopIteration

    case = read_case(BENCHMARKS / "campaigns" / "pigment15a")
    assert clean(plan_campaigns(case, "plant", workers=1, progress=enough)).summary.objective == -1195


def test_sites_alone_are_planned_as_one():
    case = case_of(
        FACTORY,
        sites="site,kind,country; north,primary,AA; south,primary,AA",
        line_tasks=f"site,{LINE}; north,L,make-red,10,10; south,L,make-blue,10,20",
        demand="site,material,date,quantity; north,red,2027-01-01,1000; south,blue,2027-01-01,1000",
    )
    outcome = clean(plan_sites_alone(case, seed=3, effort=0.1, workers=1))
    assert cells(outcome.plan.campaigns, "site", "batches") == [("north", 10), ("south", 5)]
    assert (outcome.summary.objective, outcome.summary.work["seed"]) == (150, 3)


def test_slope_scaling_leaves_room_for_the_changeover():
    # Each first lot is taken to be 5 batches, so a batch counts as 10 + 10 / 5 hours, and 100 / 12 fit.
    case = case_of(
        FACTORY,
        materials="material,price; red,2; blue,1",
        changeovers=f"{CHANGE}; L,make-red,make-blue,10,0; L,make-blue,make-red,10,0",
        demand="material,date,quantity; red,2027-01-01,40; blue,2027-01-01,1000",
    )
    (agenda,) = SlopeScaling(Site(case, "plant", None), 0, Tally()).agendas(load=1, rounds=1)
    assert sorted(cells(agenda.lines[0], "task", "batches")) == [("make-blue", 4), ("make-red", 4)]


@pytest.mark.parametrize(("cost", "tasks"), [(1, ["red", "blue", "red"]), (100, ["red", "red", "blue"])])
def test_the_beam_weighs_changeovers_against_holding(cost, tasks):
    # One batch fits in a day. Making the second red early holds it for two days, and saves a changeover.
    case = case_of(
        FACTORY,
        settings={"interval": "day", "intervals": 4},
        line_tasks=f"{LINE}; L,make-red,10,24; L,make-blue,10,24",
        changeovers=f"{CHANGE}; L,make-red,make-blue,0,{cost}; L,make-blue,make-red,0,{cost}",
        storage="material,holding_cost; red,1; blue,1",
        demand="material,date,quantity; red,2027-01-01,10; blue,2027-01-03,10; red,2027-01-04,10",
    )
    (search,) = beam_searches(Site(case, "plant", None), Tally())
    assert [run.task for run in search.runs(width=10)] == [f"make-{colour}" for colour in tasks]


def test_netting_passes_surplus_batches_on_and_drops_the_last():
    # Three batches are made for each of two orders of two. At best, each run is left with two.
    case = case_of(
        FACTORY,
        settings={"intervals": 2},
        storage="material,holding_cost; red,0.01",
        demand="material,date,quantity; red,2027-01-01,20; red,2027-01-06,20",
    )
    timetable = dispatch(Site(case, "plant", None), Agenda(((Run("make-red", 3, 1), Run("make-red", 3, 2)),)))
    random = Random(0)
    lots = {tuple(run.batches for run in net_lots(timetable, random).lines[0]) for _ in range(100)}
    assert (2, 2) in lots
    assert lots <= {(3, 3), (3, 2), (3, 1), (2, 4), (2, 2)}
