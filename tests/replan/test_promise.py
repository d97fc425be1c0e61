"""Promises from the orders in `mill`, and from a format 1 plan."""

from datetime import date

import pytest
from pytest import approx

from cascade_planning import api
from cascade_planning.coordination.pipeline import CasePlan
from cascade_planning.coordination.replan.amended import audited
from mill import CASE, ORDERS
from paper import COMPANY, case_of, cells

QUICK = {"effort": 0.05, "workers": 1}


def with_plan(order="A", **changes):
    """The shop's 20 are a customer's order, or without an id a forecast."""
    case = case_of(
        CASE, demand=f"site,material,date,quantity,order; shop,pill,2027-01-06,20,{order}", **changes
    )
    outcome = audited(case, (*ORDERS[:-1], ORDERS[-1].model_copy(update={"customer_order": order})))
    return case, CasePlan(outcome.summary, outcome, case=case)


DATED, PLAN = with_plan()


def parts(answer):
    return answer.on_time, answer.later, answer.later_date, answer.unavailable


def booked(case, answer):
    return case.model_copy(update={"demand": (*case.demand, *answer.demand)})


def test_what_cannot_be_on_time_gets_the_first_day_that_it_can():
    # The press is free from hour 124: one batch ends by the 7th, at 168, and two more by 228.
    answer = api.promise(DATED, PLAN, "shop", "pill", 30, "2027-01-07")
    assert parts(answer) == (10, 20, date(2027, 1, 10), 0)
    assert answer.profit == approx(3 * (100 - 10 - 5))
    assert set(answer.changes.order_counts) == {"added"}
    assert sum(row.after.batches or 0 for row in answer.changes.orders) == 6
    assert answer == api.promise(DATED, PLAN, "shop", "pill", 30, date(2027, 1, 7))


def test_an_order_consumes_the_forecast_and_gets_the_goods_that_were_planned_for_it():
    answer = api.promise(*with_plan(order=""), "shop", "pill", 30, "2027-01-07")
    assert (parts(answer), answer.from_forecast) == ((30, 0, None, 0), 20)
    assert answer.profit == approx(100 - 10 - 5)


def test_what_the_horizon_has_no_hours_for_is_unavailable():
    # Seven batches fit between 124 and 360.
    answer = api.promise(DATED, PLAN, "shop", "pill", 100, "2027-01-15")
    assert parts(answer) == (70, 0, None, 30)


def test_the_plan_after_a_booking_keeps_the_promise_and_the_other_orders():
    answer = api.promise(DATED, PLAN, "shop", "pill", 30, "2027-01-07", order="X")
    after = api.replan(booked(DATED, answer), PLAN, **QUICK)
    sent = [row for row in after.orders if row.kind == "deliver"]
    assert cells(sent, "customer_order", "quantity") == [("A", 20), ("X", 10), ("X-rest", 20)]
    assert all(row.end <= row.due for row in sent)
    assert after.changes.figures["profit"] == approx(answer.profit)
    assert set(after.changes.order_counts) == {"added"}


def test_a_promise_that_loses_money_says_so_and_is_kept_all_the_same():
    case, plan = with_plan(
        settings={"service_first": "no"}, prices=CASE["prices"].replace("pill,10", "pill,1")
    )
    answer = api.promise(case, plan, "shop", "pill", 10, "2027-01-13", order="X")
    assert (answer.on_time, answer.profit) == (10, approx(10 - 15))
    orders = api.replan(booked(case, answer), plan, **QUICK).orders
    assert [row.quantity for row in orders if row.customer_order == "X"] == [10]


def test_a_format_1_promise_takes_nothing_from_the_demand_that_is_served():
    # Two batches fit in each interval, and one of the first two is spoken for.
    case = case_of(COMPANY, settings={"intervals": 3}, storage="site,material,on_demand; plant,ore,yes")
    plan = api.plan_case(case, **QUICK)
    answer = api.promise(case, plan, "shop", "pill", 30, "2027-01-05")
    assert parts(answer) == (10, 20, date(2027, 1, 20), 0)
    assert answer.profit == approx(3 * 80)
    after = api.replan(booked(case, answer), plan, **QUICK)
    assert (after.enterprise.plan.shortfalls, after.changes.figures["profit"]) == ((), approx(3 * 80))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (("shp", "pill", 1, "2027-01-07"), "site: the case has no site 'shp'; did you mean 'shop'"),
        (("shop", "ore", 1, "2027-01-07"), "site: no lane delivers ore to a market shop"),
        (("shop", "pill", 0, "2027-01-07"), "quantity: .*greater than 0"),
        (("shop", "pill", 1, "soon"), "date: "),
        (("shop", "pill", 1, "2027-02-07"), "2027-02-07 is outside the plan, .* 2027-01-01 to 2027-01-15"),
    ],
)
def test_a_bad_enquiry_is_refused_with_its_cell(asked, message):
    with pytest.raises(api.InputError, match=message):
        api.promise(DATED, PLAN, *asked)


def test_the_plan_of_other_facts_is_refused():
    stopped = case_of(CASE, downtime="site,equipment,start,hours; mill,K,2027-01-01,5")
    with pytest.raises(api.InputError, match="is not a plan of this case, so replan first"):
        api.promise(stopped, PLAN, "shop", "pill", 1, "2027-01-07")
