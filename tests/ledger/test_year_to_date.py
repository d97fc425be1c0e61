"""Tax counts the period's earlier income. `COMPANY`'s one batch earns 70, taxed here at 50%."""

import pytest
from pytest import approx

from cascade_planning.audit import audit_enterprise
from in_process import planned
from paper import COMPANY, DATED, case_of


@pytest.mark.parametrize(
    ("to_date", "changes", "tax"),
    [
        (0, {}, 35),
        (500, {}, 35),
        (-50, {}, 10),
        (-500, {}, 0),
        (30, {"entities": "entity,carry_losses,opening_losses; plant,yes,80"}, 10),
        (
            500,
            {
                "sites": "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,100; "
                "shop,market,AA,"
            },
            -15,
        ),
    ],
)
def test_the_rest_of_the_period_pays_what_it_adds_to_the_periods_tax(to_date, changes, tax):
    tables = {"tax_rates": "country,rate; AA,0.5", "income_to_date": f"site,income; plant,{to_date}"}
    case = case_of(COMPANY, settings=DATED, **tables, **changes)
    report = audit_enterprise(case, planned(case))
    assert (report.breaches, report.figures["tax"]) == ((), approx(tax))
