"""Mistakes that planning tools are known for."""

import time
from datetime import datetime

import pytest

from cascade_planning.api import check_case
from cascade_planning.search import workers
from paper import COMPANY, campaigns, cells, enterprise, write_case

DEMAND = "site,material,date,quantity; shop,pill"


def test_expired_stock_is_written_off_and_meets_no_demand():
    stock = "site,material,quantity,expires; plant,pill,100,2026-12-31; plant,pill,10,2027-12-31"
    plan = enterprise(stock=stock, demand=f"{DEMAND},2027-01-05,50").plan
    # The line makes its 20, which leaves 20 of the 40 short.
    assert [cells(rows, "quantity") for rows in (plan.write_offs, plan.production, plan.shortfalls)] == [
        [(100,)],
        [(20,)],
        [(20,)],
    ]


def test_life_spent_in_transit_counts_against_what_the_customer_asks():
    def sent(lead_days):
        # The lot has 190 days left as the first interval ends.
        return enterprise(
            settings={"intervals": 3},
            line_tasks=None,
            stock="site,material,quantity,expires; plant,pill,10,2027-07-19",
            lanes=f"origin,destination,material,lead_days,min_life_days; plant,shop,pill,{lead_days},180",
            demand=f"{DEMAND},2027-01-15,5; shop,pill,2027-01-25,5",
        ).plan.shipments

    assert (cells(sent(10), "quantity"), sent(20)) == ([(5,)], ())


def test_a_lead_time_past_the_horizon_is_named_by_the_shortfall(tmp_path):
    changes = {
        "lanes": "origin,destination,material,lead_days; mine,plant,ore,400; plant,shop,pill,0",
        "stock": "site,material,quantity; plant,ore,10",
        "demand": f"{DEMAND},2027-01-05,20",
    }
    cause = "the lead time of 400 days for ore from mine to plant lets no more arrive within the horizon"
    assert cells(enterprise(**changes).plan.shortfalls, "quantity", "cause") == [(10, cause)]
    assert "a lead time of 400 days" in check_case(write_case(tmp_path, COMPANY, **changes))[0].cause


def test_a_full_line_is_not_blamed_on_the_lead_time():
    lanes = "origin,destination,material,lead_days; mine,plant,ore,400; plant,shop,pill,0"
    plan = enterprise(
        lanes=lanes, stock="site,material,quantity; plant,ore,99", demand=f"{DEMAND},2027-01-05,30"
    ).plan
    assert cells(plan.shortfalls, "quantity", "cause") == [(10, "")]


def test_what_is_on_order_is_not_ordered_again():
    plan = enterprise(
        line_tasks="site,line,task,batch_size,cycle_hours; plant,L,press,9,100",
        stock="site,material,quantity,arrives; plant,ore,7,2027-01-03",
        demand=f"{DEMAND},2027-01-05,9",
    ).plan
    assert [row.quantity for row in plan.shipments if row.material == "ore"] == [2]


@pytest.fixture
def in_berlin():
    """A process reads its time zone once, so this one is told again and the warm workers are replaced."""
    with pytest.MonkeyPatch.context() as patch:
        # Berlin's rule is written out, so that the machine needs no database of zones.
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        workers.dismiss()
        yield
    time.tzset()
    workers.dismiss()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="Windows cannot change a process's time zone")
def test_the_night_that_the_clocks_go_forward_has_24_hours(in_berlin):
    assert datetime(2027, 3, 29).timestamp() - datetime(2027, 3, 28).timestamp() == 23 * 3600
    # 02:30 on 28 March does not exist in Berlin. No batch fits before it, and the line is back at 07:30.
    plan = campaigns(
        settings={"start": "2027-03-28", "interval": "17.5h"},
        downtime="equipment,start,hours; L,2027-03-28 02:30,2; L,2027-03-28 04:30,3",
        demand="material,date,quantity; red,2027-03-28,10",
    ).plan
    assert cells(plan.campaigns, "start_hour", "starts") == [(7.5, datetime(2027, 3, 28, 7, 30))]
