"""The tables and figures that follow from orders written by hand. The audit must agree with each plan."""

from datetime import date, timedelta

import pytest
from pytest import approx

from by_hand import TWO_TASKS, buy, deliver, lanes, make, move, passed, send
from ledgers import at, group
from paper import cells

PERISHABLE = "material,shelf_life_days,qc_days,disposal_cost; ore,,,; pill,{},{},0.5"
AT_DEPOT = "site,material,quantity; depot,pill,100"
PRICED = "site,material,date,quantity,penalty; shop,pill,2027-01-05,10,3"


def test_goods_with_no_lead_time_go_all_the_way_at_the_instant_that_their_batch_ends():
    plan, report = passed(group(), deliver(4, 10), move(4, 10), make(3), buy(3, 10))
    assert (plan.stock, plan.shortfalls) == ((), ())
    assert cells(plan.lot_use, "site", "material", "quantity", "unit") == [("plant", "ore", 10, "kg")]
    assert cells(plan.shipments, "order", "leaves") == [("O3", at(3)), ("O1", at(4)), ("O0", at(4))]
    # The plant earns 30 before 10% of tax, and the depot 40 before 30%.
    assert report.objective == approx(27 + 28)


def test_a_batch_takes_its_inputs_as_it_starts_and_counts_in_the_interval_in_which_it_ends():
    plan, _ = passed(group(), buy(8, 30), make(8, 3), buy(29.5, 10), make(29.5))
    # The second batch ends on the edge, and the last one after the horizon.
    assert cells(plan.production, "interval", "batches", "hours", "cost") == [(1, 2, 48, 40), (2, 1, 24, 20)]
    assert cells(plan.lot_use, "interval", "quantity") == [(1, 30), (3, 10)]
    assert cells(plan.stock, "interval", "quantity", "date") == [
        (1, 20, date(2027, 1, 10)),
        (2, 30, date(2027, 1, 20)),
        (3, 30, date(2027, 1, 30)),
    ]


def test_a_mode_has_its_own_cycle_cost_and_yield():
    case = group(modes="site,line,task,mode,cycle_hours,batch_cost,yield_rate; plant,L,press,fast,12,50,0.8")
    plan, _ = passed(case, buy(0, 30), make(0), make(1, 2, mode="fast"))
    assert cells(plan.production, "batches", "hours", "quantity", "cost") == [(3, 48, 30, 120)]
    assert plan.stock[0].quantity == 26


def test_a_shipment_may_arrive_after_the_horizon():
    plan, _ = passed(group(lanes=lanes(mine="15,,,")), buy(28, 10))
    assert cells(plan.shipments, "interval", "arrival_interval", "arrives") == [(3, 5, at(43))]
    assert plan.stock == ()


def test_the_present_on_an_edge_is_in_the_interval_that_opens():
    plan, _ = passed(group(settings={"now": "2027-01-11"}), buy(10, 10), make(10))
    assert {row.interval for row in (*plan.shipments, *plan.lot_use, *plan.production)} == {2}


def test_a_take_uses_the_lots_that_expire_first_among_those_that_last_long_enough():
    stock = "site,material,quantity,expires; plant,pill,4,2027-01-03; plant,pill,4,2027-01-14; plant,pill,9,"
    case = group(stock=stock, lanes=lanes(plant="1,,5,"))
    plan, _ = passed(case, move(0, 2, expires=20), move(0, 6))
    assert cells(plan.shipments, "order", "quantity", "expires", "last_interval") == [
        ("O0", 2, None, None),
        ("O1", 4, at(14), 2),
        ("O1", 2, None, None),
    ]
    assert cells(plan.write_offs, "site", "quantity", "time", "cost", "cause") == [
        ("depot", 4, at(14), 2, "expired"),
        ("plant", 4, at(3), 2, "expired"),
    ]


def test_a_lot_can_be_used_at_the_instant_that_it_expires_and_its_life_starts_as_its_batch_ends():
    case = group(materials=PERISHABLE.format(3, ""))
    plan, _ = passed(case, buy(0, 20), make(0, 2), move(4, 6), deliver(4, 6))
    assert cells(plan.write_offs, "quantity", "time") == [(4, at(4)), (10, at(5))]


def test_a_lot_that_expires_in_quarantine_is_held_until_then():
    plan, _ = passed(group(materials=PERISHABLE.format(2, 5)), buy(8, 10), make(8))
    assert cells(plan.stock, "interval", "last_interval", "quantity") == [(1, 2, 10)]
    assert cells(plan.write_offs, "interval", "time") == [(2, at(11))]


@pytest.mark.parametrize(
    ("row", "day"),
    [
        (",", 6),  # From the present.
        (",2027-01-11", 14),  # From when it was sent, two days before it arrives.
        (",2027-01-02", 6),  # It was sent no sooner than the present.
        ("2027-01-03,2027-01-11", 10),  # It expires on the way.
        ("2026-12-01,", 0),
    ],
)
def test_when_opening_stock_is_written_off(row, day):
    stock = f"site,material,quantity,expires,arrives; depot,pill,7,{row}"
    plan, _ = passed(group(stock=stock, materials=PERISHABLE.format(6, 9), lanes=lanes(plant="2,,,")))
    assert cells(plan.write_offs, "quantity", "time") == [(7, at(day))]


