"""What holds of the books for any orders: seeded companies with random flows, terms and tax rules."""

import random
from collections import Counter
from functools import cache

import pytest
from pytest import approx

from cascade_planning.audit.dated.money import audit_money
from cascade_schemas.money_rows import Entity
from cascade_schemas.rows import Duty, Price, TaxRate
from ledgers import at, books, group, scrap, total

SEEDS = range(8)
OWN_LANES = [
    ("plant", "depot", "pill"),
    ("plant", "hub", "pill"),
    ("hub", "depot", "pill"),
    ("depot", "hub", "pill"),
]
LANES = [("mine", "plant", "ore"), *OWN_LANES, ("depot", "shop", "pill"), ("hub", "shop", "pill")]
SPARE = ("plant", "depot", "spare")
COSTS = ("freight", "duty", "batch_costs", "holding", "write_offs", "depreciation")


@cache
def network():
    """A batch gives back some of its ore. Every lane takes a day."""
    lanes = "; ".join(",".join((*lane, "1", "0.2")) for lane in [*LANES, SPARE])
    return group(
        settings={"interval": "120h", "intervals": 6},
        sites="site,kind,country,depreciation; mine,supplier,CC,; plant,primary,AA,25; hub,distribution,BB,; "
        "depot,distribution,BB,5; shop,market,BB,",
        materials="material,disposal_cost; ore,; pill,0.5; spare,",
        recipes="task,material,ratio; press,ore,-1; press,pill,1; press,ore,0.2",
        lanes=f"origin,destination,material,lead_days,freight_cost; {lanes}",
        prices="origin,destination,material,low; "
        + "; ".join(f"{','.join(lane)},1" for lane in [*LANES, SPARE]),
        storage="site,material,holding_cost; depot,pill,0.05; plant,ore,0.01",
        stock="site,material,quantity,unit_cost; plant,pill,15,2; plant,spare,50,1",
    )


def price(lane, low, high=None, day=None):
    valid_from = None if day is None else at(day).date()
    return Price(
        origin=lane[0], destination=lane[1], material=lane[2], low=low, high=high, valid_from=valid_from
    )


def company(seed, **changes):
    draw, base = random.Random(seed), network()
    prices = [price(LANES[0], 1), price(LANES[0], 2, day=12), *(price(lane, 12) for lane in LANES[-2:])]
    prices += [
        price(lane, draw.uniform(1, 5), draw.uniform(5, 14)) for lane in OWN_LANES if draw.random() < 0.8
    ]
    rates = [
        TaxRate(country=country, rate=draw.uniform(0, 0.5), valid_from=at(day).date())
        for country in ("AA", "BB")
        for day in (0, 15)
    ]
    pooled = tuple(
        row.model_copy(update={"entity": "co"}) if row.kind == "distribution" else row for row in base.sites
    )
    tables = {
        "prices": (*prices, price(SPARE, 0.1, 9)),
        "tax_rates": tuple(rates),
        "sites": pooled if seed % 3 == 0 else base.sites,
        "entities": (
            Entity(entity="plant", carry_losses=seed % 2 == 0, opening_losses=draw.choice([0, 60])),
        ),
        "duties": (
            Duty(importer="AA", material="ore", rate=0.3, drawback=0.9, valid_from=at(7).date()),
            Duty(importer="BB", material="pill", per_unit=0.3),
        ),
    }
    return base.model_copy(update=tables | changes)


def flows(seed):
    """Orders that never overdraw a store, and what they leave."""
    draw, stock, steps = random.Random(seed), Counter({("plant", "pill"): 15}), []
    for day in range(0, 28, 2):
        arriving = Counter()
        if stock["plant", "ore"] >= 10:
            steps.append((day + 0.5, "plant", "L", "press", 1))
            stock["plant", "ore"] -= 10
            arriving.update({("plant", "pill"): 10, ("plant", "ore"): 2})
        for origin, destination, material in draw.sample(LANES, 5):
            quantity = draw.randint(0, 20 if origin == "mine" else stock[origin, material])
            steps.append((day + 0.5, origin, destination, material, quantity))
            stock[origin, material] -= quantity
            arriving[destination, material] += quantity
        stock.update(arriving)
    return steps, {place: left for place, left in stock.items() if left > 0 and place[0] != "shop"}


def cash(plan):
    """What came in from outside the group, less what went out to others."""
    sold = sum(row.price * row.quantity for row in plan.transfer_prices if row.destination == "shop")
    bought = sum(row.price * row.quantity for row in plan.transfer_prices if row.origin == "mine")
    return sold + total(plan, "drawback") - bought - sum(total(plan, cost) for cost in (*COSTS, "tax"))


def closing_value(plan):
    return sum(row.inventory_value for row in plan.income if row.period == 6)


@pytest.mark.parametrize("seed", SEEDS)
def test_once_nothing_is_left_the_profit_is_the_cash_less_the_opening_stock(seed):
    steps, left = flows(seed)
    write_offs = [
        scrap(29, *place, quantity) for place, quantity in (left | {("plant", "spare"): 50}).items()
    ]
    plan = books(company(seed), *steps, write_offs=write_offs)
    assert total(plan, "profit") == approx(cash(plan) - 80, abs=1e-4)
    assert (closing_value(plan), total(plan, "unrealised")) == approx((0, 0), abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_profit_is_the_cash_and_the_rise_in_stock_at_the_groups_cost(seed):
    steps, _ = flows(seed)
    case = company(seed, tax_rates=())
    outside = tuple(row for row in case.prices if row.origin == "mine" or row.destination == "shop")
    plan, at_cost = books(case, *steps), books(case.model_copy(update={"prices": outside}), *steps)
    assert total(plan, "profit") == approx(cash(plan) + closing_value(at_cost) - 80, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_goods_that_are_never_sold_earns_nothing(seed):
    case, (steps, _) = company(seed, duties=()), flows(seed)
    moved = books(case, *steps, (2 * seed, *SPARE, 50))
    assert total(moved, "profit") == approx(total(books(case, *steps), "profit"), abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_other_transfer_prices_earn_more(seed):
    case, (steps, _), draw = company(seed), flows(seed), random.Random(seed)
    plan = books(case, *steps)
    for index, row in enumerate(plan.transfer_prices):
        if row.high > row.low:
            other = row.model_copy(
                update={"price": draw.choice([row.low, row.high, draw.uniform(row.low, row.high)])}
            )
            prices = (*plan.transfer_prices[:index], other, *plan.transfer_prices[index + 1 :])
            _, figures, _ = audit_money(case, plan.model_copy(update={"transfer_prices": prices}))
            assert figures["profit"] <= total(plan, "profit") + 1e-4
