"""The orders in `mill`, amended for new facts."""

from random import Random

import pytest
from pytest import approx

import random_dated
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.amended import amendment, audited
from cascade_planning.coordination.replan.changes import changes_from
from cascade_planning.coordination.replan.present import kept_to
from in_process import planned
from mill import CASE, ORDERS, at, order
from paper import COMPANY, DATED, case_of, cells

BEFORE = case_of(CASE)
LAST = audited(BEFORE, ORDERS)


def amended(**changes):
    case = case_of(CASE, **changes)
    result = amendment(case.model_copy(update=kept_to(case, LAST.plan)), BEFORE, LAST.plan)
    assert audit_enterprise(case, result.outcome.plan).breaches == ()
    return result, changes_from(LAST, result.outcome, case)


def listed(changes):
    orders = [(row.change, row.after or row.before) for row in changes.orders]
    return [(change, order.kind, order.start, order.quantity) for change, order in orders]


def test_a_new_order_gets_its_own_chain_as_late_as_can_be_and_nothing_else_moves():
    result, changes = amended(demand=CASE["demand"] + "; shop,pill,2027-01-13,10")
    # Back from noon on the 13th: 30 hours to press, 24 on the road and 20 to grind.
    assert listed(changes) == [
        ("added", kind, at(hour), 10)
        for kind, hour in (("make", 226), ("move", 246), ("make", 270), ("deliver", 300))
    ]
    assert result.outcome.plan.orders[:4] == LAST.plan.orders
    assert (changes.figures["profit"], result.is_enough) == (approx(100 - 10 - 5), True)
    assert cells(changes.deliveries, "due", "before", "after") == [(at(300).date(), 0, 10)]


def test_a_smaller_order_shrinks_its_chain_which_keeps_its_ids_and_starts():
    result, changes = amended(demand=CASE["demand"].removesuffix("20") + "10")
    assert cells(result.outcome.plan.orders, "order", "start", "quantity") == [
        (order.order, order.start, 10) for order in ORDERS
    ]
    assert changes.order_counts == {"resized": 4}
    assert cells(changes.deliveries, "before", "after") == [(20, 10)]


def test_a_cancelled_order_takes_its_chain_with_it():
    result, changes = amended(demand="site,material,date,quantity; shop,pill,2027-01-06,0")
    assert (result.outcome.plan.orders, changes.order_counts) == ((), {"dropped": 4})


def test_a_stop_delays_only_what_must_wait():
    result, changes = amended(downtime="site,equipment,start,hours; mill,K,2027-01-01,5")
    # The first batch of powder still leaves at 40, so the press starts on time. The second follows at 45.
    assert listed(changes) == [
        ("moved", "make", at(5), 20),
        ("resized", "move", at(40), 10),
        ("added", "move", at(45), 10),
    ]
    assert (changes.deliveries, result.is_enough) == ((), True)


def test_goods_that_turn_up_serve_new_demand_before_anything_is_made():
    more = {"demand": CASE["demand"] + "; shop,pill,2027-01-13,10"}
    changes = amended(**more, stock="site,material,quantity; plant,pill,10")[1]
    assert listed(changes) == [("added", "deliver", at(300), 10)]


@pytest.mark.parametrize(("holding_cost", "starts"), [(0, [30, 78, 126]), (2, [30, 78, 174])])
def test_later_batches_come_forward_where_a_new_one_would_be_dear_to_hold(holding_cost, starts):
    # Each batch of 10 serves two orders, two days apart, and the last has 4 to spare. With 4 more on the 5th,
    # a new batch there replaces the last, or the second and third each run two days sooner.
    wanted = {3: 5, 5: 5, 7: 5, 9: 5, 11: 5, 13: 1}

    def case_with(wanted):
        return case_of(
            CASE,
            storage=f"site,material,on_demand,holding_cost; plant,powder,yes,; plant,pill,,{holding_cost}",
            demand="site,material,date,quantity"
            + "".join(f"; shop,pill,2027-01-{day:02},{each}" for day, each in wanted.items()),
        )

    press = {"line": "L", "task": "press", "batches": 1}
    orders = [order(f"M{h}", "make", "plant plant pill", h, h + 30, 10, **press) for h in (30, 126, 222)]
    for day, each in wanted.items():
        noon = 24 * day - 12
        orders.append(order(f"D{day}", "deliver", "plant shop pill", noon, noon, each, due=at(24 * day)))
    before, case = case_with(wanted), case_with(wanted | {5: 9})
    last = audited(before, orders).plan
    result = amendment(case.model_copy(update=kept_to(case, last)), before, last).outcome
    assert [each.start for each in result.plan.orders if each.kind == "make"] == list(map(at, starts))
    assert result.summary.figures["service_level"] == 1


