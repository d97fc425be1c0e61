"""A case that states no format is format 2, and still loads if the first release read it right."""

import shutil

import pytest
from pytest import approx

from cascade_planning import api
from cascade_planning.io.cases.convert import convert
from cascade_planning.io.plans.plan_files import read_summary
from cascade_schemas.case import Case
from paper import COMPANY, DATED, ROOT, case_of, write_case

RELEASE = ROOT / "tests" / "release" / "0.1.0"
UNSTATED = {"format_version": None}
DEMAND = "site,material,date,quantity"
TWO_DATES = f"{DEMAND}; shop,pill,2027-01-05,4; shop,pill,2027-01-06,6"


@pytest.fixture
def unstated(tmp_path):
    """The released case, without its first setting."""
    settings = shutil.copytree(RELEASE / "case", tmp_path / "case") / "settings.csv"
    settings.write_text(settings.read_text().replace("format_version,1\n", ""))
    return api.read_case(tmp_path / "case")


@pytest.mark.parametrize("version", [None, ""])
def test_no_version_and_a_blank_one_are_format_2(version):
    assert case_of(COMPANY, settings={"format_version": version}) == case_of(COMPANY, settings=DATED)
    assert Case().settings.dated


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"demand": f"{DEMAND},priority; shop,pill,2027-01-05,4,high; shop,pill,2027-01-06,6,"}, "priority"),
        ({"demand": f"{DEMAND},order; shop,pill,2027-01-05,4,A; shop,pill,2027-01-06,6,A"}, "order"),
        ({"demand": TWO_DATES, "last_orders": "customer,amount; Smith,3"}, "last_orders.csv"),
    ],
)
def test_a_name_that_means_something_else_is_ignored_as_it_was(tmp_path, changes, place):
    source = write_case(tmp_path / "case", COMPANY, settings=UNSTATED, **changes)
    (fault,) = api.check_case(source)
    assert (fault.warning, fault.column or fault.file, "is ignored" in fault.cause) == (True, place, True)
    assert api.read_case(source) == case_of(COMPANY, settings=DATED, demand=TWO_DATES)
    convert(source, tmp_path / "copy")
    assert api.read_case(tmp_path / "copy") == api.read_case(source)
    with pytest.raises(api.InputError):
        case_of(COMPANY, settings=DATED, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": f"{DEMAND},priority; shop,pill,2027-01-05,4,1; shop,pill,2027-01-06,6,2nd"},
        {"prices": "origin,destination,material,low,valid_to; mine,plant,ore,1,soon; plant,shop,pill,10,"},
    ],
)
def test_a_mistake_in_a_column_of_ours_is_still_an_error(changes):
    with pytest.raises(api.InputError, match="is not a"):
        case_of(COMPANY, settings=UNSTATED, **changes)


def test_a_released_plan_is_audited_as_format_1(unstated):
    assert unstated.settings.dated
    reports = api.audit_plan(unstated, RELEASE / "plan")
    assert [report.breaches for report in reports.values()] == [()] * 8
    assert reports["enterprise"].objective == approx(read_summary(RELEASE / "plan").objective)


def test_released_targets_are_planned_as_format_1(unstated):
    targets = api.read_targets(RELEASE / "plan" / "sites" / "south")
    outcome = api.plan_campaigns(unstated, "south", targets, effort=0.05, workers=1)
    assert outcome.summary.format_version == 1
    assert sum(row.batches for row in outcome.plan.campaigns) == sum(
        row.batches for row in targets.production_targets
    )
