import csv
import json
from pathlib import Path

import pytest
from pytest import approx

from cascade_cli.summary import print_summary
from cascade_planning import api
from cascade_schemas.summary import Summary
from paper import BAKERY, COMPANY, DATED, FACTORY, ROOT, write_case

# The mine's ore comes on day 5 of interval 2, which leaves time for one of the enterprise plan's two batches.
LATE_ORE = {
    "settings": {"intervals": 2, "feedback_rounds": 0},
    "lanes": "origin,destination,material,lead_days; mine,plant,ore,5; plant,shop,pill,0",
    "demand": "site,material,date,quantity; shop,pill,2027-01-15,20",
}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_sites_shortfall_is_printed_written_and_can_be_replanned(cascade, tmp_path):
    case = write_case(tmp_path / "case", COMPANY, **LATE_ORE)
    done = cascade("plan", case, "--out", "all")
    assert done.exit_code == 0
    assert "plant is behind its delivery targets" in done.stderr
    assert summary(tmp_path / "all")["figures"]["target_attainment"] == 0.5
    site = tmp_path / "all" / "sites" / "plant"
    assert [(row["kind"], row["quantity"]) for row in rows(site / "shortfalls.csv")] == [
        ("delivery", "10"),
        ("production", "1"),
    ]
    assert cascade("campaigns", case, "--targets", site, "--out", "again").exit_code == 0
    assert cascade("audit", case, "again").exit_code == 0


@pytest.mark.parametrize(
    ("command", "base", "objective", "table", "column"),
    [
        ("enterprise", COMPANY, 70, "production.csv", "batches"),
        ("campaigns", FACTORY, 100, "campaigns.csv", "batches"),
        ("schedule", BAKERY, 20, "batches.csv", "size"),
        ("plan", FACTORY, 100, "sites/plant/campaigns.csv", "batches"),
        ("plan", BAKERY, 20, "sites/plant/batches.csv", "size"),
    ],
)
def test_a_written_plan_passes_the_audit_until_it_is_edited(
    cascade, tmp_path, command, base, objective, table, column
):
    case, out = write_case(tmp_path / "case", base), tmp_path / "result"
    assert cascade(command, case, "--out", out).exit_code == 0
    assert summary(out)["objective"] == approx(objective)
    assert cascade("audit", case, out).exit_code == 0
    edited = rows(out / table)
    edited[0][column] = "11"
    with (out / table).open("w", newline="") as file:
        writer = csv.DictWriter(file, edited[0])
        writer.writeheader()
        writer.writerows(edited)
    done = cascade("audit", case, out)
    assert (done.exit_code, "FAILED" in done.stdout) == (1, True)


def test_sites_with_their_own_demand_are_planned_together(cascade, tmp_path):
    case = write_case(
        tmp_path / "case",
        FACTORY,
        sites="site,kind; north,primary; south,primary",
        line_tasks="site,line,task,batch_size,cycle_hours; north,L,make-red,10,10; south,L,make-red,10,20",
        demand="site,material,date,quantity; north,red,2027-01-01,1000; south,red,2027-01-01,1000",
    )
    assert cascade("campaigns", case, "--out", "result").exit_code == 0
    assert summary(tmp_path / "result")["objective"] == 100 + 50
    assert cascade("audit", case, "result").exit_code == 0
    assert "north, south" in cascade("schedule", case).stderr
    assert "did you mean 'north'?" in cascade("campaigns", case, "--site", "nort").stderr


def test_lp_writes_only_a_bound(cascade, tmp_path):
    case, out = write_case(tmp_path / "case", COMPANY), tmp_path / "result"
    assert cascade("enterprise", case, "--method", "lp", "--out", out).exit_code == 0
    assert [path.name for path in out.iterdir()] == ["summary.json"]
    assert (summary(out)["objective"], summary(out)["bound"]) == (None, approx(70))


