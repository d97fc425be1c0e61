"""The command, the services and scenarios give one plan, and a crash anywhere changes nothing in it."""

import pytest

from bench import Bench
from cascade_planning.api import plan_case, read_case
from cascade_schemas.events import (
    CampaignsPlanned,
    EnterprisePlanned,
    Manifest,
)
from feedback_cases import CHAIN, SLOW_UNIT, TWO_LINES, TWO_STAGES, with_settings
from same_plan import assert_written_once_and_in_order, of_a_case_plan, of_a_scenario, of_the_services

GOES_BACK = with_settings(TWO_LINES, feedback_rounds=1)
MORE_GEL = [{"site": "shop", "material": "gel", "date": "2027-02-05", "quantity": 70}]


@pytest.mark.parametrize(
    ("case", "workers"),
    [(CHAIN, 2), (GOES_BACK, 1), (SLOW_UNIT, 1), (TWO_STAGES, 2)],
    ids=["late goods", "an earlier round is kept", "a delay", "two stages"],
)
def test_the_same_facts_give_the_same_plan_in_the_command_the_services_and_a_scenario(
    tmp_path, case, workers
):
    bench = Bench(tmp_path, case, seed=7, workers=workers)
    command = plan_case(read_case(bench.folder), seed=7, effort=bench.options.effort, workers=workers)
    expected = of_a_case_plan(command)
    assert expected["rounds"] >= 1
    assert of_a_scenario(bench) == expected
    assert of_the_services(bench.settle()) == expected
    assert of_a_scenario(bench) == expected
    searched = bench.latest(CampaignsPlanned, "plant").summary.work
    assert (searched["seed"], searched["workers"]) == (7, 1 if case is TWO_STAGES else workers)


@pytest.mark.parametrize("frozen_days", [0, 15])
def test_a_scenario_is_the_plan_that_the_services_make_of_its_changes(tmp_path, frozen_days):
    bench = Bench(tmp_path, with_settings(TWO_STAGES, frozen_days=frozen_days)).settle()
    before, foreseen = of_the_services(bench), of_a_scenario(bench, demand=MORE_GEL)
    assert of_the_services(bench.update("demand", MORE_GEL)) == foreseen
    assert foreseen["enterprise"] != before["enterprise"]


def test_going_back_is_a_new_version_of_the_earlier_plan(tmp_path):
    first, cut, kept = Bench(tmp_path, GOES_BACK).settle().events("plans.enterprise", "enterprise_plan")
    assert (kept["plan"], kept["case"]) == (first["plan"], first["case"])
    assert (kept["version"], kept["round"], bool(cut["case"]["line_limits"])) == (3, 1, True)


@pytest.mark.parametrize("case", [GOES_BACK, SLOW_UNIT], ids=["an earlier round is kept", "a delay"])
def test_a_crash_before_and_after_every_write_changes_nothing(tmp_path, case):
    fewer = [{"site": "shop", "material": "pill", "date": "2027-01-05", "quantity": 30}]
    calm, crashing = Bench(tmp_path / "calm", case), Bench(tmp_path / "crashing", case)
    crashed_in = set()
    for _ in ("the first plan", "a replan"):
        calm.settle()
        while task := crashing.task():
            crashed_in.add(task.name)
            lost = task.run(lambda _: None)
            if not lost:
                # A full search that gains nothing writes nothing, and every restart would try it again.
                continue
            crashing.restart()
            assert crashing.step()
            crashing.restart()
        assert of_the_services(crashing) == of_the_services(calm)
        assert [record[:4] for record in crashing.records("plans.enterprise")] == [
            record[:4] for record in calm.records("plans.enterprise")
        ]
        assert [calm.send("demand", fewer), crashing.send("demand", fewer)] == [None, None]
    assert crashed_in >= {
        *("replanning", "answering the sites", "handing over"),
        *("planning the campaigns", "planning the schedule", "publishing"),
    }
    assert_written_once_and_in_order(crashing)


def test_a_settled_plan_outlasts_compaction_and_every_message_coming_twice(tmp_path):
    bench = Bench(tmp_path, CHAIN).settle()
    expected, history = of_the_services(bench), list(bench.log)
    bench.write_again(history + history[: len(history) // 2])
    assert (bench.step(), of_the_services(bench)) == (None, expected)
    bench.write_again(history)
    bench.restart(compacted=True)
    assert (bench.latest(EnterprisePlanned).plan, bench.task("disaggregator", "campaigns")) == (
        expected["enterprise"],
        None,
    )


def test_if_compaction_has_taken_the_round_to_go_back_to_the_last_round_stands(tmp_path):
    bench = Bench(tmp_path, GOES_BACK)
    while not (bench.latest(EnterprisePlanned) and bench.latest(EnterprisePlanned).round):
        bench.step()
    last_round = bench.latest(EnterprisePlanned)
    bench.restart(compacted=True)
    assert of_the_services(bench.settle())["limits"] == last_round.case.line_limits != ()


def test_a_site_whose_goods_come_late_is_redispatched_by_the_command_and_named_in_the_manifest(tmp_path):
    bench = Bench(tmp_path, with_settings(CHAIN, feedback_rounds=0)).settle()
    command = of_a_case_plan(plan_case(read_case(bench.folder), effort=bench.options.effort, workers=1))
    live = of_the_services(bench)
    assert [len(plan["campaigns"].pop("depot").shortfalls) for plan in (live, command)] == [0, 1]
    assert live == command
    (warning,) = bench.latest(Manifest).network_breaches
    assert warning.startswith("depot will be further behind")
