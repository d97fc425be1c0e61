"""Local search over agendas, with the dispatcher as the judge of every move."""

import math
from random import Random

from cascade_planning.campaigns.dispatching.agenda import Agenda
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies.judge import Judge, penalised, rank
from cascade_planning.campaigns.strategies.moves import Moves
from cascade_planning.campaigns.strategies.netting import net_lots
from cascade_planning.campaigns.strategies.retiming import as_soon_as_possible


def anneal(judge: Judge, random: Random, work: float) -> None:
    """Simulated annealing from the best agenda. The temperature follows the moves' own small losses."""
    context = judge.context
    judge.exchange()
    moves, current = Moves(judge.site, random), judge.best
    began, small_loss, tried = context.work, 0.0, 0
    while context.work < began + work and not context.stopped():
        runs = current.agenda.run_count()
        if judge.site.dated and random.random() < PARAMS.moves.retiming_share:
            agenda = _retimed(judge, current, moves, random)
        elif judge.site.alone and random.random() < PARAMS.moves.netting_share:
            agenda = net_lots(current, random)
        else:
            agenda = moves.neighbour(current.agenda, current.ledger.slips)
        context.spend(PARAMS.work.move + PARAMS.work.move_per_run * runs)
        if agenda == current.agenda:
            continue
        candidate = judge.consider(agenda)
        tried += 1
        loss = penalised(current) - penalised(candidate)
        if loss > 1e-9 and not candidate.ledger.violation:
            small_loss = _toward_low_quantile(small_loss, loss)
        temperature = _temperature(small_loss, tried / (1 + runs), (context.work - began) / work)
        tolerated = -temperature * math.log(1 - random.random())
        if loss <= tolerated and (loss or rank(candidate) >= rank(current)):
            current = candidate
    judge.offer()


def _retimed(judge: Judge, current: Timetable, moves: Moves, random: Random) -> Agenda:
    """Mostly after another move, for which the runs around it may have to make way."""
    site, draw = judge.site, random.random()
    if draw < 0.8:
        agenda = moves.neighbour(current.agenda, current.ledger.slips)
        current = judge.consider(as_soon_as_possible(site, agenda) if draw < 0.5 else agenda)
    lines = [random.randrange(len(site.lines))] if draw > 0.9 and site.lines else None
    return judge.retimed(current, random.random() < 0.5, lines)


def drop_idle_runs(judge: Judge, work: float) -> None:
    """Try each run left out. Only profit minds a run that serves nothing, so the model leaves it in."""
    context = judge.context
    until = context.work + work
    for number, runs in enumerate(judge.best.agenda.lines):
        for run in reversed(runs):
            if context.stopped() or context.work > until:
                return
            lines = list(judge.best.agenda.lines)
            lines[number] = tuple(other for other in lines[number] if other != run)
            judge.consider(judge.best.agenda._replace(lines=tuple(lines)))


def _toward_low_quantile(estimate: float, loss: float) -> float:
    """A running estimate of the loss that about one worsening move in six stays under."""
    if not estimate:
        return loss
    return estimate * (0.9 if loss < estimate else 1.02)


def _temperature(small_loss: float, sweeps: float, progress: float) -> float:
    """`sweeps` is the tries so far for each run, and `progress` the share of the work that is spent."""
    expected_sweeps = sweeps / progress
    cooling = max(0.0, 1 - progress) ** 2
    return PARAMS.heat * small_loss * cooling * min(1.0, expected_sweeps / PARAMS.sweeps_for_full_heat)
