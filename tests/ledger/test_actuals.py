"""Each kind of actual, against the orders in `press`. A batch costs 20, and its ore 10 at 1.5."""

from datetime import date
from itertools import permutations

import pytest
from pytest import approx

from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.replan.state import at_present
from cascade_planning.domain.demand import demand_lines
from cascade_planning.io.validation import require_sound
from cascade_schemas import actuals as rows
from cascade_schemas.actuals import Actuals
from cascade_schemas.enterprise import EnterprisePlan
from paper import case_of, cells
from press import CASE, DEMAND, ORDERS, at

LINE = {"site": "plant", "line": "L", "task": "press"}
REPORTED = {"assume_as_planned": "no"}


def present(hour, ledger=None, settings=(), tables=(), **actuals):
    planned = case_of(CASE, settings=dict(settings), **dict(tables))
    facts = planned.model_copy(update={"settings": planned.settings.model_copy(update={"now": at(hour)})})
    found = at_present(facts, Actuals(**actuals), ledger, InForce(planned, EnterprisePlan(orders=ORDERS), {}))
    require_sound(found.case, "enterprise")
    return found


def stock(found):
    return sorted(cells(found.case.stock, "material", "quantity", "arrives"), key=str)


def wanted(found):
    return [(line.order, line.due, approx(line.quantity)) for line in demand_lines(found.case)]


def ore_sent(hour, quantity, **more):
    lane = {"origin": "mine", "site": "plant", "material": "ore"}
    return rows.ShippedGoods(document="S", shipped=at(hour), quantity=quantity, **lane, **more)


def ore_received(hour, quantity, document="R", **more):
    return rows.ReceivedGoods(document=document, material="ore", received=at(hour), quantity=quantity, **more)


def sale(hour, quantity, **more):
    return rows.Sale(
        document=f"I{hour}", site="shop", material="pill", sold=at(hour), quantity=quantity, **more
    )


def test_a_shipment_takes_the_place_of_the_planned_one():
    assert stock(present(10, shipped_goods=[ore_sent(5, 25, arrives=at(40))])) == [("ore", 25, at(40))]


def test_a_short_receipt_writes_off_the_rest_unless_more_is_to_come():
    assert stock(present(22, received_goods=[ore_received(20, 18)])) == [("ore", 18, None)]
    in_part = present(22, received_goods=[ore_received(20, 18, more_to_come=True)])
    assert stock(in_part) == [("ore", 12, at(24)), ("ore", 18, None)]


def test_a_receipt_that_nothing_sent_is_added():
    receipts = [ore_received(20, 30), ore_received(21, 4, "R2")]
    assert stock(present(22, received_goods=receipts)) == [("ore", 34, None)]


def test_a_batch_confirmed_after_it_began_is_counted_once():
    begun = [rows.BegunBatch(batch="1", started=at(30), **LINE)]
    found = present(50, present(40).ledger, started_batches=begun)
    assert stock(found) == [("ore", 20, None), ("pill", 10, at(130))]
    assert cells(found.case.lines, "last_batches", "last_start") == [(1, at(30))]


def test_a_batch_that_starts_early_leaves_the_orders_to_come():
    begun = [rows.BegunBatch(batch="1", started=at(20), **LINE)]
    found = present(22, started_batches=begun, tables={"stock": "site,material,quantity; plant,ore,10"})
    assert cells(found.case.last_orders[:1], "order", "batches", "start") == [("run", 2, at(124))]


def test_a_failed_batch_has_used_its_inputs_and_is_an_expense():
    found = present(124, finished_batches=[rows.FinishedBatch(batch="1", time=at(124), failed=True, **LINE)])
    assert (stock(found), cells(found.case.income_to_date, "income")) == ([("ore", 20, None)], [(-35,)])


def test_a_rejected_batch_is_written_off_and_its_delivery_is_still_owed():
    rejected = rows.FinishedBatch(batch="1", time=at(124), rejected=at(128), **LINE)
    found = present(140, finished_batches=[rejected])
    assert stock(found) == [("ore", 10, None), ("pill", 10, at(224))]
    assert wanted(found) == [("A", 192, 10), ("", 288, 20)]


def test_sales_take_the_place_of_their_intervals_deliveries_and_what_is_unsold_lapses():
    sales = [sale(226, 3), sale(240, 4)]
    found = present(300, sales=sales)
    assert (wanted(found), ("pill", 3, None) in stock(found)) == ([("", 744, 13)], True)
    over = present(744, sales=sales, settings={"intervals": 2})
    assert (wanted(over), over.standing.service_level) == ([], 1)


def test_a_sale_for_an_order_replaces_only_that_orders_delivery():
    assert wanted(present(240, sales=[sale(126, 6, customer_order="A")])) == [("A", 240, 4), ("", 288, 10)]


def test_where_all_is_reported_nothing_else_has_happened_and_the_orders_are_to_start_at_once():
    found = present(30, settings=REPORTED, shipped_goods=[ore_sent(0, 20, order="ore")])
    assert stock(found) == [("ore", 20, at(54))]
    assert cells(found.case.last_orders[:2], "order", "start", "quantity") == [
        ("ore", at(30), 10),
        ("run", at(30), 30),
    ]


