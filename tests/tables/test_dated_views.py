"""The report's views of a dated plan, against figures worked out on paper."""

from pytest import approx

from cascade_planning.audit import audit_enterprise
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.compare import compare
from cascade_planning.reporting.report import VIEWS
from cascade_planning.reporting.safety_stocks import below_safety_stock
from cascade_planning.reporting.site import site_view
from cascade_schemas.summary import Summary
from late_plan import late_plan
from paper import cells, spoiled

COSTS = (
    *("purchases", "freight", "duty", "waste_fees", "batch_costs", "changeovers", "downtime", "holding"),
    *("write_offs", "depreciation"),
)


def view_of(**changes):
    case, plan = late_plan(**changes)
    assert audit_enterprise(case, plan).breaches == ()
    return PlanView(case, Summary(level="enterprise", status="feasible"), plan)


def problems(view):
    return [(each["says"], each["cost"]) for each in VIEWS["overview"](view)["problems"]]


def test_demand_is_netted_and_measured_against_its_due_dates():
    (demand,) = VIEWS["deliveries"](view_of())["demands"]
    assert demand["due"] == {1: approx(30), 2: 5}
    assert (demand["delivered"], demand["late"], demand["short"]) == ({1: 30}, {1: 10, 2: 5}, {2: 5, 3: 5})
    assert demand["days_late"] == {1: 1, 2: 10}


def test_the_overview_says_how_late_demand_is_and_what_is_never_served():
    # Ten units are a day late at 2 an interval, and five are never sold at 10.
    says = "15 box of pill is late for shop, first due on 2027-01-04, by 4 days on average"
    assert problems(view_of()) == [(f"{says}; 5 box of pill is still owed on 2027-01-30", approx(2 + 50))]


def test_a_lost_sale_is_worth_the_price_of_its_day():
    prices = (
        "origin,destination,material,low,valid_from,valid_to; mine,plant,ore,1,,; plant,depot,pill,6,,; "
        "depot,shop,pill,99,,2027-01-10; depot,shop,pill,7,2027-01-11,"
    )
    assert problems(view_of(prices=prices))[0][1] == approx(2 + 5 * 7)


def test_a_dip_between_interval_ends_counts_and_costs_what_the_audit_charges():
    # The depot has its 5 until day 3.5, again from day 6 to day 6.5, and from day 7.
    view = view_of(storage="site,material,safety_stock,safety_penalty; depot,pill,5,1")
    says = "depot is below its safety stock of pill for 3 days in all, first on 2027-01-04"
    assert (f"{says}, and at worst by 5 box of pill", approx(15)) in problems(view)
    plain, charged = (audit_enterprise(each.case, each.enterprise).objective for each in (view_of(), view))
    assert plain - charged == approx(15)


def test_safety_stocks_by_date_and_by_days_of_cover_are_shown():
    limits = "site,material,valid_from,valid_to,safety_stock,capacity; depot,pill,2027-01-19,2027-01-22,8,50"
    view = view_of(storage_limits=limits)
    low = below_safety_stock(view.case, view.enterprise)
    assert cells(low, "interval", "missing", "hours") == [(2, 3, 48), (3, 3, 48)]
    (stock,) = site_view(view, "depot")["stock"]
    assert (stock["safety_stocks"], stock["capacities"]) == ({1: 0, 2: 8, 3: 0}, {1: None, 2: 50, 3: None})

    # The plant holds nothing in the two days before order B is due.
    view = view_of(storage="site,material,safety_days; plant,pill,2")
    assert cells(below_safety_stock(view.case, view.enterprise), "interval", "missing", "hours")[-1] == (
        2,
        5,
        48,
    )


def test_a_write_off_has_its_day_and_its_cause():
    full = view_of(storage="site,material,capacity; depot,pill,3")
    assert ("2 box of pill is thrown away for lack of room at depot on 2027-01-10", 0) in problems(full)


def test_the_income_statements_add_up_and_end_with_the_stock_at_cost():
    books = VIEWS["money"](view_of())["books"]
    for book in books:
        gains = book["sales"] + book["drawback"] + book["stock_change"]
        assert gains - sum(book[name] for name in COSTS) == approx(book["income"])
        assert book["income"] - book["tax"] - book["unrealised"] == approx(book["profit"])
    assert [book["inventory_value"] for book in books if book["entity"] == "depot"] == [5 * 6] * 3


def test_the_first_orders_of_each_kind_are_listed_in_order_of_time(monkeypatch):
    monkeypatch.setattr("cascade_planning.reporting.orders.MOST_OF_A_KIND", 2)
    shown = VIEWS["orders"](view_of())
    assert shown["counts"] == {"buy": 1, "make": 1, "move": 3, "deliver": 5}
    assert [row["order"] for row in shown["orders"]] == ["O1", "O2", "O3", "O4", "O5", "O6"]
    assert [row["order"] for row in shown["orders"] if row["late"]] == ["O5"]


def test_a_comparison_counts_the_orders_that_change():
    view = view_of()
    other = spoiled(spoiled(view.enterprise, "orders", 0, quantity=40), "orders", 1, order="new")
    changes = compare((view.summary, [view.enterprise]), (view.summary, [other]))["orders"]
    assert changes == {"added": 1, "dropped": 1, "changed": 1, "same": 8}
