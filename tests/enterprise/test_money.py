import pytest
from pytest import approx

from paper import cells, enterprise


def through_a_depot(depot_tax="0.3", **changes):
    """Ten pills cost 30 to make in AA (10% tax), pass to a depot in BB at 4 to 8 each, and sell for 100."""
    tables = {
        "sites": "site,kind,country; mine,supplier,AA; plant,primary,AA; depot,distribution,BB; "
        "shop,market,BB",
        "lanes": "origin,destination,material; mine,plant,ore; plant,depot,pill; depot,shop,pill",
        "prices": "origin,destination,material,low,high; mine,plant,ore,1,; plant,depot,pill,4,8; "
        "depot,shop,pill,10,",
        "tax_rates": f"country,rate; AA,0.1; BB,{depot_tax}",
    }
    outcome = enterprise(**tables | changes)
    prices = [row.price for row in outcome.plan.transfer_prices if row.destination == "depot"]
    return prices, outcome.summary


def test_a_batch_earns_its_sales_less_ore_and_batch_cost():
    outcome = enterprise()
    assert (outcome.summary.status, outcome.summary.objective) == ("optimal", approx(100 - 10 - 20))
    assert cells(outcome.plan.income, "sales", "purchases", "batch_costs", "profit") == [(100, 10, 20, 70)]


def test_a_tax_gap_pushes_the_transfer_price_to_the_high_edge():
    prices, summary = through_a_depot()
    assert prices == [8]
    assert summary.objective == approx((80 - 30) * 0.9 + (100 - 80) * 0.7)


def test_the_opposite_gap_pushes_it_to_the_low_edge():
    prices, summary = through_a_depot(depot_tax="0.05")
    assert prices == [4]
    assert summary.objective == approx((40 - 30) * 0.9 + (100 - 40) * 0.95)


def test_a_duty_pushes_the_transfer_price_back():
    # One more in price keeps 0.9 at the plant, and costs the depot 1.4 × 0.7 = 0.98.
    prices, summary = through_a_depot(duties="importer,material,rate; BB,pill,0.4")
    assert prices == [4]
    assert summary.figures["duty"] == approx(0.4 * 40)
    assert summary.objective == approx((40 - 30) * 0.9 + (100 - 40 - 16) * 0.7)


def test_the_price_stops_inside_the_band_where_the_depot_has_no_income_left_to_shield():
    sites = (
        "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,; "
        "depot,distribution,BB,40; shop,market,BB,"
    )
    prices, summary = through_a_depot(sites=sites)
    assert prices == [approx(6)]
    assert summary.objective == approx((60 - 30) * 0.9 + (100 - 60 - 40))


def test_a_loss_pays_no_tax_and_earns_no_refund():
    sites = "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,100; shop,market,AA,"
    outcome = enterprise(sites=sites, tax_rates="country,rate; AA,0.5")
    assert cells(outcome.plan.income, "income", "tax", "profit") == [(70 - 100, 0, -30)]


def test_a_lot_expires_and_is_written_off():
    # The stock is good through 10 January, the end of interval 1. Demand comes in interval 2.
    outcome = enterprise(
        settings={"intervals": 2},
        materials="material,disposal_cost; ore,; pill,3",
        stock="site,material,quantity,expires; plant,pill,10,2027-01-10",
        storage="site,material,holding_cost; plant,pill,1",
        demand="site,material,date,quantity; shop,pill,2027-01-15,10",
    )
    assert cells(outcome.plan.write_offs, "interval", "quantity", "cost") == [(1, 10, 30)]
    assert outcome.summary.objective == approx(70 - 30)


def test_penalties_do_not_reduce_tax():
    # Two batches earn 140, taxed at a half. Ten pills are lost at 2 each.
    demand = "site,material,date,quantity,penalty; shop,pill,2027-01-05,30,2"
    assert enterprise(demand=demand, tax_rates="country,rate; AA,0.5").summary.objective == approx(70 - 20)


@pytest.mark.parametrize(
    ("rows", "duty"),
    [
        ("BB,,pill,,0.1,0.5", 0.1 * 100 + 0.5 * 10),
        ("BB,,pill,,0.1,; BB,AA,pill,,0.02,", 0.02 * 100),
        ("BB,,pill,,0.1,; BB,AA,pill,2027-01-02,0.02,", 0.1 * 100),
        ("AA,,ore,,0.1,", 0),
    ],
    ids=["rate and per unit", "a named exporter wins", "not yet valid", "no border"],
)
def test_duty_to_a_market_falls_on_the_origin(rows, duty):
    outcome = enterprise(
        sites="site,kind,country; mine,supplier,AA; plant,primary,AA; shop,market,BB",
        duties=f"importer,exporter,material,valid_from,rate,per_unit; {rows}",
    )
    assert cells(outcome.plan.income, "duty", "profit") == [(approx(duty), approx(70 - duty))]


def test_a_shipment_is_booked_in_the_period_of_its_arrival_at_that_periods_price():
    outcome = enterprise(
        settings={"intervals": 2},
        lanes="origin,destination,material,lead_days,freight_cost; mine,plant,ore,,; plant,shop,pill,3,0.5",
        prices="origin,destination,material,valid_from,low; mine,plant,ore,,1; plant,shop,pill,,10; "
        "plant,shop,pill,2027-01-11,12",
        tax_rates="country,valid_from,rate; AA,,0.1; AA,2027-01-11,0.2",
        demand="site,material,date,quantity; shop,pill,2027-01-15,10",
    )
    assert cells(outcome.plan.income, "income", "tax") == [(-30, 0), (120 - 5, approx(0.2 * 115))]


def test_waste_that_cannot_be_stored_is_sent_away_for_a_fee():
    outcome = enterprise(
        sites="site,kind,country; mine,supplier,AA; plant,primary,AA; shop,market,AA; tip,waste,AA",
        materials="material; ore; pill; slag",
        recipes="task,material,ratio; press,ore,-1; press,pill,1; press,slag,0.5",
        storage="site,material,capacity; plant,slag,1",
        lanes="origin,destination,material; mine,plant,ore; plant,shop,pill; plant,tip,slag",
        prices="origin,destination,material,low; mine,plant,ore,1; plant,shop,pill,10; plant,tip,slag,2",
    )
    assert cells(outcome.plan.income, "waste_fees", "profit") == [((5 - 1) * 2, 70 - 8)]


def test_a_sites_own_customers_pay_the_list_price():
    outcome = enterprise(
        materials="material,price; ore,; pill,7",
        demand="site,material,date,quantity; plant,pill,2027-01-05,10",
    )
    assert outcome.summary.objective == approx(70 - 30)