def test_bad_input_exits_2_and_writes_nothing(cascade, tmp_path):
    case = write_case(
        tmp_path / "case", COMPANY, demand="site,material,date,quantity; shop,pil\x1b,2027-01-05,1"
    )
    for command in ("check", "plan"):
        done = cascade(command, case)
        assert (done.exit_code, "demand.csv, row 2, column material" in done.stderr) == (2, True)
        assert "\x1b" not in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", "nowhere"),
        ("plan", "case", "--out", "case"),
        ("plan", "case", "--time-limit", "nan"),
        ("plan", "case", "--effort", "0"),
        ("plan", "case", "--effort", "inf"),
        ("enterprise", "case", "--workers", "0"),
        ("enterprise", "case", "--seed", "-1"),
        ("plan",),
        ("plan", "case", "--example"),
        ("example", "case"),
        ("audit", "case", "case"),
    ],
)
def test_a_wrong_argument_exits_2_with_a_message(cascade, tmp_path, arguments):
    write_case(tmp_path / "case", COMPANY)
    done = cascade(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr


def test_an_infeasible_case_exits_3_and_names_the_conflict(cascade, tmp_path):
    demand = "site,material,date,quantity; shop,pill,2027-01-05,30"
    done = cascade(
        "plan", write_case(tmp_path / "case", COMPANY, settings={"unmet_demand": "forbid"}, demand=demand)
    )
    assert (done.exit_code, "line L at plant has 240 hours" in done.stderr) == (3, True)
    assert summary(tmp_path / "out" / "case")["status"] == "infeasible"


def test_no_plan_in_time_exits_4(cascade, tmp_path):
    done = cascade("plan", write_case(tmp_path / "case", COMPANY), "--time-limit", 1e-9)
    assert (done.exit_code, "cut short by --time-limit" in done.stdout) == (4, True)
    assert summary(tmp_path / "out" / "case")["status"] == "no_plan"


def test_explain_names_the_limit_and_compare_the_change(cascade, tmp_path):
    # Two batches fit the interval, so 10 of 30 pills are short, and a second batch earns 70.
    busy = write_case(
        tmp_path / "busy", COMPANY, demand="site,material,date,quantity; shop,pill,2027-01-05,30"
    )
    for case, out in ((write_case(tmp_path / "calm", COMPANY), "one"), (busy, "two")):
        assert cascade("enterprise", case, "--out", out).exit_code == 0
    (cause,) = json.loads(cascade("explain", busy, "two", "--json").stdout)["causes"]
    assert (cause["kind"], cause["rows"]) == ("line_hours", [["plant", "L"]])
    assert cause["says"] in " ".join(cascade("explain", busy).stdout.split())
    assert "No demand is short" in cascade("explain", "calm", "one").stdout
    trace = cascade(
        "explain", busy, "two", "--trace", "--site", "shop", "--material", "pill", "--interval", 1
    )
    assert "leaves mine" in trace.stdout
    assert "+70.00" in cascade("compare", "one", "two").stdout


def test_a_case_plans_the_same_as_a_workbook_and_back(cascade, tmp_path):
    write_case(tmp_path / "case", COMPANY)
    for source, target in (("case", "case.xlsx"), ("case.xlsx", "back")):
        assert cascade("convert", source, target).exit_code == 0
        assert cascade("enterprise", target, "--out", "plan").exit_code == 0
        assert summary(tmp_path / "plan")["objective"] == approx(70)
    assert cascade("template", "blank.xlsx").exit_code == 0
    assert (tmp_path / "blank.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize(
    ("command", "base"),
    [("plan", COMPANY), ("enterprise", COMPANY), ("campaigns", FACTORY), ("schedule", BAKERY)],
)
def test_the_seed_effort_and_workers_reach_the_search(cascade, tmp_path, command, base):
    case = write_case(tmp_path / "case", base)
    done = cascade(command, case, "--seed", 7, "--effort", 0.02, "--workers", 2, "--time-limit", 600)
    work = summary(tmp_path / "out" / "case")["work"]
    assert [work[name] for name in ("seed", "effort", "workers", "cut_short")] == [7, 0.02, 2, 0]
    assert "cut" not in done.output


def test_rounding_is_a_method(cascade, tmp_path):
    assert (
        cascade("enterprise", write_case(tmp_path / "case", COMPANY), "--method", "rounding").exit_code == 0
    )
    written = summary(tmp_path / "out" / "case")
    assert (written["method"], written["objective"]) == ("rounding", approx(70))


def test_a_run_that_was_cut_short_and_its_warnings_are_the_last_things_printed(capsys):
    result = Summary(level="plan", status="feasible", work={"cut_short": 1}, warnings=("it makes nothing",))
    print_summary(result, Path("out"))
    printed = capsys.readouterr()
    assert printed.out.splitlines() == [
        "Status    feasible, in 0.0 s, cut short by --time-limit",
        "Files     out",
        "Warnings  1",
    ]
    cut_short, warning = printed.err.splitlines()
    assert cut_short.startswith("warning: --time-limit cut this run short")
    assert warning == "warning: it makes nothing"


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_the_example_can_be_copied(cascade, tmp_path, name):
    assert cascade("example", name).exit_code == 0
    assert api.read_case(tmp_path / name) == api.read_case(ROOT / "examples" / "pharma")


def test_released_targets_keep_their_rules_when_the_case_has_moved_to_format_2(cascade, tmp_path):
    release = ROOT / "tests" / "release" / "0.1.0"
    case = api.read_case(release / "case")
    api.write_case(case.model_copy(update={"settings": case.settings.model_copy(update=DATED)}), "case")
    done = cascade(
        "campaigns", "case", "--site", "south", "--targets", release / "plan/sites/south", "--out", "out"
    )
    assert (done.exit_code, summary(tmp_path / "out")["format_version"]) == (0, 1)
    done = cascade("audit", "case", "out")
    assert (done.exit_code, "audited by those rules" in done.stdout) == (0, True)


def test_check_says_what_format_2_would_change_in_a_format_1_case_only(cascade, tmp_path):
    done = cascade("check", write_case(tmp_path / "old", COMPANY))
    assert "1 demand row would be due on the date given" in done.stdout
    done = cascade("check", write_case(tmp_path / "new", COMPANY, settings=DATED))
    assert done.stdout.count("\n") == 1
