"""The pieces of the enterprise search, on cases small enough to work out or to solve whole."""

from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.api import plan_enterprise, read_case
from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies import completion, rolling
from cascade_planning.enterprise.strategies.cuts import echelon_separators, tighten_bound
from cascade_planning.enterprise.strategies.improvement import Improvement
from cascade_planning.enterprise.strategies.mrp import requirements_plan
from cascade_planning.enterprise.strategies.relaxation import relax
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Tally
from cascade_planning.search.context import SearchContext
from cascade_planning.search.threads import Threads
from paper import BENCHMARKS, COMPANY, case_of, cells, clean, enterprise

PRICES = {"a": 10, "b": 9, "c": 8}
LINE = "site,line,task,batch_size,cycle_hours,batch_cost"
DEMAND = "site,material,date,quantity"
# Cores are pressed in batches of 25, and take an interval to reach the coater.
TWO_PLANTS = {
    "settings": {"intervals": 4},
    "sites": COMPANY["sites"] + "; coater,secondary,AA",
    "materials": "material; ore; core; pill",
    "recipes": "task,material,ratio; press,ore,-1; press,core,1; coat,core,-1; coat,pill,1",
    "line_tasks": f"{LINE}; plant,L,press,25,100,20; coater,M,coat,10,100,0",
    "lanes": "origin,destination,material,lead_days; mine,plant,ore,; plant,coater,core,5; coater,shop,pill,",
    "prices": "origin,destination,material,low; mine,plant,ore,1; plant,coater,core,2; coater,shop,pill,10",
}
RANDOM = [
    (make, seed) for make in (random_cases.company, random_cases.company_with_options) for seed in range(20)
]


@pytest.fixture
def linearised(monkeypatch):
    """Small models are treated as the big ones are."""
    monkeypatch.setattr(completion, "PARAMS", PARAMS._replace(linearise_from=0))


def for_each(header, row):
    return "; ".join([header, *(row.format(name=name, price=price) for name, price in PRICES.items())])


def requirements(**changes):
    counts = requirements_plan(Network(case_of(COMPANY, **changes)), Tally())
    return sorted((key.task, key.interval, count) for key, count in counts.items())


def audited(search, x):
    report = audit_enterprise(search.instance.data.case, plan_from(search.instance, x))
    assert (report.breaches, report.objective) == ((), approx(search.matrix.value(x), abs=1e-4))
    return report.objective


def first_plan(search):
    counts = requirements_plan(search.instance.data, Tally())
    return search.offer_counts(search.instance.with_counts(counts))


def test_requirements_are_offset_by_lead_times_and_made_early_where_a_line_is_full():
    # Three batches of coating are due in interval 4, and two fit. The 30 cores are two batches.
    assert requirements(**TWO_PLANTS, demand=f"{DEMAND}; shop,pill,2027-02-05,30") == [
        ("coat", 3, 1),
        ("coat", 4, 2),
        ("press", 2, 1),
        ("press", 3, 1),
    ]


def test_requirements_are_netted_against_stock_and_an_order_inside_the_lead_time_gets_no_batch():
    demand = f"{DEMAND}; shop,pill,2027-01-05,20; shop,pill,2027-01-15,10"
    stock = "site,material,quantity; coater,core,10"
    assert requirements(**TWO_PLANTS, demand=demand, stock=stock) == [
        ("coat", 1, 1),
        ("coat", 2, 1),
        ("press", 1, 1),
    ]


def test_requirements_planning_makes_nothing_that_costs_more_than_it_earns():
    assert requirements(line_tasks=f"{LINE}; plant,L,press,10,100,120") == []


def test_a_first_plan_meets_minimum_orders_by_buying_ahead(linearised):
    case = case_of(
        COMPANY,
        settings={"intervals": 3},
        lanes="origin,destination,material,min_quantity; mine,plant,ore,25; plant,shop,pill,",
        demand=f"{DEMAND}; shop,pill,2027-01-05,10; shop,pill,2027-01-15,10; shop,pill,2027-01-25,10",
        storage="site,material,holding_cost; plant,ore,0.001",
    )
    search = Search.of(case, SearchContext())
    plan = plan_from(search.instance, first_plan(search))
    assert [(row.interval, row.quantity) for row in plan.shipments if row.material == "ore"] == [
        (1, 25),
        (3, 25),
    ]


