"""A written plan fails its audit once any one cell is edited."""

import csv
import json
import shutil

import pytest

from cascade_planning import api
from paper import COMPANY, DATED, ROOT, case_of

RELEASE = ROOT / "tests" / "release" / "0.1.0"
NORTH = "sites/north"
LATER = "site,material,date,quantity; shop,pill,2027-01-08,10"


@pytest.fixture(scope="module")
def case():
    return api.read_case(RELEASE / "case")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE / "plan", tmp_path / "plan")


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    """A case whose plan buys 10 ore, makes 10 pills and delivers them, and the folder of that plan."""
    case, folder = case_of(COMPANY, settings=DATED, demand=LATER), tmp_path_factory.mktemp("dated")
    api.write_plan(api.plan_case(case, effort=0.05, workers=1), folder)
    return case, folder


def edit_summary(folder, **changes):
    """A name that is no field of the summary is a figure."""
    summary = json.loads((folder / "summary.json").read_text())
    for name, value in changes.items():
        (summary if name in summary else summary["figures"])[name] = value
    (folder / "summary.json").write_text(json.dumps(summary))


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def edit_row(path, index=0, **cells):
    rows = rows_in(path)
    rows[index] |= cells
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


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
    edit_row(folder / table, **cells)
    (breach,) = breaches(case, folder)
    assert table.rpartition("/")[2] in breach


def test_a_dated_plan_has_its_orders_at_the_top_and_at_each_site(dated):
    case, folder = dated
    assert breaches(case, folder) == []
    for part in ("", "enterprise", "sites/plant"):
        assert json.loads((folder / part / "summary.json").read_text())["format_version"] == 2
        assert [row["kind"] for row in rows_in(folder / part / "orders.csv")] == ["buy", "make", "deliver"]


@pytest.mark.parametrize(
    ("index", "cells", "rule"),
    [
        (0, {"quantity": 9}, "no_negative_stock"),
        (0, {"origin": "nowhere"}, "known_names"),
        (1, {"material": "pil"}, "known_names"),
        (1, {"start": "2027-01-01 00:00", "end": "2027-01-01 01:00"}, "campaign_length"),
        (2, {"quantity": 9}, "summary"),
    ],
)
def test_the_orders_at_the_top_are_replayed(dated, tmp_path, index, cells, rule):
    case, written = dated
    folder = shutil.copytree(written, tmp_path / "plan")
    edit_row(folder / "orders.csv", index, **cells)
    assert rule in {breach.partition(":")[0] for breach in breaches(case, folder)}
