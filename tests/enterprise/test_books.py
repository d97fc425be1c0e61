"""The books of format 2, for orders written by hand. Each plan's money also passes the audit."""

import pytest
from pytest import approx

from ledgers import GROUP, books, column, group, scrap, total, unaudited
from paper import cells

BUY = (0, "mine", "plant", "ore", 10)
PRESS = (0, "plant", "L", "press", 1)
MOVE = (2, "plant", "depot", "pill", 10)
SELL = (3, "depot", "shop", "pill", 10)
PRICES = "origin,destination,material,low,high,valid_from; mine,plant,ore,1,,; depot,shop,pill,10,,"
BAND = f"{PRICES}; plant,depot,pill,4,8,"
ONE_COUNTRY = "site,kind,country; mine,supplier,AA; plant,primary,AA; depot,distribution,AA; shop,market,AA"
LANES = "origin,destination,material,lead_days,freight_cost; mine,plant,ore,,"


def on(day, step, quantity=None):
    return (day, *step[1:4], step[4] if quantity is None else quantity)


def transfer_prices(plan):
    return [row.price for row in plan.transfer_prices if row.origin == "plant"]


def test_each_site_is_taxed_on_its_own_margin():
    plan = books(group(), BUY, PRESS, MOVE, SELL)
    assert column(plan, "plant", "income") == [30, 0, 0]
    assert column(plan, "depot", "income") == [40, 0, 0]
    assert total(plan, "profit") == approx(30 * 0.9 + 40 * 0.7)


def test_a_cost_is_deducted_in_the_period_of_its_sale():
    plan = books(group(), BUY, PRESS, on(12, MOVE), on(13, SELL))
    assert column(plan, "plant", "inventory_value") == [30, 0, 0]
    assert column(plan, "plant", "stock_change") == [30, -30, 0]
    assert column(plan, "plant", "income") == [0, 30, 0]


def test_a_margin_on_an_affiliate_is_earned_when_the_goods_leave_the_group():
    plan = books(group(), BUY, PRESS, MOVE, on(13, SELL, 4))
    assert column(plan, "plant", "tax") == [3, 0, 0]
    assert column(plan, "plant", "unrealised") == approx([27, -10.8, 0])
    assert column(plan, "plant", "profit") == approx([0, 10.8, 0])
    assert column(plan, "depot", "inventory_value") == [60, 36, 36]


def test_a_seller_in_loss_gains_nothing_by_moving_goods():
    sites = "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,20; depot,distribution,BB,"
    plan = books(group(sites=f"{sites}; shop,market,BB,"), BUY, PRESS, MOVE)
    # Only 10 of the margin of 30 was taxed.
    assert cells(plan.income[3:4], "income", "tax", "unrealised", "profit") == [(10, 1, 29, -20)]


def test_an_entity_is_not_taxed_on_what_it_sells_to_itself():
    sites = "site,kind,country,entity; mine,supplier,AA,; plant,primary,AA,co; depot,distribution,AA,co"
    plan = books(group(sites=f"{sites}; shop,market,AA,", prices=BAND), BUY, PRESS, MOVE, on(13, SELL))
    assert transfer_prices(plan) == [6]
    assert column(plan, "depot", "inventory_value") == [30, 0, 0]
    assert cells(plan.taxes, "income", "tax") == [(0, 0), (70, 7), (0, 0)]


def test_the_first_cost_in_is_the_first_out():
    stock = "site,material,quantity,unit_cost,expires; depot,pill,10,5,; depot,pill,10,2,2027-06-01"
    plan = books(group(stock=stock), on(1, SELL, 15))
    assert column(plan, "depot", "income")[0] == 150 - 20 - 25
    assert column(plan, "depot", "inventory_value") == [25, 25, 25]


def test_goods_in_transit_and_in_progress_stay_on_the_books_at_cost():
    case = group(lanes=f"{LANES}; plant,depot,pill,40,1; depot,shop,pill,,")
    plan = books(case, on(0, BUY, 20), PRESS, MOVE, on(29.5, PRESS))
    assert column(plan, "plant", "inventory_value") == [40, 40, 40]
    assert total(plan, "profit") == total(plan, "sales") == 0


def test_inbound_freight_and_duty_wait_for_the_sale_and_outbound_freight_does_not():
    lanes = f"{LANES}; plant,depot,pill,,1; depot,shop,pill,,0.5"
    case = group(lanes=lanes, duties="importer,material,rate,per_unit; BB,pill,0.25,0.5")
    plan = books(case, BUY, PRESS, MOVE, on(13, SELL))
    assert column(plan, "depot", "inventory_value") == [60 + 10 + 20, 0, 0]
    assert column(plan, "depot", "income") == [0, 100 - 90 - 5, 0]


