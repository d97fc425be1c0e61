"""Improve on the enterprise's make orders, where that saves real money and nobody else has to change."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run, from_orders
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.solution import plan_from, writing_work
from cascade_planning.campaigns.strategies import retiming
from cascade_planning.campaigns.strategies.promises import Promises
from cascade_planning.search.context import SearchContext
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


class _Change(NamedTuple):
    """Another sequence for one line."""

    saving: float
    """In changeover and batch costs, less an estimate of the holding that it adds."""
    line: int
    runs: tuple[Run, ...]
    moved: Run
    """As it was."""
    place: tuple[int, str]
    """How far it moves, and the mode that it takes."""


def may_gain(given: Timetable) -> bool:
    """Whether a search could find anything better than the timetable of the orders as given."""
    promises = Promises(given)
    if not promises.kept or _changes(given, promises.least_saving):
        return True
    if promises.holding <= promises.least_saving:
        return False
    later = retiming.just_in_time(given, whole=True)
    return dispatch(given.site, later).ledger.score - given.ledger.score > promises.least_saving


def resequence(case: Case, name: str, targets: SiteTargets, context: SearchContext) -> None:
    """A descent from the make orders, which tries the changes that promise most first."""
    site = Site(case, name, targets)
    _Descent(dispatch(site, from_orders(site)), context).run()


class _Descent:
    def __init__(self, given: Timetable, context: SearchContext) -> None:
        self._site, self._context = given.site, context
        self._promises = Promises(given)
        self._best, self._gained_at = given, 0.0
        self._failed: set[tuple[object, ...]] = set()

    def run(self) -> None:
        context = self._context
        context.note("ordering campaigns")
        self._offer()
        context.improving()
        if not self._promises.kept:
            self._make_room()
        while not context.stopped():
            if not any(map(self._try_change, self._untried())):
                break
        if not self._accept(self._later(self._best)):
            for number in range(len(self._site.lines)):
                if not context.stopped():
                    self._accept(self._later(self._best, [number]))
        context.flush()

    def _make_room(self) -> None:
        """The orders cannot be run as given, so anything may help: an earlier start, or a later stop."""
        site = self._site
        self._try_timings(self._best.agenda)
        for number, stop in enumerate(site.movable_stops):
            if stop.latest + stop.row.hours <= site.horizon:
                starts = (
                    *self._best.stop_starts[:number],
                    stop.latest,
                    *self._best.stop_starts[number + 1 :],
                )
                self._try_timings(self._best.agenda._replace(stop_starts=starts))

    def _untried(self) -> Iterator[_Change]:
        ledger, context = self._best.ledger, self._context
        behind = ledger.shortfalls or ledger.violation
        for change in _changes(self._best, -math.inf if behind else self._promises.least_saving):
            key = change.line, change.moved, change.place
            stalled = context.work > self._gained_at + PARAMS.descent_patience * context.effort
            if context.stopped() or (stalled and not behind):
                return
            if key not in self._failed:
                self._failed.add(key)
                yield change

    def _try_change(self, change: _Change) -> bool:
        lines = list(self._best.agenda.lines)
        lines[change.line] = _released(self._site, self._site.lines[change.line], change.runs)
        return self._try_timings(self._best.agenda._replace(lines=tuple(lines)))

    def _try_timings(self, agenda: Agenda) -> bool:
        """With the other runs where they are, and if that fails, with all of them making way."""
        local = self._timed(agenda)
        if self._accept(local):
            return True
        if self._promises.kept and self._promises.are_kept_by(local):
            return self._accept(self._later(local))
        early = self._timed(retiming.as_soon_as_possible(self._site, agenda))
        if early.ledger.unmet > self._best.ledger.unmet and self._promises.kept:
            return False
        self._context.spend(retiming.retiming_work(early))
        return self._accept(self._timed(retiming.back_toward_orders(early)))

    def _timed(self, agenda: Agenda) -> Timetable:
        timetable = dispatch(self._site, agenda)
        self._context.spend(timetable.work)
        return timetable

    def _later(self, timetable: Timetable, lines: list[int] | None = None) -> Timetable:
        self._context.spend(retiming.retiming_work(timetable))
        return self._timed(retiming.just_in_time(timetable, True, lines))

    def _accept(self, timetable: Timetable) -> bool:
        gain = timetable.ledger.penalised - self._best.ledger.penalised
        if gain <= self._promises.least_saving or not self._promises.are_kept_by(timetable):
            return False
        self._best, self._gained_at = timetable, self._context.work
        self._offer()
        return True

    def _offer(self) -> None:
        best = self._best
        if not best.ledger.violation:
            self._context.offer(best.ledger.score, best.agenda, partial(plan_from, best), writing_work(best))


def _changes(timetable: Timetable, least_saving: float) -> list[_Change]:
    """Those that save more than the least, the best first."""
    site, found = timetable.site, []
    for number, (line, runs) in enumerate(zip(site.lines, timetable.agenda.lines, strict=True)):
        free = [index for index, run in enumerate(runs) if not retiming.is_firm(line, run)]
        cost = _cost(line, runs)
        for moved, place, changed in _sequences(line, runs, free):
            saving = cost - _cost(line, changed)
            if saving > least_saving:
                saving -= _added_holding(site, line, changed)
            if saving > least_saving:
                found.append(_Change(saving, number, changed, moved, place))
    return sorted(found, key=lambda change: -change.saving)


def _sequences(
    line: Line, runs: tuple[Run, ...], free: list[int]
) -> Iterator[tuple[Run, tuple[int, str], tuple[Run, ...]]]:
    """Each campaign joins the one of its task before or after it, or passes a neighbour, or changes mode."""
    for first, last in _campaigns(runs, free):
        own, rest = runs[first:last], (*runs[:first], *runs[last:])
        alike = [index for index, run in enumerate(rest) if run.task == own[0].task]
        before = [index + 1 for index in alike if index < first][-1:]
        after = [index for index in alike if index >= first][:1]
        for place in dict.fromkeys([*before, *after, first - 1, first + 1]):
            if place != first and 0 <= place <= len(rest):
                yield own[0], (place - first, own[0].mode), (*rest[:place], *own, *rest[place:])
    for index in free:
        run = runs[index]
        for step in line.modes[run.task]:
            if step.mode != run.mode and step.outputs == line.ways[run.task, run.mode].outputs:
                yield run, (0, step.mode), (*runs[:index], run._replace(mode=step.mode), *runs[index + 1 :])


def _campaigns(runs: tuple[Run, ...], free: list[int]) -> Iterator[tuple[int, int]]:
    """The first place, and the one after the last, of each series of free runs of one task."""
    places = set(free)
    for first in free:
        if first - 1 not in places or runs[first - 1].task != runs[first].task:
            last = first + 1
            while last in places and runs[last].task == runs[first].task:
                last += 1
            yield first, last


def _released(site: Site, line: Line, runs: tuple[Run, ...]) -> tuple[Run, ...]:
    """A run that now goes before an earlier one is released in time to end before that one's start."""
    released, deadline, soonest = [], math.inf, retiming.earliest_release(site, line)
    following = ""
    for run in reversed(runs):
        step, at = line.ways[run.task, run.mode], run.at or 0.0
        hours = (run.batches - 1) * step.cycle + step.processing + line.changeover(run.task, following)[0]
        if at > deadline and not retiming.is_firm(line, run):
            at = max(soonest, deadline - hours)
        released.append(run._replace(at=at))
        deadline, following = min(deadline, at), run.task
    return tuple(reversed(released))


def _added_holding(site: Site, line: Line, runs: tuple[Run, ...]) -> float:
    """A run that now goes before an earlier one must be made sooner, and its goods held for longer."""
    added, deadline = 0.0, math.inf
    for run in reversed(runs):
        at = run.at or 0.0
        if at > deadline:
            daily = run.batches * retiming.added_daily_holding(site, line.ways[run.task, run.mode])
            added += max(0.0, daily) * PARAMS.forward_share * (at - deadline) / 24
        deadline = min(deadline, at)
    return added


def _cost(line: Line, runs: tuple[Run, ...]) -> float:
    tasks = [line.last_task, *(run.task for run in runs)]
    changeovers = sum(line.changeover(before, after)[1] for before, after in pairwise(tasks))
    return changeovers + sum(run.batches * line.ways[run.task, run.mode].cost for run in runs)
