"""A written plan fails its audit once any one cell is edited."""

import csv
import json
import shutil

import pytest

from cascade_planning import api
from paper import ROOT

RELEASE = ROOT / "tests" / "release" / "0.1.0"
NORTH = "sites/north"


@pytest.fixture(scope="module")
def case():
    return api.read_case(RELEASE / "case")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE / "plan", tmp_path / "plan")


def edit_summary(folder, **changes):
    """A name that is no field of the summary is a figure."""
    summary = json.loads((folder / "summary.json").read_text())
    for name, value in changes.items():
        (summary if name in summary else summary["figures"])[name] = value
    (folder / "summary.json").write_text(json.dumps(summary))


def edit_first_row(path, **cells):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows([rows[0] | cells, *rows[1:]])


def breaches(case, folder):
    return [str(breach) for report in api.audit_plan(case, folder).values() for breach in report.breaches]


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        ("", "profit", 999_999),
        ("", "service_level", 1),
        ("", "executable_profit", 999_999),
        ("", "profit_lost", 0),
        ("", "made_up", 1),
        ("", "objective", 170),
        ("", "bound", 170),
        ("", "gap", 0.5),
        ("", "status", "optimal"),
        ("", "status", "no_plan"),
        ("", "currency", "USD"),
        ("enterprise", "status", "feasible"),
        (NORTH, "status", "optimal"),
        (NORTH, "gap", 0),
    ],
)
def test_an_untrue_summary_is_named(case, folder, part, name, value):
    edit_summary(folder / part, **{name: value})
    (breach,) = breaches(case, folder)
    assert breach.startswith(f"summary: summary.json has {name} {value}")


def test_a_bound_that_the_plan_beats_is_untrue_whatever_its_gap(case, folder):
    edit_summary(folder / "enterprise", bound=82.05980056932, gap=0.5, status="feasible")
    (breach,) = breaches(case, folder)
    assert "which the plan beats" in breach


def test_a_site_cannot_escape_the_audit_by_claiming_to_have_no_plan(case, folder):
    edit_summary(folder / NORTH, status="no_plan", objective=None)
    assert "summary: summary.json has status feasible, and its parts give no_plan" in breaches(case, folder)


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("enterprise/income.csv", {"starts": "2027-01-03"}),
        ("enterprise/shortfalls.csv", {"penalty": 999}),
        ("enterprise/shortfalls.csv", {"due": "2027-06-01"}),
        (f"{NORTH}/outbound.csv", {"leaves": "2027-06-01"}),
        (f"{NORTH}/outbound.csv", {"lead_days": 7}),
        (f"{NORTH}/stock.csv", {"site": "south"}),
    ],
)
def test_a_cell_that_no_other_table_rests_on_is_checked_too(case, folder, table, cells):
    edit_first_row(folder / table, **cells)
    (breach,) = breaches(case, folder)
    assert table.rpartition("/")[2] in breach
