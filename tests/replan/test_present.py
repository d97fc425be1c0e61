"""Moving the present on. In the plan, batches run over hours 0 to 100 and 100 to 200 on the 20 ore in stock.

Ore for two more leaves the mine at hour 240 and arrives at 264. The first pills leave at 240, and reach the
shop in interval 2.
"""

from datetime import datetime, timedelta

import pytest

from cascade_planning.api import disaggregate, plan_enterprise
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.replan.present import frozen_campaigns
from cascade_planning.coordination.replan.state import at_present
from cascade_planning.io.validation import require_sound
from cascade_schemas.actuals import Actuals, FinishedBatch, Outage, StockCount
from paper import COMPANY, campaigns_of, case_of, cells, clean


def at(hour):
    return datetime(2027, 1, 1) + timedelta(hours=hour)


@pytest.fixture(scope="module")
def planned():
    case = case_of(
        COMPANY,
        settings={"intervals": 3, "unmet_demand": "backlog"},
        materials="material; ore; pill; chalk",
        stock="site,material,quantity; plant,ore,20",
        lanes="origin,destination,material,lead_days; mine,plant,ore,1; plant,shop,pill,2",
        demand="site,material,date,quantity,penalty; shop,pill,2027-01-15,20,1; shop,pill,2027-01-25,20,1",
    )
    plan = clean(plan_enterprise(case, method="milp")).plan
    campaigns = campaigns_of(case, disaggregate(case, plan)["plant"]).plan
    assert cells(campaigns.campaigns, "start_hour", "batches") == [(0, 2), (264, 2)]
    return case, plan, {"plant": campaigns}


def present(planned, ledger=None, **tables):
    case, ledger, *_ = at_present(planned[0], Actuals(**tables), ledger, InForce(*planned))
    require_sound(case, "enterprise")
    return case, ledger


def tick(hour):
    return [StockCount(site="plant", material="chalk", time=at(hour), quantity=0)]


def finished(hour, batch="a", size=None):
    return FinishedBatch(site="plant", line="L", task="press", batch=batch, time=at(hour), size=size)


def stock(case):
    return {(row.material, row.arrives): row.quantity for row in case.stock}


def test_a_running_batch_has_taken_its_inputs_and_its_output_is_on_its_way(planned):
    case, _ = present(planned, stock_counts=tick(50))
    assert stock(case) == {("ore", None): 10, ("pill", at(100)): 10}
    assert cells(case.lines, "last_task", "last_batches", "last_start") == [("press", 1, at(0))]
    assert cells(case.last_production, "interval", "batches") == [(1, 1), (2, 2)]
    assert cells(frozen_campaigns(case, "plant", planned[2]["plant"]), "start", "batches") == [(at(100), 1)]


def test_goods_in_transit_carry_over_and_those_sold_come_off_demand(planned):
    case, _ = present(planned, stock_counts=tick(250))
    assert stock(case) == {("ore", at(264)): 20}
    assert cells(case.demand, "quantity") == [(0,), (20,)]


def test_moving_on_in_steps_counts_everything_once(planned):
    ledger = None
    for hour in (50, 50, 120, 250, 300):
        stepped, ledger = present(planned, ledger, stock_counts=tick(hour))
    assert (
        stock(stepped)
        == stock(present(planned, stock_counts=tick(300))[0])
        == {("ore", None): 10, ("pill", at(364)): 10}
    )


def test_deleting_a_mistaken_actual_moves_the_present_back(planned):
    _, ledger = present(planned, stock_counts=tick(300))
    assert stock(present(planned, ledger, stock_counts=tick(50))[0]) == {
        ("ore", None): 10,
        ("pill", at(100)): 10,
    }


@pytest.mark.parametrize("hour", [90, 99])
def test_a_finished_batch_takes_the_place_of_the_planned_one(planned, hour):
    case, _ = present(planned, finished_batches=[finished(hour, size=8)])
    assert stock(case) == {("ore", None): 10, ("pill", None): 8}


def test_a_count_replaces_what_came_before_it_even_when_a_report_comes_late(planned):
    count = StockCount(site="plant", material="pill", time=at(150), quantity=7)
    case, _ = present(planned, stock_counts=[count], finished_batches=[finished(100)])
    assert stock(case) == {("pill", None): 7, ("pill", at(200)): 10}


def test_what_was_not_there_was_not_shipped_and_is_still_wanted(planned):
    count = StockCount(site="plant", material="pill", time=at(230), quantity=15)
    case, _ = present(planned, stock_counts=[count, *tick(250)])
    assert cells(case.demand, "quantity") == [(5,), (20,)]


def test_a_line_going_down_holds_up_its_batch_and_is_blocked(planned):
    case, _ = present(planned, outages=[Outage(site="plant", equipment="L", time=at(50), hours=30)])
    assert stock(case) == {("ore", None): 10, ("pill", at(130)): 10}
    assert max(row.start + timedelta(hours=row.hours) for row in case.downtime) == at(130)
