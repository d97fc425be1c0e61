"""Each optional rule moves the optimum of the paper company, which is 70."""

import pytest
from pytest import approx

from cascade_planning.audit import audit_enterprise
from paper import COMPANY, broken, case_of, cells, enterprise, spoiled

LINE = "site,line,task,batch_size,cycle_hours,batch_cost"
TWO = {"intervals": 2}
SECOND = "site,material,date,quantity; shop,pill,2027-01-15,10"
TWENTY = "site,material,date,quantity; shop,pill,2027-01-05,20"
LIMIT = "site,line,interval,set_ups,wait_hours,lost_hours"
DEPOT = {
    "lanes": "origin,destination,material; mine,plant,ore; plant,depot,pill; depot,shop,pill",
    "prices": (
        "origin,destination,material,low,high; mine,plant,ore,1,; plant,depot,pill,4,8; depot,shop,pill,10,"
    ),
}
ABROAD = {"sites": "site,kind,country; mine,supplier,BB; plant,primary,AA; shop,market,BB"}
DRAWBACK = ABROAD | {"duties": "importer,material,rate,drawback; AA,ore,0.5,0.8"}
WEARING = "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,20; shop,market,AA,"


def value(**changes):
    summary = enterprise(**changes).summary
    assert summary.status == "optimal"
    return summary.objective


def test_a_yield_leaves_less_to_sell():
    assert value(line_tasks=f"{LINE},yield_rate; plant,L,press,10,100,20,0.8") == approx(80 - 30)


@pytest.mark.parametrize("held", ["ore,1; pill,", "ore,; pill,1"])
def test_quality_control_loses_the_first_intervals_order(held):
    demand = f"{SECOND}; shop,pill,2027-01-05,10"
    assert value(settings=TWO, demand=demand) == approx(2 * 70)
    assert value(settings=TWO, demand=demand, materials=f"material,qc_days; {held}") == approx(70)


@pytest.mark.parametrize(("least", "profit"), [(25, 100 - 25 - 20), (81, 0)])
def test_a_minimum_order_is_paid_for_or_not_placed(least, profit):
    lanes = f"origin,destination,material,min_quantity; mine,plant,ore,{least}; plant,shop,pill,"
    assert value(lanes=lanes) == approx(profit)


@pytest.mark.parametrize(("penalty", "objective"), [("", 70 - 30), (2, 70 - 20), (4, 70 - 30)])
def test_closing_stock_is_made_or_charged(penalty, objective):
    storage = f"site,material,closing_stock,closing_penalty; plant,pill,10,{penalty}"
    assert value(storage=storage) == approx(objective)


@pytest.mark.parametrize(("entity", "profit"), [("", 50 / 2 + (20 - 50)), ("group", (70 - 50) / 2)])
def test_an_entity_sets_one_sites_loss_against_anothers_income(entity, profit):
    sites = f"site,kind,country,depreciation,entity; mine,supplier,AA,,; plant,primary,AA,,{entity}; "
    sites += f"depot,distribution,AA,50,{entity}; shop,market,AA,,"
    prices = DEPOT["prices"].replace("4,8", "8,8")
    assert value(**DEPOT | {"prices": prices}, sites=sites, tax_rates="country,rate; AA,0.5") == approx(
        profit
    )


@pytest.mark.parametrize(
    ("rules", "profit"), [("no,", -20 + 50 / 2), ("yes,", 30 / 2), ("yes,10", 30 - 20 / 2)]
)
def test_losses_are_carried_forward(rules, profit):
    entities = f"entity,carry_losses,opening_losses; plant,{rules}"
    changes = {"sites": WEARING, "demand": SECOND, "tax_rates": "country,rate; AA,0.5", "entities": entities}
    assert value(settings=TWO, **changes) == approx(profit)


def test_losses_cannot_be_saved_for_a_dearer_period():
    # Each period earns 70. The losses go against the first, where they save only 10%.
    rates = "country,valid_from,rate; AA,,0.1; AA,2027-01-11,0.5"
    entities = "entity,carry_losses,opening_losses; plant,yes,70"
    demand, lives = f"{SECOND}; shop,pill,2027-01-05,10", "material,shelf_life_days; ore,10; pill,10"
    assert value(settings=TWO, tax_rates=rates, entities=entities, demand=demand, materials=lives) == approx(
        70 + 35
    )


def test_a_minimum_margin_holds_the_transfer_price_down():
    outcome = enterprise(
        **DEPOT,
        sites="site,kind,country; mine,supplier,AA; plant,primary,AA; depot,distribution,BB; shop,market,BB",
        tax_rates="country,rate; AA,0.1; BB,0.3",
        entities="entity,min_margin; depot,0.4",
    )
    assert [row.price for row in outcome.plan.transfer_prices if row.destination == "depot"] == [approx(6)]
    assert outcome.summary.objective == approx(30 * 0.9 + 40 * 0.7)


def test_duty_is_drawn_back_on_what_is_exported_only():
    outcome = enterprise(**DRAWBACK)
    assert (outcome.summary.objective, cells(outcome.plan.drawbacks, "refund")) == (
        approx(70 - 5 + 4),
        [(4,)],
    )
    assert value(**DRAWBACK | {"sites": ABROAD["sites"].replace("market,BB", "market,AA")}) == approx(70 - 5)


@pytest.mark.parametrize("changes", [{"quantity": 11.0, "refund": 4.4}, {"refund": 5.0}])
def test_the_audit_refuses_a_refund_beyond_the_imports_or_the_rate(changes):
    plan = spoiled(enterprise(**DRAWBACK).plan, "drawbacks", **changes)
    assert "duty_drawback" in broken(audit_enterprise(case_of(COMPANY, **DRAWBACK), plan))


def test_a_price_in_another_currency_is_converted_period_by_period():
    prices = "origin,destination,material,low,currency; mine,plant,ore,1,; plant,shop,pill,20,USD"
    rates, demand = "currency,valid_from,rate; USD,,2; USD,2027-01-11,4", f"{SECOND}; shop,pill,2027-01-05,10"
    assert value(settings=TWO, prices=prices, fx_rates=rates, demand=demand) == approx(70 + (50 - 30))


def test_next_years_profit_is_discounted():
    settings = TWO | {"interval": "8760h", "discount_rate": 0.25}
    assert value(settings=settings, demand=SECOND.replace("2027", "2028")) == approx(70 / 1.25)


def test_pinned_campaigns_are_firm():
    assert value(pinned_campaigns="site,line,task,start,batches; plant,L,press,2027-01-01,2") == approx(
        70 - 30
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"shutdowns": "site,start,hours; plant,2027-01-02,41"},
        {"shifts": "site,day,hours; plant,weekdays,24"},
        {"line_limits": f"{LIMIT}; plant,L,1,,,41"},
        {"line_limits": f"{LIMIT}; plant,L,1,,41,"},
    ],
)
def test_fewer_hours_leave_one_batch_of_two(changes):
    assert value(demand=TWENTY, **changes) == approx(70)


def test_a_line_that_waits_for_goods_can_begin_on_its_opening_stock():
    changes = {"line_limits": f"{LIMIT}; plant,L,1,,41,", "stock": "site,material,quantity; plant,ore,10"}
    assert value(demand=TWENTY, **changes) == approx(80 + 70)


def test_set_ups_bring_in_the_minimum_campaign():
    tasks = f"{LINE},min_batches; plant,L,press,10,100,20,2"
    assert value(line_tasks=tasks) == approx(70)
    assert value(line_tasks=tasks, line_limits=f"{LIMIT}; plant,L,1,yes,,") == approx(70 - 30)
