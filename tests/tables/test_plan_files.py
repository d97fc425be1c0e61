import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cascade_planning.api import InputError, Outcome, audit_plan, write_plan
from cascade_planning.io.cells import values as cells
from cascade_planning.io.plans.plan_files import read_tables, site_folders
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.summary import Summary
from paper import COMPANY, case_of, enterprise

NOTHING = Outcome(Summary(level="enterprise", status="infeasible"))


@pytest.fixture(scope="module")
def outcome():
    return enterprise()


def test_a_plan_reads_back_equal(tmp_path, outcome):
    write_plan(outcome, tmp_path)
    assert read_tables(tmp_path, EnterprisePlan) == outcome.plan


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["quantity", "start_hour"]))
def test_numbers_read_back_equal(number, column):
    assert cells.number(cells.written(number, column), cells.Style()) == number


def test_hours_have_six_decimals():
    assert cells.written(1.5, "start_hour") == "1.500000"


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "'=a"])
def test_a_name_is_never_written_as_a_formula(name):
    assert cells.written(name, "site").startswith("'")
    assert cells.plain_text(cells.written(name, "site")) == name


def test_site_folders_stay_inside_and_apart():
    sites = ["..", ".", "a/b", "a\\b", "a%2Fb", "Cork", "cork", "é" * 200, "é" * 201, "Köln"]
    paths = site_folders(sites)
    assert len({path.casefold() for path in paths.values()}) == len(sites)
    assert all(
        len(Path(path).parts) == 2 and "." not in path and len(path.encode()) < 120 for path in paths.values()
    )
    assert paths["Köln"] == "sites/Köln"


def test_a_new_result_removes_the_old_tables_and_nothing_else(tmp_path, outcome):
    write_plan(outcome, tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    write_plan(NOTHING, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.csv", "summary.json"]


def test_a_file_that_no_plan_wrote_is_not_overwritten(tmp_path, outcome):
    (tmp_path / "stock.csv").write_text("mine")
    with pytest.raises(InputError, match=r"stock\.csv: is not part of an earlier plan"):
        write_plan(outcome, tmp_path)
    assert (tmp_path / "stock.csv").read_text() == "mine"


def test_a_summary_cannot_have_files_elsewhere_deleted(tmp_path, outcome):
    write_plan(outcome, tmp_path / "other")
    write_plan(NOTHING, tmp_path / "out")
    listed = NOTHING.summary.model_copy(update={"files": ("../other", "../other/stock.csv", ".")})
    (tmp_path / "out" / "summary.json").write_text(listed.model_dump_json())
    write_plan(NOTHING, tmp_path / "out")
    assert read_tables(tmp_path / "other", EnterprisePlan) == outcome.plan


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="plan format 3"):
        audit_plan(case_of(COMPANY), tmp_path)


def test_an_objective_edited_in_the_summary_fails_the_audit(tmp_path, outcome):
    write_plan(Outcome(outcome.summary.model_copy(update={"objective": 71.0}), outcome.plan), tmp_path)
    (breach,) = audit_plan(case_of(COMPANY), tmp_path)["enterprise"].breaches
    assert breach.rule == "summary"