def test_stock_that_is_good_until_the_end_of_time_keeps():
    plan, _ = passed(group(stock="site,material,quantity,expires; plant,pill,5,9999-12-31"), move(0, 5))
    assert cells(plan.shipments, "expires", "last_interval") == [(None, None)]


def test_a_lots_expiry_is_stated_so_that_an_order_can_ask_for_it():
    tasks = "site,line,task,batch_size,cycle_hours; plant,L,press,10,23.9999"
    case = group(materials=PERISHABLE.format(3, ""), line_tasks=tasks)
    plan, _ = passed(case, buy(0, 10), make(0), move(1, 10, expires=4 - 1 / 86_400))
    assert plan.shipments[1].expires == at(4) - timedelta(seconds=1)


def test_what_has_no_room_at_an_intervals_end_is_written_off_oldest_first():
    case = group(
        stock="site,material,quantity,expires; depot,pill,8,2027-01-25; depot,pill,8,",
        storage="site,material,capacity; depot,pill,12",
        storage_limits="site,material,valid_from,capacity; depot,pill,2027-01-20,5",
    )
    plan, _ = passed(case)
    assert cells(plan.write_offs, "time", "last_interval", "quantity", "cause") == [
        (at(10), 3, 4, "no_room"),
        (at(20), 3, 4, "no_room"),
        (at(20), None, 3, "no_room"),
    ]


def test_a_place_with_goods_on_demand_gives_any_amount_and_keeps_nothing():
    case = group(storage="site,material,on_demand; plant,ore,yes")
    plan, _ = passed(case, buy(0, 5), make(0, 2))
    assert plan.lot_use == ()
    assert {row.material for row in plan.stock} == {"pill"}


def test_a_contractors_goods_can_be_used_as_they_arrive_and_their_life_starts_when_they_are_sent():
    contract = "site,material,cost,lead_days; depot,pill,4,2"
    case = group(outsourcing=contract, materials=PERISHABLE.format(7, 3))
    plan, _ = passed(case, send(2, "", "depot", "pill", 12, end=at(4)), deliver(4, 10))
    assert cells(plan.shipments, "order", "expires") == [("O1", at(9))]
    assert cells(plan.write_offs, "quantity", "time") == [(2, at(9))]


def test_a_sale_at_our_own_site_is_a_use_of_its_lots():
    case = group(stock=AT_DEPOT, demand="site,material,date,quantity; depot,pill,2027-01-05,10")
    plan, report = passed(case, send(4.5, "depot", "depot", "pill", 10, due=5))
    assert cells(plan.lot_use, "purpose", "quantity") == [("demand", 10)]
    assert (plan.shipments, report.figures["service_level"]) == ((), 1)


def test_a_delivery_that_is_late_within_its_interval_is_a_shortfall():
    plan, report = passed(group(stock=AT_DEPOT, demand=PRICED), deliver(5, 6), deliver(7, 4))
    assert cells(plan.shortfalls, "interval", "due", "quantity", "late", "days_late", "cause") == [
        (1, date(2027, 1, 5), 0, 4, 2, "")
    ]
    assert plan.shortfalls[0].penalty == approx(3 * 4 * 2 / 10)
    names = "service_level", "fill_rate", "late_quantity", "unit_days_late", "unmet_demand_penalty"
    assert [report.figures[name] for name in names] == approx([0.6, 1, 4, 8, 2.4])


def test_a_backlog_is_charged_by_the_hour_up_to_the_horizon():
    plan, report = passed(group(stock=AT_DEPOT, demand=PRICED), deliver(15, 6))
    assert cells(plan.shortfalls, "quantity", "penalty", "late") == [(10, 15, 10), (4, 21, 0), (4, 12, 0)]
    assert plan.shortfalls[0].days_late == (6 * 10 + 4 * 25) / 10
    assert (report.figures["fill_rate"], report.figures["unit_days_late"]) == approx((0.6, 160))
    assert report.objective == approx(report.figures["profit"] - 48)


def test_lost_demand_costs_its_penalty_once():
    plan, report = passed(
        group(stock=AT_DEPOT, demand=PRICED, settings={"unmet_demand": "lose"}), deliver(4, 6)
    )
    assert cells(plan.shortfalls, "interval", "quantity", "penalty", "days_late") == [(1, 4, 12, 0)]
    assert (report.figures["fill_rate"], report.figures["late_quantity"]) == approx((0.6, 0))


