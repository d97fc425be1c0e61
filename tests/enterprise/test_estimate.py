"""Small cases, searched as the very large ones are: from an estimate of the relaxation."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies import auto, completion
from cascade_planning.enterprise.strategies.estimate import adopt_tax_rates, bound_by_families
from cascade_planning.enterprise.strategies.rolling import capacities
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.first_order import estimate_lp
from cascade_planning.milp.lp import solve_lp
from cascade_planning.search.context import SearchContext
from cascade_planning.search.decomposition import Block, Decomposition
from cascade_planning.search.events import Kind
from cascade_planning.search.relax_and_fix import Window
from cascade_planning.search.threads import Threads
from paper import COMPANY, case_of


@pytest.fixture(autouse=True)
def very_large(monkeypatch):
    sizes = ("linearise_from", "exact_relaxation_below", "estimate_from", "proven_at_once", "provable")
    for module in (auto, completion):
        monkeypatch.setattr(module, "PARAMS", PARAMS._replace(**dict.fromkeys(sizes, 0)))
    monkeypatch.setattr(auto, "suits_simplex", lambda instance: False)


def searched(case):
    """The events up to the start of the neighbourhood search, and the incumbent then."""
    events = {}

    def hear(event):
        events[event.kind] = event
        if event.kind is Kind.IMPROVING:
            context.stop()

    auto.auto(case, context := SearchContext(send=hear))
    return events, context.incumbent


def test_the_plan_is_whole_and_the_bound_is_near_that_of_the_lp():
    # Of 35 pills the line's hours hold 2.4 batches, which earn 70 each before a quarter goes in tax.
    demand = "site,material,date,quantity; shop,pill,2027-01-05,35"
    case = case_of(COMPANY, demand=demand, tax_rates="country,rate; AA,0.25")
    events, best = searched(case)
    report = audit_enterprise(case, plan_from(Search.of(case, SearchContext()).instance, best.state))
    assert (report.breaches, report.objective) == ((), approx(0.75 * 140))
    # The count's own upper bound is the two whole batches that fit.
    assert events[Kind.BOUND].score == approx(0.75 * 140, rel=1e-2)


def test_an_infeasible_case_is_still_proven_so():
    demand = "site,material,date,quantity; shop,pill,2027-01-05,35"
    events, best = searched(case_of(COMPANY, demand=demand, settings={"unmet_demand": "forbid"}))
    assert best.state is None and events[Kind.CONFLICT].payload


def test_the_bound_is_never_below_that_of_the_lp():
    finite = 0
    for seed in range(12):
        search = Search.of(random_cases.company_with_options(Random(seed)), context := SearchContext())
        estimate = estimate_lp(search.matrix, context)
        adopt_tax_rates(search, estimate)
        bound_by_families(search, Topology(search.instance, estimate.x), estimate, Threads(context, 1))
        assert search.bound >= solve_lp(search.matrix, context).value - 1e-4, seed
        finite += np.isfinite(search.bound)
    assert finite >= 9


def test_a_block_is_rounded_although_the_estimate_gave_the_other_more_ore_than_there_is():
    # The only ore is 20 in stock. Gel's share of it is a little over, which leaves pills less than none.
    case = case_of(
        COMPANY,
        materials="material; ore; pill; gel",
        recipes=COMPANY["recipes"] + "; melt,ore,-1; melt,gel,1",
        line_tasks=COMPANY["line_tasks"] + "; plant,M,melt,10,100,20",
        lanes="origin,destination,material; plant,shop,pill; plant,shop,gel",
        prices="origin,destination,material,low; plant,shop,pill,10; plant,shop,gel,20",
        stock="site,material,quantity; plant,ore,20",
        demand=COMPANY["demand"] + "; shop,gel,2027-01-05,20",
    )
    search = Search.of(case, context := SearchContext())
    instance, exact = search.instance, solve_lp(search.matrix, context)
    pills = (instance.line_task != 1) & (instance.material != list(instance.data.materials).index("gel"))
    guide = replace(exact, x=1.001 * exact.x, finished=False)
    rounding = Decomposition(search.completion.priced, guide, capacities(search), 0 * search.matrix.stage)
    assert rounding.round([Block(instance.line_task == 0, pills)], Threads(context, 1), 1.0, Window())
    assert rounding.x[instance.batches[0]].tolist() == [0]
