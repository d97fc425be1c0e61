"""What must hold of any format 2 plan, on seeded random cases."""

from random import Random

import pytest

from dated_plans import planned
from paper import DATED, case_of
from random_cases import at, table
from random_dated import dated_company

GRAINS = {"day": 91, "week": 13, "month": 3}
LANES = (
    ("vendor", "plant", "raw"),
    ("plant", "depot", "pill"),
    ("depot", "plant", "pill"),
    ("depot", "shop", "pill"),
)


def chain(seed, interval="month", us_tax=0.25, penalty=None, first_day=2, **changes):
    """A supplier, a plant in one country, a depot in another with a lane back, and a market."""
    random = Random(seed)
    pick = random.choice
    lanes = [(*lane, pick([0, 1, 2.5, 4]), 0.1) for lane in LANES]
    bands = [(1, 1), (pick([3, 8]), 9), (pick([3, 8]), 9), (20, 20)]
    days = sorted(random.sample(range(first_day, 75), 5))
    stated = pick([0, 31]) if penalty is None else penalty
    # A penalty is per interval, so the same charge for a day is another number at each grain.
    penalty = stated * {"day": 1, "week": 7, "month": 30}[interval]
    tables = {
        "settings": DATED
        | {"start": "2027-01-01", "interval": interval, "intervals": GRAINS[interval]}
        | {"intervals_per_period": GRAINS[interval]},
        "sites": "site,kind,country; vendor,supplier,IE; plant,primary,IE;"
        " depot,distribution,US; shop,market,US",
        "materials": table(
            "material,shelf_life_days,qc_days,disposal_cost",
            [("raw", "", pick([0, 2]), 0), ("pill", pick(["", 40]), pick([0, 1]), 0.5)],
        ),
        "recipes": "task,material,ratio; make,raw,-1; make,pill,1",
        "line_tasks": table(
            "site,line,task,batch_size,cycle_hours,batch_cost",
            [("plant", "L", "make", pick([40, 100]), pick([9, 30, 60]), 100)],
        ),
        "lanes": table("origin,destination,material,lead_days,freight_cost", lanes),
        "prices": table(
            "origin,destination,material,low,high",
            [(*lane, *band) for lane, band in zip(LANES, bands, strict=True)],
        ),
        "tax_rates": f"country,rate; IE,{pick([0, 0.125])}; US,{us_tax}",
        "storage": "site,material,holding_cost; plant,raw,0.001; plant,pill,0.004; depot,pill,0.005",
        "stock": table(
            "site,material,quantity,unit_cost", [(pick(["plant", "depot"]), "pill", pick([30, 150]), 2)]
        ),
        "demand": table(
            "site,material,date,quantity,penalty",
            [("shop", "pill", at(24 * day)[:10], pick([35, 80, 101]), penalty) for day in days],
        ),
    }
    return case_of(tables, **changes)


@pytest.mark.parametrize("seed", range(6))
def test_the_interval_changes_neither_service_nor_profit(seed):
    by_day, by_week, by_month = (planned(chain(seed, interval))[1] for interval in GRAINS)
    for figures in (by_week, by_month):
        assert figures["service_level"] == pytest.approx(by_day["service_level"])
        assert figures["profit"] == pytest.approx(by_day["profit"], rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_with_no_demand_nothing_is_made_or_moved(seed):
    plan, _ = planned(chain(seed, us_tax=Random(seed).choice([0.05, 0.35, 0.9]), demand=None))
    assert plan.orders == ()


@pytest.mark.parametrize("seed", range(6))
def test_a_higher_tax_rate_never_raises_write_offs(seed):
    low, high = (planned(chain(seed, us_tax=rate))[0] for rate in (0.1, 0.6))
    assert sum(row.quantity for row in high.write_offs) <= sum(row.quantity for row in low.write_offs) + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_demand_with_no_penalty_that_can_be_met_is_all_on_time(seed):
    # The slowest chain takes 15 days and the line 27.5 for all the demand.
    _, figures = planned(chain(seed, penalty=0, first_day=43))
    assert figures["service_level"] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_a_case_with_every_option_gets_orders_that_pass_the_audit(seed):
    plan, _ = planned(dated_company(Random(seed)), gap=0.05)
    assert plan.income
