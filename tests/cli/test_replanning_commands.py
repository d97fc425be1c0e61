"""`replan` and `promise`, from a plan's folder."""

import json

import pytest

from paper import DATED, write_case
from systems import TWO_PLANTS


@pytest.mark.parametrize("settings", [{}, DATED], ids=["format 1", "format 2"])
def test_a_replan_answers_the_change_leaves_the_other_site_alone_and_passes_the_audit(
    cascade, tmp_path, settings
):
    write_case("case", TWO_PLANTS, settings=settings)
    assert cascade("plan", "case", "--out", "first").exit_code == 0
    asked = "--site", "shop", "--material", "pill", "--quantity", 20, "--date", "2027-02-14"
    answer = json.loads(cascade("promise", "case", "first", *asked, "--json").stdout)
    assert (answer["on_time"], answer["later"]) == (20, 0)
    assert "20" in cascade("promise", "case", "first", *asked).stdout

    write_case(
        "case", TWO_PLANTS, settings=settings, demand=TWO_PLANTS["demand"] + "; shop,pill,2027-02-14,20"
    )
    assert cascade("replan", "case", "--from", "first", "--out", "second").exit_code == 0
    changes = json.loads((tmp_path / "second/changes.json").read_text())
    assert [(row["site"], row["before"], row["after"]) for row in changes["batches"]] == [("north", 0, 2)]
    assert [(row["before"], row["after"]) for row in changes["deliveries"]] == [(0, 20)]
    assert changes["figures"]["profit"] == pytest.approx(answer["profit"], abs=1)
    before, after = ((tmp_path / plan / "sites/south/campaigns.csv") for plan in ("first", "second"))
    assert before.read_text() == after.read_text()
    assert cascade("audit", "case", "second").exit_code == 0


def test_a_folder_with_no_plan_is_refused(cascade):
    write_case("case", TWO_PLANTS)
    result = cascade("replan", "case", "--from", "case")
    assert (result.exit_code, "summary.json" in result.stderr) == (2, True)
