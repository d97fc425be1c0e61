"""A format 2 plan in a folder and a workbook, and a format 1 plan with nothing of format 2."""

import csv
import io

import openpyxl
import pytest

import ledgers
from by_hand import buy, deliver, make, move, passed
from cascade_cli.summary import print_summary
from cascade_planning.api import InputError, Outcome, audit_plan, read_case, write_plan
from cascade_planning.io.plans.plan_book import plan_workbook
from cascade_planning.io.plans.plan_files import read_summary, read_tables
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import OrderList
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets
from paper import COMPANY, ROOT, case_of, enterprise

RELEASE = ROOT / "tests" / "release" / "0.1.0"
SUMMARY = Summary(format_version=2, level="enterprise", status="feasible")


@pytest.fixture(scope="module")
def case():
    return case_of(
        ledgers.GROUP, settings={"unmet_demand": "backlog"}, outsourcing="site,material,cost; plant,ore,2"
    )


@pytest.fixture(scope="module")
def plan(case):
    """The ore is the contractor's, and 4 of the 10 pills come a day and a half late."""

    def from_the_contractor(case):
        return buy(0, 10)(case).model_copy(update={"origin": ""})

    return passed(case, from_the_contractor, make(0), move(1, 10), deliver(4, 6), deliver(6.5, 4))[0]


def header(path):
    return next(csv.reader(path.read_text().splitlines()))


def test_a_dated_plan_reads_back_equal_and_passes_its_audit(tmp_path, case, plan):
    write_plan(Outcome(SUMMARY, plan), tmp_path)
    assert "orders.csv" in read_summary(tmp_path).files
    assert read_tables(tmp_path, EnterprisePlan) == plan
    assert audit_plan(case, tmp_path)["enterprise"].breaches == ()


def test_orders_are_written_whatever_format_the_callers_summary_has(tmp_path, plan):
    write_plan(Outcome(Summary(level="enterprise", status="feasible"), plan), tmp_path)
    assert read_tables(tmp_path, EnterprisePlan).orders == plan.orders


def test_a_dated_plan_is_not_audited_against_a_format_1_case(tmp_path, plan):
    write_plan(Outcome(SUMMARY, plan), tmp_path)
    with pytest.raises(InputError, match="is a plan of format 2, and the case has format_version 1"):
        audit_plan(case_of(COMPANY), tmp_path)


def test_a_format_1_plan_keeps_its_rules_when_its_case_moves_on():
    case = read_case(RELEASE / "case")
    moved = {
        "settings": case.settings.model_copy(update={"format_version": 2}),
        "demand": tuple(row.model_copy(update={"priority": 1}) for row in case.demand),
    }
    assert audit_plan(case.model_copy(update=moved), RELEASE / "plan") == audit_plan(case, RELEASE / "plan")


def test_a_format_1_plan_has_the_released_files_and_columns_and_leaves_a_users_orders_alone(tmp_path):
    (tmp_path / "orders.csv").write_text("mine")
    write_plan(enterprise(), tmp_path)
    released = RELEASE / "plan" / "enterprise"
    files = read_summary(tmp_path).files
    assert files == read_summary(released).files
    assert [header(tmp_path / name) for name in files] == [header(released / name) for name in files]
    assert (tmp_path / "orders.csv").read_text() == "mine"


def test_the_workbook_lists_the_orders_once_and_as_they_are_run(plan):
    tables = [plan, SiteTargets(orders=plan.orders), OrderList(orders=plan.orders[1:])]
    book = openpyxl.load_workbook(io.BytesIO(plan_workbook(SUMMARY, tables)))
    assert book.sheetnames[:2] == ["summary", "orders"]
    assert [row[0] for row in book["orders"].values] == ["order", "O1", "O2", "O3", "O4"]


def test_the_printed_summary_counts_the_orders_and_the_late_ones(tmp_path, plan, capsys):
    print_summary(SUMMARY, tmp_path, plan.orders)
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        "Late deliveries 1 of 2, by up to 1.5 days Orders 1 to buy, 1 to make, 1 to move, 2 to deliver"
        in printed
    )
