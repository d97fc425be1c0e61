"""The cases and plans that a release wrote open whole."""

import shutil

import pytest
from pytest import approx

from cascade_planning import api
from interface import lost, recorded


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_released_case_reads_as_it_did(written, name):
    assert lost(recorded(written, "case.json"), api.read_case(written / name).model_dump(mode="json")) == []
    assert [fault for fault in api.check_case(written / name) if "ignored" in fault.cause] == []


def test_a_released_plan_passes_the_audit_with_the_same_objective(written):
    reports = api.audit_plan(api.read_case(written / "case"), written / "plan")
    sites = [f"{level} of {site}" for level in ("campaigns", "schedule") for site in ("north", "south")]
    assert {name: report.breaches for name, report in reports.items()} == dict.fromkeys(
        ["enterprise", "targets", "network", "summary", *sites], ()
    )
    assert reports["enterprise"].objective == approx(recorded(written, "plan/summary.json")["objective"])


def test_a_site_plans_for_released_targets_and_the_plan_replaces_a_released_one(written, tmp_path):
    case, folder = api.read_case(written / "case"), tmp_path / "south"
    shutil.copytree(written / "plan" / "sites" / "south", folder)
    targets = api.read_targets(folder)
    outcome = api.plan_campaigns(case, "south", targets, effort=0.05, workers=1)
    asked = sum(row.batches for row in targets.production_targets)
    assert sum(row.batches for row in outcome.plan.campaigns) == asked > 0
    api.write_plan(api.SitePlan(targets, outcome), folder)
    assert not (folder / "batches.csv").exists()
    assert [report.passed for report in api.audit_plan(case, folder).values()] == [True]
