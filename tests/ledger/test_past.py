"""What has happened stays as it happened, in both formats."""

from datetime import datetime
from functools import partial

import pytest
from pytest import approx

from live import MONTHS, OPENING, Live, demand

LINE = "site,line,task,batch_size,cycle_hours,batch_cost,yield_rate; plant,L,make,{},24,100,{}"
OUTAGE = "site,equipment,time,hours; plant,L,{},{}"


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def live(request, tmp_path):
    return partial(Live, tmp_path, request.param)


def test_setting_the_present_leaves_the_later_demand(live):
    company = live().set(now="2027-04-01 00:00")
    assert (company.wanted, company.batches, company.figure("profit")) == (300, 3, approx(2700))
    assert company.manifest.standing.present == datetime(2027, 4, 1)


def test_a_new_batch_size_or_yield_is_only_for_the_batches_to_come(live):
    company = live().count("2027-04-01")
    company.tell("master", line_tasks=LINE.format(200, 1))
    assert (company.stock, company.wanted, company.batches) == (0, 300, 2)
    company.tell("master", line_tasks=LINE.format(100, 0.5))
    assert (company.stock, company.wanted, company.batches) == (0, 300, 6)


def test_a_line_that_is_closed_has_still_made_its_batches(live):
    company = live().count("2027-04-01")
    company.tell("master", True, line_tasks=LINE.format(100, 1).replace(",L,", ",M,"))
    assert (company.stock, company.wanted, company.manifest.standing.service_level) == (0, 300, 1)


@pytest.mark.parametrize("is_late", [False, True], ids=["on the day", "reported late"])
def test_a_count_at_the_months_end_is_after_the_months_sales(live, is_late):
    company = live(stock=OPENING)
    steps = [("2027-01-31 18:00", 200, "pill"), ("2027-02-01 08:00",)]
    for step in reversed(steps) if is_late else steps:
        company.count(*step)
    assert (company.stock, company.wanted, company.batches) == (200, 500, 3)


def test_a_count_before_an_orders_date_is_before_its_sale(live):
    assert live(stock=OPENING).count("2027-01-10", 290, "pill").count("2027-02-01 08:00").stock == 190


def test_correcting_past_forecasts_leaves_those_to_come(live):
    company = live().count("2027-03-01").tell("demand", demand=demand(MONTHS[:2], 60))
    company.count("2027-03-01 06:00", 80, "pill")
    assert [row.quantity for row in company.event.case.stock if not row.arrives] == [80]
    assert company.wanted == 400


def test_a_forecast_without_the_past_months_keeps_the_backlog_and_one_of_zero_cancels_it(live):
    company = live().tell("actuals", outages=OUTAGE.format("2027-02-01", 800)).count("2027-03-02")
    assert company.tell("demand", True, demand=demand(MONTHS[2:6])).wanted == 500
    assert company.tell("demand", demand=demand(MONTHS[1:2], 0)).wanted == 400
    assert company.manifest.standing.service_level == 0.5


def test_an_overdue_order_is_late(live):
    company = live().tell("actuals", outages=OUTAGE.format("2027-02-01", 800))
    assert company.figure("service_level") == approx(0.8)
    company.count("2027-03-02")
    assert (company.figure("service_level"), company.manifest.standing.overdue) == (approx(0.8), 100)
    assert company.manifest.changes.figures["service_level"] == approx(0)
    standing = company.count("2027-05-01").manifest.standing
    assert (standing.overdue, standing.service_level) == (0, 0.75)


def test_an_outage_announced_for_next_month_does_not_move_the_present(live):
    company = live().count("2027-01-20").tell("actuals", outages=OUTAGE.format("2027-03-01", 800))
    assert company.manifest.standing.present == datetime(2027, 1, 20)
    assert (company.figure("service_level"), company.event.case.downtime[0].hours) == (1, 800)


def test_moving_the_start_does_not_bring_back_what_was_sold(live):
    company = live({"intervals": 9}, stock=OPENING, demand=demand(MONTHS[:9])).count("2027-04-01")
    company.set(start="2027-04-01", intervals=6)
    assert (company.stock, company.batches, company.figure("profit")) == (0, 6, approx(5400))
    assert company.manifest.changes.batches == ()


def test_another_start_before_anything_has_happened_is_another_case(live):
    assert live(stock=OPENING).set(start="2027-02-01").stock == 300


def test_a_new_stock_table_is_what_there_is_at_the_present(live):
    company = live(stock=OPENING).count("2027-03-01")
    company.tell("master", True, stock="site,material,quantity; plant,pill,100")
    assert (company.stock, company.wanted) == (100, 400)
    assert company.count("2027-04-01").stock == 0


def test_a_receipt_that_is_put_off_moves_and_leaves_the_rest_of_the_stock(live):
    rows = "site,material,quantity,arrives; plant,pill,100,; plant,pill,200,{}"
    company = live(stock=rows.format("2027-01-25")).count("2027-02-01")
    company.tell("master", True, stock=rows.format("2027-03-10"))
    assert [(row.quantity, row.arrives) for row in company.event.case.stock] == [(200, datetime(2027, 3, 10))]


def test_the_mere_passing_of_time_is_no_change(live):
    company = live(stock=OPENING)
    for time in ("2027-01-20", "2027-03-01", "2027-04-14 20:00", "2027-05-20"):
        version = company.event.version
        company.count(time)
        changes = next(
            e for e in company.events("plans.enterprise", "enterprise_plan") if e["version"] > version
        )
        assert changes["changes"] == {
            "figures": dict.fromkeys(("profit", "tax", "duty", "service_level"), 0),
            "batches": [],
            "shipments": 0,
        }


def test_a_rolling_horizon_takes_in_demand_as_it_is_reached(live):
    company = live({"rolling": "yes", "intervals": 3}, demand=demand(MONTHS))
    assert company.batches == 3
    for time in ("2027-02-03", "2027-04-20", "2027-06-02", "2027-08-01"):
        assert company.count(time).manifest.changes.batches == ()
        assert company.figure("service_level") == 1
    assert [row.interval for row in company.event.plan.production] == [8, 9, 10]
    assert company.manifest.standing.service_level == 1


def test_a_pin_that_began_yesterday_is_counted_once(live):
    company = live().count("2027-01-05")
    company.tell("master", pinned_campaigns="site,line,task,start,batches; plant,L,make,2027-01-04 06:00,1")
    assert company.stock >= 100 and company.stock + 100 * company.batches == 600
    assert company.count("2027-01-05 12:00").stock + 100 * company.batches == 600


def test_deleting_a_mistaken_actual_brings_the_present_back_however_far_it_went(live):
    company = live(stock=OPENING).count("2027-01-20", 200, "pill").count("2027-06-20")
    company.tell("actuals", stock_counts="site,material,time,delete; plant,marker,2027-06-20,yes")
    assert (company.stock, company.wanted, company.batches) == (200, 500, 3)


def test_old_facts_are_summarised_away_and_a_restart_finds_the_same(live):
    company = live({"open_days": 10}, stock=OPENING)
    for time in ("2027-01-20", "2027-02-20", "2027-03-20", "2027-04-20", "2027-04-21", "2027-04-22"):
        company.count(time)
    facts = company.enterprise.facts
    assert (len(facts.rows("stock_counts")), len(facts.rows("demand"))) == (3, 3)
    before = company.stock, company.wanted, company.manifest.standing.service_level
    company.restart(compacted=True)
    assert company.count("2027-02-01", 5, "pill").events("facts", "receipt")[-1]["stale"] == 1
    assert (company.stock, company.wanted, company.manifest.standing.service_level) == before