def test_an_order_uses_up_the_forecast_and_a_delivery_serves_the_one_that_it_names():
    demand = (
        "site,material,date,quantity,order,until; "
        "shop,pill,2027-01-05,4,A7,; shop,pill,2027-01-05,10,,2027-01-06; shop,pill,2027-02-05,50,,"
    )
    case = group(stock=AT_DEPOT, demand=demand)
    # 3 of the forecast are left on each of its two days. February is beyond the horizon.
    plan, report = passed(case, deliver(5, 4, customer_order="A7"), deliver(5, 3))
    assert cells(plan.shortfalls[:1], "due", "quantity") == [(date(2027, 1, 6), 3)]
    assert report.figures["service_level"] == approx(0.7)


def test_overdue_demand_is_due_at_once_and_is_served_by_priority():
    demand = (
        "site,material,date,quantity,penalty,priority; shop,pill,2026-12-01,5,9,; shop,pill,2026-12-20,5,1,1"
    )
    plan, _ = passed(group(stock=AT_DEPOT, demand=demand), deliver(0, 5, due=0))
    assert cells(plan.shortfalls[:1], "due", "quantity", "penalty") == [(date(2027, 1, 1), 5, 45)]


SLOW = {
    "lanes": lanes(mine="2,,,", plant="3,,,"),
    "materials": PERISHABLE.format("", 1),
    "settings": {"unmet_demand": "lose"},
}


def test_a_shortfall_names_the_lead_times_that_alone_account_for_it():
    plan, _ = passed(group(**SLOW))
    assert plan.shortfalls[0].cause == (
        "the lead time of 2 days for ore from mine to plant, then 24 hours for a batch of press at plant, "
        "then 1 day for quality control of pill, then 3 days for pill from plant to depot "
        "lets no more arrive before 2027-01-08"
    )


def test_lead_times_are_not_blamed_while_stock_could_have_served():
    case = group(**SLOW, stock="site,material,quantity; plant,pill,6")
    assert passed(case)[0].shortfalls[0].cause == ""
    assert passed(case, move(0, 6), deliver(4, 6))[0].shortfalls[0].cause.endswith("before 2027-01-08")


def test_lead_times_are_not_blamed_for_a_longer_wait_than_they_force():
    case = group(**SLOW | {"settings": {}})
    supply = buy(0, 10), make(2), move(4, 10)
    assert passed(case, *supply, deliver(7, 10))[0].shortfalls[0].cause.endswith("before 2027-01-08")
    assert passed(case, *supply, deliver(9, 10))[0].shortfalls[0].cause == ""


def test_a_safety_penalty_runs_in_real_time_and_counts_goods_in_quarantine():
    case = group(
        materials=PERISHABLE.format("", 20),
        storage="site,material,safety_stock,safety_penalty; plant,pill,12,0.5",
        storage_limits="site,material,valid_from,valid_to,safety_stock; plant,pill,2027-01-16,2027-01-17,20",
    )
    _, report = passed(case, buy(2, 10), make(2.5))
    assert report.figures["safety_stock_penalty"] == approx(0.5 * (12 * 3.5 + 2 * 26.5 + 8 * 2))


def test_days_of_cover_follow_the_coming_demand():
    case = group(storage="site,material,safety_days,safety_penalty; plant,ore,2,1")
    assert passed(case)[1].figures["safety_stock_penalty"] == approx(10 * 2)


def test_network_cover_goes_to_the_higher_penalty_and_is_a_mean_over_the_interval():
    case = group(
        settings={"intervals": 1},
        network_safety_stock="material,safety_stock,safety_penalty; ore,10,1; pill,6,2",
    )
    plan, report = passed(case, buy(5, 10))
    assert cells(plan.network_cover, "product", "material", "quantity") == [
        ("ore", "ore", 2),
        ("pill", "ore", 3),
    ]
    assert report.figures["safety_stock_penalty"] == approx(2 * 6 * 5 + 10 * 5 + 6 * 5)


def test_a_line_is_idle_when_it_could_work_and_has_no_campaign():
    case = group(
        **TWO_TASKS,
        lines="site,line,idle_cost; plant,L,0.5",
        downtime="site,equipment,start,hours; plant,L,2027-01-20,100",
    )
    assert passed(case, make(9, 2), make(29.5))[1].figures["idle_penalty"] == approx(
        0.5 * (720 - 100 - 48 - 12)
    )


def test_penalties_are_discounted_by_their_period():
    case = group(
        settings={"discount_rate": 0.5},
        storage="site,material,closing_stock,closing_penalty; plant,ore,25,2",
    )
    assert passed(case, buy(0, 5))[1].figures["closing_stock_penalty"] == approx(40 / 1.5 ** (20 / 365))


@pytest.mark.parametrize(("objective", "units"), [("service", 10 * 2.5), ("waste", 3)])
def test_what_the_objective_puts_first_costs_ten_times_its_highest_price(objective, units):
    stock = "site,material,quantity,expires; plant,pill,3,2027-01-02; plant,pill,50,2026-12-31"
    _, report = passed(group(settings={"objective": objective}, stock=stock))
    assert report.figures["priority_penalty"] == approx(10 * 10 * units)