def test_a_write_off_deducts_the_cost_of_the_goods_and_of_their_disposal():
    plan = books(group(), BUY, PRESS, MOVE, write_offs=[scrap(15, "depot", "pill", 10)])
    assert column(plan, "depot", "write_offs") == [0, 5, 0]
    assert column(plan, "depot", "income") == [0, -65, 0]
    assert total(plan, "profit") == approx(-30 - 5 - 3)


def test_holding_is_charged_for_the_time_that_goods_are_there():
    case = group(storage="site,material,holding_cost; depot,pill,0.1")
    plan = books(case, BUY, PRESS, MOVE, on(12.5, SELL, 4))
    assert column(plan, "depot", "holding") == approx([8, 2.5 + 4.5, 6])


def test_changeovers_and_bulk_resources_are_part_of_what_a_campaign_makes():
    case = group(
        recipes=f"{GROUP['recipes']}; rinse,ore,1",
        line_tasks=f"{GROUP['line_tasks']}; plant,L,rinse,1,1,0",
        lines="site,line,last_task; plant,L,rinse",
        changeovers="site,equipment,from_task,to_task,cost; plant,L,rinse,press,8",
        resources="site,resource,kind,cost; plant,steam,bulk,2",
        resource_use="site,equipment,task,resource,fixed,per_unit; plant,L,press,steam,1,0.1",
    )
    plan = books(case, on(0, BUY, 30), on(8.5, PRESS, 2), on(15, PRESS), on(21, MOVE))
    assert column(plan, "plant", "changeovers") == [8, 0, 0]
    assert column(plan, "plant", "batch_costs") == [24, 48, 0]
    assert column(plan, "plant", "income") == [0, 0, 60 - 10 - 24 - 4]


def test_the_main_output_bears_all_the_cost_and_waste_costs_only_its_fee():
    case = group(
        sites=f"{GROUP['sites']}; tip,waste,AA",
        materials="material; ore; pill; slag",
        recipes=f"{GROUP['recipes']}; press,slag,3",
        lanes=f"{GROUP['lanes']}; plant,tip,slag",
        prices=f"{GROUP['prices']}; plant,tip,slag,0.1",
    )
    plan = books(case, BUY, PRESS, (1, "plant", "tip", "slag", 30))
    assert cells(plan.income[3:4], "waste_fees", "income", "inventory_value") == [(3, -3, 30)]


def test_a_contractors_goods_cost_its_price_and_a_site_sells_at_the_materials_price():
    case = group(materials="material,price; ore,; pill,9", outsourcing="site,material,cost; plant,pill,7")
    plan = books(case, (1, "", "plant", "pill", 10), (11, "plant", "plant", "pill", 10))
    assert column(plan, "plant", "purchases") == [70, 0, 0]
    assert column(plan, "plant", "income") == [0, 20, 0]


def test_what_is_there_on_demand_is_free_and_what_is_sent_there_is_an_expense():
    plan = books(group(storage="site,material,on_demand; plant,ore,yes"), on(0, BUY, 4), PRESS)
    assert cells(plan.income[3:4], "income", "inventory_value") == [(-4, 20)]


def test_downtime_is_booked_when_it_starts():
    rows = "plant,L,2026-12-31,48,1; plant,L,2027-01-11,300,7; plant,L,2027-01-31,5,100"
    plan = books(group(downtime=f"site,equipment,start,hours,cost; {rows}"))
    assert column(plan, "plant", "downtime") == [0, 7, 0]


def test_prices_and_duties_go_by_the_day_of_arrival():
    case = group(
        sites=GROUP["sites"].replace("supplier,AA", "supplier,CC"),
        lanes="origin,destination,material,lead_days; mine,plant,ore,2; plant,depot,pill,; depot,shop,pill,",
        prices=f"{BAND}; mine,plant,ore,2,,2027-01-05",
        duties="importer,material,valid_from,rate; AA,ore,2027-01-08,1",
    )
    plan = books(case, on(1.5, BUY), on(2, BUY), on(5, BUY))
    rows = [(row.price, row.quantity, row.duty, row.first_arrival.day) for row in plan.transfer_prices]
    assert rows == [(1, 10, 0, 4), (2, 20, 20, 5)]


