"""The referee's decisions depend on each strategy's events, and not on how they interleave."""

from random import Random

from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import StoppingRule
from cascade_planning.search.referee import Referee


def found(work, score):
    return [Event(work, Kind.SOLUTION, score, score), Event(work, Kind.PLAN, score, b"")]


def decided(streams, rule, seed=0):
    referee, random = Referee(len(streams), rule, 1.0), Random(seed)
    waiting = {number: [*events, Event(99, Kind.DONE)] for number, events in enumerate(streams)}
    while not referee.over:
        number = random.choice([number for number, events in waiting.items() if events])
        referee.hear(number, waiting[number].pop(0))
        referee.advance()
    return referee.standing.score, referee.standing.bound


def test_a_gain_after_the_patience_has_run_out_never_counts():
    first = [*found(1, 10), Event(1, Kind.IMPROVING), *found(4.9, 30), *found(7, 50)]
    second = [*found(2, 20), Event(2.5, Kind.BOUND, 90), Event(6.95, Kind.BOUND, 80)]
    assert {decided([first, second], StoppingRule(patience=2), seed) for seed in range(30)} == {(20, 90)}
    assert {decided([first, second], StoppingRule(patience=3), seed) for seed in range(30)} == {(50, 80)}


def test_the_budget_waits_for_the_first_real_plan():
    events = [*found(1, 0), *found(8, 10), Event(8, Kind.IMPROVING), *found(9, 20)]
    assert decided([events], StoppingRule(budget=2))[0] == 10


def test_a_proof_ends_the_search_before_a_later_plan():
    streams = [[*found(1, 10), *found(3, 11)], [Event(2, Kind.BOUND, 10)]]
    assert {decided(streams, StoppingRule(), seed) for seed in range(30)} == {(10, 10)}


def test_an_exchange_waits_for_the_others_and_sees_only_what_is_old_enough():
    referee = Referee(2, StoppingRule(), 1.0)
    referee.hear(0, Event(2, Kind.EXCHANGE))
    referee.advance()
    assert list(referee.answers()) == []
    for event in (*found(1, 10), *found(1.9, 20)):
        referee.hear(1, event)
    referee.advance()
    assert list(referee.answers()) == [(0, (10, 10))]
