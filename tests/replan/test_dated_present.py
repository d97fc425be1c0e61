"""Moving the present on under format 2, from the orders in `press`."""

from datetime import date

import pytest
from pytest import approx

from cascade_planning.coordination.ledger.journal import from_journal
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.replan.state import at_present
from cascade_planning.domain.demand import demand_lines
from cascade_planning.io.validation import require_sound
from cascade_schemas.actuals import Actuals, FinishedBatch, Journal, SentGoods, StockCount
from cascade_schemas.enterprise import EnterprisePlan
from paper import case_of, cells
from press import CASE, DEMAND, ORDERS, at, order


def present(hour, ledger=None, orders=ORDERS, counts=(), batches=(), **changes):
    tick = StockCount(site="plant", material="chalk", time=at(hour), quantity=0)
    actuals = Actuals(stock_counts=(tick, *counts), finished_batches=batches)
    facts = case_of(CASE, **changes)
    case, ledger, *_ = at_present(facts, actuals, ledger, InForce(facts, EnterprisePlan(orders=orders), {}))
    require_sound(case, "enterprise")
    return case, ledger


def stock(case):
    return cells(case.stock, "material", "quantity", "arrives", "unit_cost")


def wanted(case):
    return [(line.order, line.due, approx(line.quantity)) for line in demand_lines(case)]


def test_a_case_in_which_nothing_has_happened_is_planned_as_given():
    facts = case_of(CASE, settings={"now": "2027-01-03"}, stock="site,material,quantity; plant,pill,5")
    first, ledger, *_ = at_present(facts, Actuals(), None, None)
    assert first == at_present(facts, Actuals(), ledger, InForce(facts, EnterprisePlan(), {})).case == facts


def test_goods_in_transit_carry_their_price_and_freight():
    case, _ = present(10)
    assert stock(case) == [("ore", 30, at(24), 1.5)]
    assert cells(case.last_orders, "order", "status") == [(row.order, "proposed") for row in ORDERS[1:]]


def test_a_campaign_under_way_keeps_its_id_and_its_unstarted_batches():
    case, _ = present(50)
    # A batch costs 20, and 10 of ore at 1.5.
    assert stock(case) == [("ore", 20, None, 1.5), ("pill", 10, at(124), 3.5)]
    assert cells(case.last_orders[:1], "order", "start", "end", "batches", "quantity", "status") == [
        ("run", at(124), at(324), 2, 20, "started")
    ]
    assert cells(case.lines, "last_task", "last_batches", "last_start") == [("press", 1, at(24))]
    assert (case.last_production, case.last_shipments) == ((), ())


def test_a_lot_keeps_its_expiry_to_the_hour():
    # It ends at hour 124, and so expires at 04:00 on the 16th.
    assert cells(present(50)[0].stock, "expires", "expiry_hour") == [(None, 24), (date(2027, 1, 16), 4)]


def test_an_order_that_leaves_at_the_present_has_not_left():
    case, ledger = present(130)
    assert ({each.order for each in ledger.work}, case.last_orders[1].order) == ({"ore", "run"}, "first")


def test_a_delivered_order_has_still_used_up_its_forecast():
    assert wanted(present(100)[0]) == [("A", 192, 10), ("", 288, 20)]
    assert wanted(present(140)[0]) == [("", 288, 20)]
    assert wanted(present(240)[0]) == [("", 288, 10)]


def test_an_open_order_does_not_use_up_its_forecast_twice():
    case, _ = present(240, demand=DEMAND + "; shop,pill,2027-01-20,4,B")
    assert wanted(case) == [("", 288, 30 - 10 - 4 - 10), ("B", 480, 4)]


def test_an_order_is_known_by_its_id_when_its_date_moves():
    assert wanted(present(140, demand=DEMAND.replace("01-08", "01-09"))[0]) == [("", 288, 20)]


def test_a_delivered_order_that_is_deleted_does_not_bring_its_forecast_back():
    case, _ = present(140, demand="site,material,date,quantity; shop,pill,2027-01-12,30")
    assert wanted(case) == [("", 288, 20)]


def test_spread_forecasts_of_one_day_keep_their_priorities():
    rows = "shop,pill,2027-01-11,30,2027-01-12,1; shop,pill,2027-01-12,7,,2"
    case, _ = present(
        240, orders=ORDERS[:2] + ORDERS[3:], demand=f"site,material,date,quantity,until,priority; {rows}"
    )
    lines = sorted((round(line.due, 6), line.priority, line.quantity) for line in demand_lines(case))
    assert lines == [(264, 1, 15), (288, 1, 5), (288, 2, 7)]


@pytest.mark.parametrize(("unmet", "overdue"), [("backlog", [("A", 200, 4)]), ("lose", [])])
def test_what_was_not_there_did_not_leave_and_is_due_at_once_unless_it_is_lost(unmet, overdue):
    count = StockCount(site="plant", material="pill", time=at(125), quantity=6)
    case, _ = present(200, counts=[count], settings={"unmet_demand": unmet})
    assert wanted(case) == [*overdue, ("", 288, 20)]


def test_a_short_batch_bears_the_whole_cost():
    short = FinishedBatch(site="plant", line="L", task="press", batch="a", time=at(120), size=7)
    assert stock(present(120, batches=[short])[0]) == [("ore", 20, None, 1.5), ("pill", 7, None, 5)]


def test_a_count_takes_in_what_is_in_quarantine_and_does_not_release_it():
    count = StockCount(site="plant", material="ore", time=at(30), quantity=28)
    tested = "material,qc_days; ore,2; pill,; chalk,"
    assert stock(present(30, orders=ORDERS[:1], counts=[count], materials=tested)[0]) == [
        ("ore", 28, at(72), 1.5)
    ]


def test_moving_on_in_steps_or_back_counts_everything_once():
    ledger = None
    for hour in (10, 50, 50, 130, 240):
        stepped, ledger = present(hour, ledger)
    assert stepped == present(240)[0]
    assert stock(stepped) == [("pill", 10, at(324), 3.5)]
    assert present(50, ledger)[0] == present(50)[0]


def test_a_contractor_has_only_the_rest_of_its_total():
    bought = (order("more", "buy", " plant pill", 15, 0, 0), order("later", "buy", " plant pill", 5, 20, 20))
    case, _ = present(10, orders=bought, outsourcing="site,material,cost,total; plant,pill,4,20")
    assert (stock(case), case.outsourcing[0].total) == ([("pill", 15, None, 4)], 5)
    assert cells(case.last_orders, "order") == [("later",)]


def test_what_format_1_plans_sent_outlives_the_change_of_format():
    sent = SentGoods(
        origin="plant", destination="shop", material="pill", interval=1, last_interval=1, quantity=8
    )
    tables = {
        "stock": "site,material,quantity; plant,pill,20",
        "demand": "site,material,date,quantity; shop,pill,2027-01-08,10",
    }
    calendar = {"interval": "120h", "intervals": 3}
    old = case_of(CASE, settings=calendar | {"format_version": 1, "now": "2027-01-06 05:00"}, **tables)
    ledger = from_journal(old, old, Journal(hour=125, shipments=(sent,)))
    case, _ = present(130, ledger, orders=(), settings=calendar, **tables)
    assert (stock(case), wanted(case)) == ([("pill", 12, None, 0)], [("", 192, 2)])


def test_what_had_no_room_when_an_interval_ended_is_gone():
    store = {
        "storage": "site,material,capacity; plant,ore,25",
        "settings": {"interval": "day", "intervals": 20},
    }
    assert [present(hour, orders=ORDERS[:1], **store)[0].stock[0].quantity for hour in (24, 25)] == [30, 25]
