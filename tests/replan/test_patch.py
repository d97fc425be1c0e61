"""A change of demand, answered within a patch of the last plan."""

import pickle
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import random_cases
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.planner import replan_quickly
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.mend import mend
from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.result import plan_from
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import polished, solve_mip
from paper import COMPANY, case_of, cells

LONG = {"intervals": 30}


def solved(case):
    matrix = (model := build(case)).compile()
    return plan_from(model, polished(matrix, solve_mip(matrix, 60, gap=0.02).x, 60))


def replanned(first, then):
    """Pills are ordered for intervals 1 and 20."""
    before, case = (
        case_of(
            COMPANY,
            settings=LONG,
            storage="site,material,holding_cost; plant,pill,0.1; plant,ore,0.1",
            demand=f"site,material,date,quantity; shop,pill,2027-01-05,10; shop,pill,2027-07-15,{quantity}",
        )
        for quantity in (first, then)
    )
    last = solved(before)
    case = case.model_copy(update=kept_to(case, last))
    return replan_quickly(case, before, last, 5, 60, lambda _: None)[1]


def test_a_larger_order_gets_its_batches_and_the_one_that_no_longer_fits_is_made_earlier():
    outcome = replanned(10, 30)
    assert cells(outcome.plan.production, "interval", "batches") == [(1, 1), (19, 1), (20, 2)]
    # Four batches earn 70 each, and ten pills are held for ten days.
    assert outcome.summary.figures["profit"] == approx(4 * 70 - 10)
    assert outcome.summary.work["integers"] == 5


def test_a_smaller_order_loses_its_batch():
    assert cells(replanned(20, 10).plan.production, "interval", "batches") == [(1, 1), (20, 1)]


@settings(max_examples=30)
@given(st.sampled_from([random_cases.company, random_cases.company_with_options]), st.integers(0, 10**6))
def test_a_patched_plan_passes_the_audit_and_is_worth_what_the_model_says(make, seed):
    before, random, sent = make(Random(seed)), Random(seed), []
    assume(before.demand)
    last, row = solved(before), random.choice(before.demand)
    more = row.model_copy(update={"quantity": row.quantity * 2})
    demand = tuple(more if other is row else other for other in before.demand)
    case = before.model_copy(update={"demand": demand, **kept_to(before, last)})
    change = row.site, row.material, TimeGrid(case.settings).containing(row.date)
    mend(Channel(sent.append, 60), case, last, [change], 0.1)
    (_, score, plan, _) = sent[-1]
    report = audit_enterprise(case, pickle.loads(plan))
    assert (report.breaches, report.objective) == ((), approx(score, abs=1e-4))
