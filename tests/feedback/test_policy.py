"""The policy alone: no solver, and answers made up."""

import pytest

from cascade_planning.coordination.policy import (
    Answers,
    AwaitSchedules,
    Done,
    Refit,
    Reissue,
    Reoptimise,
    next_step,
)
from cascade_planning.coordination.targets.subproblems import site_workers
from cascade_schemas.case import Case
from cascade_schemas.negotiation import Negotiation, RoundScore
from cascade_schemas.settings import Settings
from cascade_schemas.site_rows import LineLimit

CUT = (LineLimit(site="plant", line="L", interval=1, lost_hours=10),)
DELAY = (LineLimit(site="plant", line="L", interval=1, delay_hours=5),)
FORMAT_1 = Settings(format_version=1)
FREE, CUT_ALREADY = Case(settings=FORMAT_1), Case(settings=FORMAT_1, line_limits=CUT)


def score(version, on_time, profit=100, unscheduled=0):
    return RoundScore(version=version, on_time=on_time, profit=profit, unscheduled=unscheduled)


def test_a_plan_that_is_on_time_stands_once_it_is_scheduled_whatever_a_site_asks():
    assert next_step(FREE, Negotiation(), Answers(score(1, 0.995, unscheduled=None), CUT)) == AwaitSchedules()
    assert next_step(FREE, Negotiation(), Answers(score(1, 0.995), CUT)) == Done()


def test_a_late_plan_is_made_again_under_the_cuts_without_waiting_for_schedules():
    late = score(1, 0.9, unscheduled=None)
    assert next_step(FREE, Negotiation(), Answers(late, CUT)) == Refit(
        CUT, Negotiation(rounds=1, best=late), Reissue(1, Negotiation(stage="schedule", rounds=1))
    )


def test_the_rounds_end_when_no_cut_is_new_or_none_are_left_or_there_is_no_time():
    late = Answers(score(1, 0.9), CUT)
    assert next_step(CUT_ALREADY, Negotiation(), late) == Done()
    assert next_step(FREE, Negotiation(rounds=FREE.settings.feedback_rounds), late) == Done()
    assert next_step(FREE, Negotiation(provisional=True), late, may_solve=False) == Done()


def test_the_round_kept_earns_most_of_those_nearly_on_time_or_else_is_the_most_punctual():
    def kept(first, second):
        step = next_step(FREE, Negotiation(rounds=1, best=first), Answers(second))
        return second.version if step == Done() else step.version

    assert kept(score(1, 0.992, profit=100), score(2, 1.0, profit=90)) == 1
    assert kept(score(1, 0.98, profit=100), score(2, 0.99, profit=10)) == 2
    assert kept(score(1, 0.9, profit=10), score(2, 0.8, profit=100)) == 1
    assert kept(score(1, -1, profit=0), score(2, 0.1, profit=-5)) == 2


def test_a_round_that_has_been_gone_back_to_is_not_cut_again():
    assert next_step(FREE, Negotiation(stage="schedule", rounds=1), Answers(score(3, 0.9), CUT)) == Done()


def test_a_delay_opens_another_capacity_stage_which_is_undone_if_it_does_worse():
    short = score(1, 1.0, unscheduled=1)
    step = next_step(CUT_ALREADY, Negotiation(), Answers(short, delays=DELAY))
    both = (CUT[0].model_copy(update={"delay_hours": 5}),)
    assert step == Reissue(1, Negotiation(rounds=1, agreed=short), both)
    back = Reissue(1, Negotiation(stage="final", rounds=1, agreed=short))
    for worse in (score(2, 0.9), score(2, 1.0, unscheduled=2)):
        assert next_step(FREE, step.negotiation, Answers(worse)) == back
    assert next_step(FREE, step.negotiation, Answers(score(2, 0.99, profit=1))) == Done()
    assert next_step(FREE, back.negotiation, Answers(short, CUT, DELAY)) == Done()


def test_a_repair_is_reoptimised_once_and_only_after_the_sites_agree():
    repaired, agreed = Negotiation(provisional=True), score(2, 1.0)
    refit = next_step(FREE, repaired, Answers(score(1, 0.5), CUT))
    step = next_step(CUT_ALREADY, refit.negotiation, Answers(agreed))
    assert step == Reoptimise(Negotiation(rounds=1, agreed=agreed))
    assert next_step(CUT_ALREADY, step.negotiation, Answers(score(3, 1.0))) == Done()


def test_sites_share_the_workers_and_each_has_at_least_one():
    assert [site_workers(8, sites) for sites in (0, 1, 3, 20)] == [8, 8, 2, 1]


def dated(*limits):
    return Case(settings=Settings(format_version=2), line_limits=limits)


def test_a_delay_moves_a_dated_plan_at_once():
    lagging = score(1, 1, unscheduled=1)
    following = Negotiation(rounds=1, agreed=lagging)
    assert next_step(dated(), Negotiation(), Answers(lagging, delays=DELAY)) == Refit(
        DELAY, following, Reissue(1, following, DELAY)
    )


@pytest.mark.parametrize(("lost", "limits"), [(4, [(4, 5)]), (0, [(0, 5)])])
def test_a_dated_line_gets_back_the_hours_that_it_turns_out_to_have(lost, limits):
    both = CUT[0].model_copy(update={"delay_hours": 5})
    less = (CUT[0].model_copy(update={"lost_hours": lost}),)
    step = next_step(dated(both), Negotiation(), Answers(score(1, 1), less))
    assert [(row.lost_hours, row.delay_hours) for row in step.limits] == limits
    assert next_step(dated(both), Negotiation(), Answers(score(1, 1))) == Done()


def test_the_round_that_serves_better_is_kept_whatever_it_earns():
    served = RoundScore(version=1, on_time=0.5, profit=0, unscheduled=0, service=(1, 1))
    rich = RoundScore(version=2, on_time=1, profit=100, unscheduled=0, service=(0.9, 1))
    assert next_step(dated(), Negotiation(best=served), Answers(rich)).version == 1
    assert next_step(dated(), Negotiation(agreed=served), Answers(rich)).version == 1
    lagging = served.model_copy(update={"unscheduled": 1})
    assert next_step(dated(), Negotiation(agreed=lagging), Answers(rich)) == Done()