@pytest.mark.parametrize(
    ("changes", "price"),
    [
        ({}, 8),
        ({"tax_rates": "country,rate; AA,0.3; BB,0.1"}, 4),
        ({"tax_rates": "country,rate; AA,0.3; BB,0.3"}, 6),
        # A unit of price saves 0.2 of tax, and costs 0.7 of the duty on it.
        ({"duties": "importer,material,rate; BB,pill,0.25"}, 8),
        ({"duties": "importer,material,rate; BB,pill,0.3"}, 4),
        ({"prices": f"{PRICES}; plant,depot,pill,4,20,"}, 10),
        ({"entities": "entity,min_margin; depot,0.25"}, 7.5),
        ({"entities": "entity,carry_losses,opening_losses; depot,yes,35"}, 6.5),
    ],
)
def test_the_transfer_price_is_the_best_after_tax_and_duty(changes, price):
    plan = books(group(**{"prices": BAND} | changes), BUY, PRESS, MOVE, SELL)
    assert transfer_prices(plan) == approx([price])


def test_a_margin_that_cannot_be_met_is_missed_by_as_little_as_possible():
    case = group(prices=BAND, entities="entity,min_margin; depot,0.9")
    assert transfer_prices(unaudited(case, BUY, PRESS, MOVE, SELL)) == [4]


def test_a_price_that_makes_no_difference_stays_as_it_was():
    plan = books(group(prices=BAND), on(0, BUY, 20), on(0, PRESS, 2), MOVE, SELL, on(25, MOVE))
    assert transfer_prices(plan) == [8, 8]


def test_losses_cannot_be_saved_for_a_dearer_period():
    rates = "country,rate,valid_from; AA,0.2,; BB,0.1,; BB,0.5,2027-01-11"
    entities = "entity,carry_losses,opening_losses; depot,yes,70"
    case = group(prices=BAND, tax_rates=rates, entities=entities)
    plan = books(case, on(0, BUY, 20), on(0, PRESS, 2), MOVE, SELL, on(12, MOVE), on(13, SELL))
    # If the depot could pay 10% first and keep its losses, the price would be 4 throughout.
    assert transfer_prices(plan) == approx([6.5, 6.5])
    assert column(plan, "depot", "tax") == [0, 0, 0]


def test_a_margin_on_an_affiliate_does_not_bring_profit_forward():
    rates = "country,rate; AA,0.3; BB,0.3"
    case = group(prices=BAND, tax_rates=rates, settings={"discount_rate": 0.1})
    plan = books(case, BUY, PRESS, MOVE, on(25, SELL))
    assert transfer_prices(plan) == [6]


def test_duty_is_refunded_on_what_is_exported_inside_a_product():
    case = group(
        sites=GROUP["sites"].replace("supplier,AA", "supplier,CC"),
        duties="importer,material,rate,drawback; AA,ore,0.5,0.8",
    )
    plan = books(case, on(0, BUY, 20), PRESS, on(12, MOVE), on(13, SELL))
    assert cells(plan.drawbacks, "import_period", "period", "quantity", "refund") == [(1, 2, 10, 4)]
    assert column(plan, "plant", "income") == [0, 60 - 35 + 4, 0]


def unpriced(case):
    return case.model_copy(update={"prices": tuple(row for row in case.prices if row.origin != "plant")})


def test_a_company_in_one_country_needs_no_transfer_prices_and_no_tax_rates():
    plan = books(unpriced(group(sites=ONE_COUNTRY, without=["tax_rates"])), BUY, PRESS, MOVE, on(13, SELL))
    assert cells(plan.transfer_prices[2:], "origin", "price", "at_cost") == [("plant", 3, True)]
    assert column(plan, "plant", "income") == [0, 0, 0]
    assert column(plan, "depot", "profit") == [0, 70, 0]


def test_sites_that_pass_goods_at_cost_are_taxed_together():
    case = unpriced(group(sites=ONE_COUNTRY, storage="site,material,holding_cost; plant,pill,2"))
    plan = books(case, BUY, PRESS, MOVE, SELL)
    assert cells(plan.taxes[:1], "entity", "income", "tax") == [("AA sites", 50, 5)]


def test_goods_that_cross_a_border_at_cost_pay_duty_on_their_cost():
    plan = books(unpriced(group(duties="importer,material,rate; BB,pill,0.5")), BUY, PRESS, MOVE)
    assert cells(plan.income[:1], "duty", "inventory_value", "profit") == [(15, 45, 0)]
