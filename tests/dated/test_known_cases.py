"""Small companies whose right plan is worked out by hand, planned at all levels."""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest
from pytest import approx

from cascade_planning.api import audit_plan, explain_shortfall, plan_case, read_case, write_plan

CASES = Path(__file__).parent / "cases"

# The raw material for all 12 batches is there after 5 days, so one changeover does: 9,800 less 1,500.
# The first product's batches end 2 to 7 days before 15 January, and wait for their months.
# Batches of the raw material wait 14 days in opening stock and 11 after the first purchase.
DAYS_HELD = sum(range(2, 8)) + 31 + 59 + 90 + 120 + 151
ONE_CHANGEOVER = approx(9800 - 1500 - 100 * (DAYS_HELD * 0.002 + (14 + 11) * 0.001), abs=2)

RIGHT = {
    "blank-penalty": (6 * (1000 - 100), 1),
    "carousel": (30_000 * 0.75, 1),
    "changeover-blind": (ONE_CHANGEOVER, 1),
    "contractor-unseen": (1800 + 400 * 7, 1),
    "due-mid-interval": (1000 - 100, 0),
    "duty-mid-period": (100 * 5 + 1100 * 4, 1),
    "good-lot-scrapped": (1000, 1),
    "horizon-end": (5400, 1),
    "long-batch": (3 * (1000 - 100), 1),
    "loss-year": ((10_000 - 5000) * 0.75, 1),
    "made-for-the-taxman": ((60_000 - 2400) * 0.875 + 60_000 * 0.75, 1),
    "one-day-lanes": (6000, 1),
    "past-due-order": (2000, 1),
    # The shop's price and penalty, 30 + 1, outweigh the hospital's 10 + 10. Only `priority` overrules money.
    "priority": (3000, 0.5),
    "receipt-born-expired": (1000, 1),
    "safety-stock-hoarded": (2000, 1),
    "shift-and-operator": (10 * (1000 - 101), 1),
    "zero-lead-supplier": (2400, 1),
}
CAUSES = {
    "closing-stock-first": ("closing_stock", "a closing stock of 100"),
    "due-mid-interval": ("downtime", "until 2027-01-26"),
    "long-processing": ("long_batch", "takes 500 hours"),
    "min-order": ("minimum_order", "5,000"),
    "priority": ("other_demand", "at shop"),
    "shared-operator": ("resource", "crew, which is shared by lines L1 and L2"),
}


@cache
def planned(name):
    case = read_case(CASES / name)
    return case, plan_case(case, effort=0.2, workers=1)


def explained(name):
    case, plan = planned(name)
    first = plan.enterprise.plan.shortfalls[0]
    return explain_shortfall(case, plan.enterprise.plan, first.site, first.material, first.interval)


def made(name):
    return [order for order in planned(name)[1].enterprise.plan.orders if order.kind == "make"]


@pytest.mark.parametrize("name", RIGHT)
def test_profit_and_service_as_planned_and_as_run(name, tmp_path):
    (case, plan), (profit, service) = planned(name), RIGHT[name]
    figures = plan.summary.figures
    assert (figures["profit"], figures["executable_profit"]) == (profit, profit)
    assert figures["service_level"] == service
    write_plan(plan, tmp_path / "plan")
    assert all(report.passed for report in audit_plan(case, tmp_path / "plan").values())


@pytest.mark.parametrize("name", CAUSES)
def test_the_true_cause_is_named(name):
    (cause,), (kind, words) = explained(name).causes, CAUSES[name]
    assert cause.kind == kind
    assert words in cause.says


def test_what_never_arrives_is_not_called_late():
    assert explained("closing-stock-first").says.endswith("is still owed on 2027-02-28")


def test_lateness_counts_from_the_end_of_the_due_day():
    (shortfall,) = planned("due-mid-interval")[1].enterprise.plan.shortfalls
    assert (f"{made('due-mid-interval')[0].end}", shortfall.days_late) == ("2027-01-27 00:00:00", 21)


def test_a_safety_stock_with_no_penalty_is_held():
    assert sum(order.batches for order in made("safety-stock-ignored")) == 5
    assert {row.quantity for row in planned("safety-stock-ignored")[1].enterprise.plan.stock} == {200}


def test_nothing_goes_round_in_a_circle_for_tax():
    assert {order.kind for order in planned("carousel")[1].enterprise.plan.orders} == {"deliver"}


def test_the_audit_sees_goods_used_in_quarantine(tmp_path):
    write_plan(planned("changeover-blind")[1], tmp_path / "plan")
    tested = shutil.copytree(CASES / "changeover-blind", tmp_path / "case")
    (tested / "materials.csv").write_text("material,qc_days\nraw,2\na,\nb,\n")
    reports = audit_plan(read_case(tested), tmp_path / "plan").values()
    assert "quality_control" in {breach.rule for report in reports for breach in report.breaches}


def test_the_audit_sees_a_false_profit(tmp_path):
    case, plan = planned("blank-penalty")
    write_plan(plan, tmp_path / "plan")
    file = tmp_path / "plan" / "summary.json"
    summary = json.loads(file.read_text())
    summary["figures"]["profit"] = 999_999
    file.write_text(json.dumps(summary))
    assert not all(report.passed for report in audit_plan(case, tmp_path / "plan").values())