def test_with_tax_priced_every_step_gives_an_audited_plan_and_the_exact_bound(linearised):
    first_plans = 0
    for make, seed in RANDOM:
        search = Search.of(make(Random(seed)), context := SearchContext())
        relaxation = relax(search).solution
        assert search.bound == approx(solve_lp(search.matrix, Tally()).value, abs=1e-4), (make, seed)
        first_plans += first_plan(search) is not None
        topology = Topology(search.instance, relaxation.x)
        with Threads(context, 2) as threads:
            search.offer_counts(rolling.roll(search, topology, relaxation, threads, PARAMS.windows[0]))
            if search.best is not None:
                Improvement(search, topology, threads).round(0.005, drain=True)
                assert audited(search, search.best) <= search.bound + 1e-4, (make, seed)
    assert first_plans >= 0.8 * len(RANDOM)


@pytest.mark.parametrize("workers", [1, 2])
def test_three_blocks_share_a_line_that_has_room_for_two_batches(monkeypatch, workers):
    # A batch earns 70, 60 or 50. The LP makes a, b and 0.4 of c in the line's 240 hours.
    case = case_of(
        COMPANY,
        materials=for_each("material; ore", "{name}"),
        recipes=for_each("task,material,ratio", "{name},ore,-1; {name},{name},1"),
        line_tasks=for_each(LINE, "plant,L,{name},10,100,20"),
        lanes=for_each("origin,destination,material; mine,plant,ore", "plant,shop,{name}"),
        prices=for_each("origin,destination,material,low; mine,plant,ore,1", "plant,shop,{name},{price}"),
        demand=for_each(DEMAND, "shop,{name},2027-01-05,10"),
    )
    monkeypatch.setattr(rolling, "PARAMS", PARAMS._replace(block_tasks=range(1, 2)))
    search = Search.of(case, SearchContext())
    relaxation = relax(search).solution
    with Threads(search.context, workers) as threads:
        x = rolling.roll(
            search, Topology(search.instance, relaxation.x), relaxation, threads, PARAMS.windows[0]
        )
    assert (relaxation.value, audited(search, search.offer_counts(x))) == (approx(150), approx(130))


def test_a_connected_recipe_graph_is_cut_by_level_and_still_rounded_well(monkeypatch, linearised):
    monkeypatch.setattr(rolling, "PARAMS", PARAMS._replace(block_tasks=range(1, 2)))
    case = case_of(COMPANY, **TWO_PLANTS, demand=f"{DEMAND}; shop,pill,2027-02-05,24")
    search = Search.of(case, SearchContext())
    relaxation = relax(search).solution
    with Threads(search.context, 2) as threads:
        x = rolling.roll(
            search, Topology(search.instance, relaxation.x), relaxation, threads, PARAMS.windows[0]
        )
    # One batch of cores costs 45, and is enough for two batches of pills.
    assert audited(search, search.offer_counts(x)) == approx(200 - 45)


def test_cuts_make_the_relaxation_pay_for_a_whole_batch():
    # For 4 pills the LP makes 0.4 of a batch that earns 70. A whole one earns 40 - 30.
    search = Search.of(case_of(COMPANY, demand=f"{DEMAND}; shop,pill,2027-01-05,4"), SearchContext())
    relaxation = relax(search)
    assert search.bound == approx(28)
    tighten_bound(search, relaxation)
    assert search.bound == approx(10)


def test_no_cut_removes_a_whole_solution():
    cuts = 0
    for make, seed in RANDOM:
        search = Search.of(make(Random(seed)), SearchContext())
        # A point with no batches breaks the most cuts.
        points = relax(search).solution.x, 0 * search.matrix.objective
        separators = list(echelon_separators(search.instance))
        for cut in [cut for x in points for each in separators for cut in each.cuts_broken_by(x)][::4]:
            objective = 0 * search.matrix.objective
            objective[cut.columns] = -cut.values
            against = search.matrix.tie_break(0 * objective, objective)
            against.row_lower[-1] = float("-inf")
            assert -solve_mip(against, Tally(), root_only=True, small=True).value >= cut.limit - 1e-6, (
                make,
                seed,
            )
            cuts += 1
    assert cuts >= 20


def test_plain_rounding_rounds_the_running_total_down():
    demand = f"{DEMAND}; shop,pill,2027-01-05,15; shop,pill,2027-01-15,15"
    storage = "site,material,holding_cost; plant,pill,0.01"
    outcome = enterprise("rounding", settings={"intervals": 2}, demand=demand, storage=storage)
    assert cells(outcome.plan.production, "interval", "batches") == [(1, 1), (2, 2)]


def test_the_same_seed_effort_and_workers_give_the_same_plan():
    case = read_case(BENCHMARKS / "enterprise" / "small")
    first, again = (clean(plan_enterprise(case, seed=seed, effort=0.006, workers=2)) for seed in (1, 1))
    assert first.plan == again.plan
    assert first.summary.bound == again.summary.bound
    assert (first.summary.work["cut_short"], first.summary.gap < 0.015) == (0, True)