@pytest.mark.parametrize(("margin", "leaves"), [(0, 80), (2, 32), (9, 0)])
def test_a_purchase_comes_early_by_its_margin_as_far_as_the_present_allows(margin, leaves):
    # The batch for noon on the 9th starts at hour 104, and the ore takes a day.
    lanes = "origin,destination,material,lead_days; mine,plant,ore,1; plant,shop,pill,"
    tables = {"settings": DATED | {"purchase_margin_days": margin}, "lanes": lanes}
    before = case_of(COMPANY, **tables, demand="site,material,date,quantity; shop,pill,2027-01-09,0")
    case = case_of(COMPANY, **tables, demand="site,material,date,quantity; shop,pill,2027-01-09,10")
    for plan in (planned(case), amendment(case, before, audited(before, ()).plan).outcome.plan):
        assert cells(plan.orders[:2], "kind", "start") == [("buy", at(leaves)), ("make", at(104))]


def test_a_delivery_that_a_slower_lane_makes_late_is_reported_and_calls_for_a_search():
    result, changes = amended(lanes=CASE["lanes"].replace("powder,1", "powder,2"))
    # The powder comes at 88, so only the first batch is pressed by 144.
    assert cells(changes.deliveries, "before", "after", "late_after") == [(20, 20, 10)]
    assert not result.is_enough


@pytest.mark.parametrize(
    ("price", "lead_days", "supplier"), [(3, 1, "pit"), (1.5, 1, "mine"), (3, 9, "mine")]
)
def test_a_dearer_supplier_loses_its_order_to_one_that_is_cheaper_and_in_time(price, lead_days, supplier):
    def priced(price):
        return case_of(
            COMPANY,
            settings=DATED,
            sites=COMPANY["sites"] + "; pit,supplier,AA",
            lanes="origin,destination,material,lead_days; mine,plant,ore,; plant,shop,pill,; "
            f"pit,plant,ore,{lead_days}",
            prices=COMPANY["prices"].replace("ore,1", f"ore,{price}") + "; pit,plant,ore,2",
            demand="site,material,date,quantity; shop,pill,2027-01-09,10",
        )

    before, case = priced(1), priced(price)
    last = audited(before, planned(before).orders).plan
    plan = amendment(case.model_copy(update=kept_to(case, last)), before, last).outcome.plan
    (was,), (bought,) = ([order for order in each.orders if order.kind == "buy"] for each in (last, plan))
    assert (was.origin, bought.origin, bought.end) == ("mine", supplier, was.end)


@pytest.mark.parametrize(
    ("changes", "sees_all"),
    [
        ({"tax_rates": "country,rate; AA,0.3"}, True),
        ({"demand": CASE["demand"] + "; shop,pill,2027-03-01,5"}, False),
        ({"storage": "site,material,on_demand,safety_stock; mill,ore,yes,; plant,pill,,1"}, False),
    ],
    ids=["a tax", "demand beyond the horizon", "a safety stock"],
)
def test_what_only_the_model_can_weigh_leaves_the_orders_standing_and_provisional(changes, sees_all):
    result = amended(**changes)[0]
    assert (result.outcome.plan.orders, result.is_enough, result.sees_all) == (
        LAST.plan.orders,
        False,
        sees_all,
    )


@pytest.mark.parametrize("seed", range(12))
def test_more_demand_takes_nothing_from_any_delivery_and_moves_no_order(seed):
    before = random_dated.dated_company(random := Random(seed))
    last = audited(before, planned(before).orders)
    row = random.choice(before.demand)
    larger = row.model_copy(update={"quantity": 2 * row.quantity})
    case = before.model_copy(update={"demand": tuple(larger if r is row else r for r in before.demand)})
    result = amendment(case.model_copy(update=kept_to(case, last.plan)), before, last.plan)
    assert audit_enterprise(case, result.outcome.plan).breaches == ()
    changes = changes_from(last, result.outcome, case)
    assert all(r.after - r.late_after >= r.before - r.late_before - 1e-6 for r in changes.deliveries)
    assert "moved" not in changes.order_counts
