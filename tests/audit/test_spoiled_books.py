"""The audit of format 2's money notices any cell that is changed, and any unlawful price or claim."""

from datetime import date, timedelta
from functools import cache

import pytest
from pytest import approx

from cascade_planning.audit.dated.money import audit_money
from cascade_schemas.enterprise import EnterprisePlan
from ledgers import GROUP, books, group, scrap, unaudited
from paper import spoiled

STEPS = (
    (0, "mine", "plant", "ore", 30),
    (0, "plant", "L", "press", 2),
    (12, "plant", "depot", "pill", 10),
    (13, "depot", "shop", "pill", 5),
)
TABLES = {
    "sites": GROUP["sites"].replace("supplier,AA", "supplier,CC"),
    "duties": "importer,material,rate,drawback; AA,ore,0.5,0.8",
    "prices": "origin,destination,material,low,high; mine,plant,ore,1,; plant,depot,pill,4,8; "
    "depot,shop,pill,10,",
}
RULES = {
    "transfer_prices": "price_band",
    "income": "income_statement",
    "taxes": "entity_tax",
    "drawbacks": "duty_drawback",
}
OTHER_NAMES = {
    "plant": "depot",
    "depot": "plant",
    "mine": "depot",
    "shop": "plant",
    "ore": "pill",
    "pill": "ore",
}


@cache
def planned(at_cost=False):
    case = group(**TABLES, settings={"discount_rate": 0.1})
    if at_cost:
        case = case.model_copy(update={"prices": tuple(row for row in case.prices if row.origin != "plant")})
    return case, books(case, *STEPS, write_offs=[scrap(25, "plant", "ore", 10)])


def broken(case, plan):
    return {breach.rule for breach in audit_money(case, plan)[0]}


def another(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return OTHER_NAMES.get(value, "other")
    return value + (timedelta(days=1) if isinstance(value, date) else 1)


def test_the_figures():
    _, figures, present_value = audit_money(*planned())
    # Five pills are sold at a price of 8 between the sites. Each cost 3.5, and the refund is 4.
    second, third = (5 * 4.5 + 4) * 0.9 + 5 * 2 * 0.7, -15
    assert present_value == approx(second * 1.1 ** (-10 / 365) + third * 1.1 ** (-20 / 365))
    money = {"profit": second + third, "tax": 4.9 + 3, "duty": 15, "write_offs": 0, "drawback": 4}
    assert figures == approx(money | {"inventory_value": 35 + 40, "present_value": present_value})


@pytest.mark.parametrize("at_cost", [False, True])
@pytest.mark.parametrize("table", RULES)
def test_no_cell_can_be_changed_and_no_row_dropped_or_repeated(table, at_cost):
    case, plan = planned(at_cost)
    rows = getattr(plan, table)
    assert rows
    for index, row in enumerate(rows):
        for column in EnterprisePlan.tables()[table].model_fields:
            changed = spoiled(plan, table, index, **{column: another(getattr(row, column))})
            assert RULES[table] in broken(case, changed), (row, column)
        assert broken(case, spoiled(plan, table, index))
        assert RULES[table] in broken(case, plan.model_copy(update={table: (*rows, row)}))


def test_books_that_add_up_are_still_refused_if_their_price_is_outside_the_band():
    _, plan = planned()
    narrower = group(**TABLES | {"prices": TABLES["prices"].replace("4,8", "4,7")})
    assert broken(narrower, spoiled(plan, "transfer_prices", 2, high=7)) == {"price_band"}


def test_a_margin_that_is_missed_is_a_breach():
    case = group(**TABLES, entities="entity,min_margin; depot,0.9")
    assert broken(case, unaudited(case, *STEPS)) == {"operating_margin"}


def test_a_claim_on_more_than_was_exported_is_a_breach():
    case, plan = planned()
    breaches, _, _ = audit_money(case, spoiled(plan, "drawbacks", quantity=20, refund=8))
    assert "duty_drawback: plant claims on 20 of ore in period 2, and exported 10" in map(str, breaches)
