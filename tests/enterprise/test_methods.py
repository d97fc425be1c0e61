import pytest
from pytest import approx

from cascade_planning.api import plan_enterprise, read_case
from paper import BENCHMARKS, COMPANY, case_of, cells, clean, enterprise

FORBID = {"unmet_demand": "forbid"}


@pytest.mark.parametrize(
    ("name", "bound", "optimum"), [("micro-1", 742_720.00, 738_756.19), ("micro-2", 418_379.68, 413_023.68)]
)
def test_the_micro_cases_reach_their_bounds_and_proven_optima(name, bound, optimum):
    case = read_case(BENCHMARKS / "enterprise" / name)
    relaxed = clean(plan_enterprise(case, method="lp"))
    assert (relaxed.plan, relaxed.summary.objective, relaxed.summary.bound) == (
        None,
        None,
        approx(bound, abs=0.01),
    )
    summary = clean(plan_enterprise(case)).summary
    assert (summary.status, summary.objective) == ("optimal", approx(optimum, abs=0.01))


TWO_LINES = (
    "site,line,task,batch_size,cycle_hours,batch_cost; plant,big,press,100,100,100; "
    "plant,small,press,10,100,20"
)


def test_lp_milp_keeps_to_the_lps_lines_and_claims_no_proof_where_auto_does_better():
    # The LP makes a tenth of a big batch. Whole, that costs 200 and sells 100, so nothing is made.
    case = case_of(COMPANY, line_tasks=TWO_LINES)
    thesis, auto = (plan_enterprise(case, method=method).summary for method in ("lp-milp", "auto"))
    assert (len(thesis.warnings), auto.warnings) == (1, ())
    assert thesis.warnings[0].startswith("THIS PLAN MAKES NOTHING")
    assert (thesis.status, thesis.objective, thesis.bound) == ("feasible", 0, approx(80))
    assert (auto.status, auto.objective) == ("optimal", approx(70))


def test_lp_milp_releases_what_it_fixed_when_no_plan_is_left():
    storage = "site,material,capacity; plant,pill,5"
    outcome = enterprise("lp-milp", settings=FORBID, line_tasks=TWO_LINES, storage=storage)
    assert cells(outcome.plan.production, "line", "batches") == [("small", 1)]


@pytest.mark.parametrize("method", ["auto", "milp", "lp-milp", "lp"])
def test_too_much_demand_is_a_conflict_with_the_lines_hours(method):
    summary = enterprise(
        method, settings=FORBID, demand="site,material,date,quantity; shop,pill,2027-01-05,30"
    ).summary
    assert summary.status == "infeasible"
    assert "line L at plant has 240 hours in the interval ending 2027-01-10" in summary.conflict
    assert "shop must get 30 of pill by 2027-01-10 (unmet_demand is forbid)" in summary.conflict


def test_a_conflict_that_only_whole_batches_cause_says_so():
    summary = enterprise(
        "auto",
        settings=FORBID,
        demand="site,material,date,quantity; shop,pill,2027-01-05,5",
        storage="site,material,capacity; plant,pill,2",
    ).summary
    assert {"plant can hold at most 2 of pill", "batches are whole"} <= set(summary.conflict)
    assert not any("line L" in line for line in summary.conflict)


def test_demand_inside_the_lead_time_says_that_nothing_can_get_there():
    lanes = "origin,destination,material,lead_days; mine,plant,ore,0; plant,shop,pill,3"
    (line,) = enterprise(settings=FORBID, lanes=lanes).summary.conflict
    assert "shop must get 10 of pill by 2027-01-10" in line
    assert "lead times" in line