def test_actuals_in_any_order_and_corrected_give_the_same_present():
    reports = [
        ("shipped_goods", ore_sent(2, 30)),
        ("received_goods", ore_received(28, 29)),
        ("started_batches", rows.BegunBatch(batch="1", started=at(30), **LINE)),
        ("finished_batches", rows.FinishedBatch(batch="1", time=at(128), size=9, **LINE)),
    ]
    wrong = {"finished_batches": [reports[3][1].model_copy(update={"size": 2, "time": at(120)})]}
    for turn in permutations(reports):
        ledger = present(129, settings=REPORTED, **wrong).ledger
        for count in range(1, 5):
            found = present(129, ledger, REPORTED, **wrong | {table: [row] for table, row in turn[:count]})
            ledger = found.ledger
        assert stock(found) == [("ore", 19, None), ("pill", 9, None)]


@pytest.mark.parametrize(
    ("task", "left"), [("press", [("ore", 30, None)]), ("grind", [("chalk", 4, at(28)), ("ore", 26, None)])]
)
def test_a_units_batch_holds_its_unit_and_moves_goods_unless_a_lines_batch_does(task, left):
    tables = {
        "recipes": CASE["recipes"] + "; grind,ore,-1; grind,chalk,1",
        "unit_tasks": f"site,unit,task,fixed_hours,max_batch; plant,U,{task},4,10",
    }
    begun = [rows.BegunBatch(site="plant", line="U", task=task, batch="7", started=at(24), size=4)]
    goods = {"shipped_goods": [ore_sent(0, 30)], "received_goods": [ore_received(24, 30)]}
    found = present(25, None, REPORTED, tables, started_batches=begun, **goods)
    assert (stock(found), cells(found.case.downtime, "equipment", "hours")) == (left, [("U", 3)])


def snapshot(hour, *lots):
    return [
        rows.SnapshotStock(as_of=at(hour), material=m, quantity=q, arrives=a and at(a)) for m, q, a in lots
    ]


def test_a_snapshot_that_agrees_with_the_books_changes_nothing():
    order = {"site": "shop", "material": "pill", "order": "A", "date": "2027-01-08", "quantity": 10}
    found = present(
        126,
        snapshot_stock=snapshot(126, ("ore", 10, None), ("pill", 10, None)),
        snapshot_batches=[rows.SnapshotBatch(as_of=at(126), batch="2", ends=at(224), **LINE)],
        snapshot_orders=[rows.SnapshotOrder(as_of=at(126), **order)],
    )
    plain = present(126)
    for table in ("stock", "lines", "last_orders", "downtime"):
        assert set(getattr(found.case, table)) == set(getattr(plain.case, table))
    assert (wanted(found), found.standing.closed) == (wanted(plain), at(126))


def test_a_snapshot_replaces_the_stock_the_goods_in_transit_and_the_batches():
    empty = [rows.SnapshotBatch(as_of=at(30), batch="none", ends=at(30), size=0, **LINE)]
    found = present(
        40, snapshot_stock=snapshot(30, ("pill", 3, None), ("ore", 7, 90)), snapshot_batches=empty
    )
    assert stock(found) == [("ore", 7, at(90)), ("pill", 3, None)]


def test_a_snapshots_orders_are_what_is_left_to_send_and_later_rows_of_demand_override_them():
    order = {"as_of": at(140), "site": "shop", "material": "pill", "date": "2027-01-20"}
    orders = [
        rows.SnapshotOrder(order="A", quantity=2, **order),
        rows.SnapshotOrder(order="C", quantity=5, **order),
    ]
    tables = {"demand": DEMAND + "; shop,pill,2027-01-25,1,B"}
    found = present(140, tables=tables, snapshot_orders=orders)
    assert wanted(found) == [("", 288, 30 - 12 - 5), ("A", 480, 2), ("C", 480, 5)]
    tables = {"demand": DEMAND + "; shop,pill,2027-01-25,3,B"}
    assert wanted(present(141, found.ledger, tables=tables, snapshot_orders=orders))[-1] == ("B", 600, 3)


def test_closing_the_ledger_at_any_time_leaves_the_same_present():
    finished = [rows.FinishedBatch(batch="2", time=at(226), size=8, rejected=at(300), **LINE)]
    outages = [rows.Outage(site="plant", equipment="L", time=at(240), hours=10)]
    results = []
    for days in (0, 3, 100):
        ledger = None
        for hour in (10, 30, 100, 131, 227, 245, 290, 310, 400, 760, 800, 830):
            known = [row if hour >= 300 else row.model_copy(update={"rejected": None}) for row in finished]
            reports = {"finished_batches": known * (hour > 226), "outages": outages * (hour > 240)}
            found = present(hour, ledger, {"open_days": days, "intervals": 3}, **reports)
            ledger = found.ledger
            results.append(
                (
                    stock(found),
                    wanted(found),
                    cells(found.case.lines, "last_batches"),
                    found.standing.service_level,
                )
            )
            results.append([approx(row.income) for row in found.case.income_to_date])
        assert (ledger.balance.time > at(0)) == (days < 100)
    assert results[:24] == results[24:48] == results[48:]


def test_the_income_so_far_is_that_of_the_tax_period_and_older_losses_are_carried():
    # Order A earns 100 less its batch's 35. The batch that is left expires in January, and loses 35.
    entities = {"entities": "entity,carry_losses,opening_losses; plant,yes,200"}
    assert cells(present(140, tables=entities).case.income_to_date, "income") == [(65,)]
    later = present(760, None, {"intervals": 2}, entities).case
    assert (later.income_to_date, later.entities[0].opening_losses) == ((), 200 - 2 * 65 + 35)


def test_a_lot_that_is_counted_by_its_day_keeps_its_hour():
    count = rows.StockCount(material="pill", time=at(126), quantity=8, expires=date(2027, 1, 16))
    assert (8, 4) in cells(present(126, stock_counts=[count]).case.stock, "quantity", "expiry_hour")
