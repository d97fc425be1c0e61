"""A change of demand, answered from the last plan on a model that is kept."""

from random import Random

import numpy as np
import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.replanning import repair
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies import repair as strategies
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.work import Tally
from cascade_planning.search.context import SearchContext
from cascade_planning.search.options import SearchOptions
from paper import COMPANY, case_of, cells, clean, solved_whole


def ordering(quantity, intervals=30, **changes):
    """Pills are ordered for intervals 1 and 20."""
    return case_of(
        COMPANY,
        settings={"intervals": intervals},
        storage="site,material,holding_cost; plant,pill,0.1; plant,ore,0.1",
        demand=f"site,material,date,quantity; shop,pill,2027-01-05,10; shop,pill,2027-07-15,{quantity}",
        **changes,
    )


def replanned(first, then, intervals):
    before, case = ordering(first, intervals), ordering(then, intervals)
    last = solved_whole(before)[0]
    return clean(repair(case.model_copy(update=kept_to(case, last)), before, last, SearchOptions(), None)[1])


@pytest.mark.parametrize("intervals", [30, 120], ids=["solved whole", "searched nearby"])
def test_a_larger_order_gets_its_batches_and_the_one_that_no_longer_fits_is_made_earlier(intervals):
    outcome = replanned(10, 30, intervals)
    assert cells(outcome.plan.production, "interval", "batches") == [(1, 1), (19, 1), (20, 2)]
    # Four batches earn 70 each, and ten pills are held for ten days.
    assert outcome.summary.figures["profit"] == approx(4 * 70 - 10)


@pytest.mark.parametrize("intervals", [30, 120], ids=["solved whole", "searched nearby"])
def test_a_smaller_order_loses_its_batch(intervals):
    assert cells(replanned(20, 10, intervals).plan.production, "interval", "batches") == [(1, 1), (20, 1)]


def test_a_new_quantity_re_bounds_the_kept_model_and_a_new_price_builds_another():
    first, second = kept_instance(ordering(10)), kept_instance(ordering(20))
    assert second.model is first.model
    lp = Lp(first.matrix)
    assert lp.solve(Tally()).value == approx(2 * 70)
    lp.rebind(second.matrix)
    assert lp.solve(Tally()).value == approx(3 * 70)
    dearer = ordering(20, prices=COMPANY["prices"].replace("ore,1", "ore,2"))
    assert kept_instance(dearer).model is not first.model


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [random_cases.company, random_cases.company_with_options])
def test_a_kept_model_equals_a_new_one_and_its_repair_is_worth_what_the_audit_says(make, seed):
    before = make(Random(seed))
    last = solved_whole(before)[0]
    kept_instance(before)
    demand = tuple(row.model_copy(update={"quantity": row.quantity * 1.1}) for row in before.demand)
    case = before.model_copy(update={"demand": demand, **kept_to(before, last)})
    kept, new = kept_instance(case), Search.of(case, SearchContext()).instance
    for name in ("objective", "lower", "upper", "row_lower", "row_upper"):
        assert np.array_equal(getattr(kept.matrix, name), getattr(new.matrix, name))
    assert (kept.matrix.rows != new.matrix.rows).nnz == 0
    context = SearchContext(SearchOptions(effort=0.01, workers=1))
    strategies.repair(case, strategies.Changes([1], sorted({row.material for row in demand})), {}, context)
    report = audit_enterprise(case, plan_from(kept, context.incumbent.state))
    assert (report.breaches, report.objective) == ((), approx(context.incumbent.score, abs=1e-4))
