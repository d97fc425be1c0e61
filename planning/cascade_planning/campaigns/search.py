"""The campaign search: the model proposes runs, the dispatcher times them, and small moves improve them."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from random import Random

from cascade_planning.campaigns.backward import Backward
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, from_solution, from_targets
from cascade_planning.campaigns.dispatching.dispatcher import Timetable, dispatch
from cascade_planning.campaigns.model import admits_every_plan, build, build_with_slots
from cascade_planning.campaigns.moves import Moves
from cascade_planning.campaigns.slopes import Slopes
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.conflict import report_conflict
from cascade_planning.solver.highs import solve_lp, solve_mip
from cascade_planning.solver.matrix import Vector
from cascade_planning.solver.neighbourhoods import Neighbourhoods
from cascade_planning.solver.rolling import Style, roll
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

BROKEN_LIMIT = 1e12
"""The weight of one unit by which a hard limit is missed."""
OFFER_EVERY = 0.3
SOME_BUFFER = 0.1
LOADS, SLOPE_ROUNDS = (0.93, 0.86, 1.0), 4
FIRST_WIDTH, WIDEST = 50, 13_000
TURNS_WITHOUT_THE_MODEL, ENOUGH_TRIES = 16, 1_000
FEW_CHOICES, GLANCE_SECONDS = 48, 0.2
FAIR_TRIAL = 0.2
"""Processor seconds that the moves get before a site alone can be said to have stalled."""


def search(channel: Channel, case: Case, name: str, targets: SiteTargets | None, buffered: bool) -> None:
    """The model and the moves take turns, each turn twice as long as the last."""
    pool = _Pool(channel, Site(case, name, targets), seed=int(buffered))
    for eager, lead in ((False, 0), (True, 0), (False, 1), (True, 1)) if targets else ():
        pool.consider(from_targets(pool.site, eager, lead))
    pool.offer()
    if targets is not None and not buffered:
        choices = len(pool.site.intervals) * sum(len(line.steps) for line in pool.site.lines)
        if choices <= FEW_CHOICES and not _Proposer(pool, 0.0).glance():
            return
        # The targets are good lot sizes already, so most of what can be gained lies in their order.
        channel.note("ordering campaigns")
        for turn in range(TURNS_WITHOUT_THE_MODEL):
            # Targets that keep to the site's own limits can nearly always be met, so they are worth the wait.
            hopeful = pool.best.ledger.slips and any(row.site == name for row in case.line_limits)
            if not hopeful or pool.tried > ENOUGH_TRIES or turn == TURNS_WITHOUT_THE_MODEL - 2:
                channel.improving()
            pool.improve(min(1.0, channel.left()))
    if targets is None and buffered:
        _back_from_the_orders(pool)
    if targets is None and pool.site.lines:
        _by_slopes(pool, SOME_BUFFER if buffered else 0.0)
    if targets is None and buffered:
        pool.improve(min(channel.left() / 3, _annealing_seconds(pool)))
    proposer = _Proposer(pool, SOME_BUFFER if buffered else 0.0)
    seconds, before = min(2.0, channel.left() / 4), pool.best
    while not channel.stopped() and proposer.propose(min(seconds, channel.left() / 2)):
        channel.note("improving")
        fruitless = targets is None and pool.best is before
        if pool.site.aim != "profit":
            pool.trim(seconds)
        if seconds <= 2:
            if targets is None:
                pool.improve(FAIR_TRIAL, clock=time.process_time)
            channel.improving()
        pool.improve(min(seconds * (4 if fruitless else 1), channel.left()))
        pool.prove()
        seconds, before = 2 * seconds, pool.best
        if buffered and channel.best[1] is None:
            proposer = _Proposer(pool, 1.0)


def _by_slopes(pool: "_Pool", buffer: float) -> None:
    channel, reserve = pool.channel, 0.7 * pool.channel.left()
    channel.note("sizing lots")
    slopes = Slopes(pool.site, buffer)
    for agenda in (agenda for load in LOADS for agenda in slopes.agendas(channel, load, SLOPE_ROUNDS)):
        pool.consider(agenda)
        pool.consider(
            agenda._replace(lines=tuple(tuple(r._replace(eager=True) for r in runs) for runs in agenda.lines))
        )
        if channel.left() < reserve:
            break
    pool.offer()


def _annealing_seconds(pool: "_Pool") -> float:
    """For about two tries at each run."""
    began = time.monotonic()
    pool.consider(pool.best.agenda)
    return min(20.0, 2 * sum(map(len, pool.best.agenda.lines)) * (time.monotonic() - began))


def _back_from_the_orders(pool: "_Pool") -> None:
    """Ever wider beams, for as long as they give the best plan that there is."""
    channel, width, taken = pool.channel, FIRST_WIDTH, 0.0
    lines = Backward.of(pool.site)
    while lines and width <= WIDEST and 4 * taken < channel.left() / 2:
        channel.note("ordering batches back from their due dates")
        began, orders = time.monotonic(), [line.runs(width) for line in lines]
        if any(runs is None for runs in orders):
            return
        agendas = (
            Agenda(tuple(tuple(run._replace(eager=eager) for run in runs or ()) for runs in orders))
            for eager in (False, True)
        )
        score = max(_score(pool.consider(agenda)) for agenda in agendas)
        pool.offer()
        if score < channel.best[0] - 0.02 * abs(channel.best[0]):
            return
        width, taken = 4 * width, time.monotonic() - began


def whole(channel: Channel, case: Case, name: str, targets: SiteTargets | None) -> None:
    """The thesis's method. Its slots rule out some plans, so it gives no bound."""
    pool = _Pool(channel, Site(case, name, targets), seed=0)
    model = build_with_slots(pool.site)

    def take(x: Vector) -> None:
        for eager in (False, True):
            pool.consider(from_solution(model, x, eager))
        pool.offer()

    channel.note("branch and bound")
    channel.improving()
    solve_mip(model.compile(), channel.left(), found=take, stopped=channel.stopped)


class _Pool:
    """The best timetable so far, which may still miss a hard limit."""

    def __init__(self, channel: Channel, site: Site, seed: int) -> None:
        self.channel = channel
        self.site = site
        self.random = Random(seed)
        self.best = dispatch(site, Agenda(tuple(() for _ in site.lines)))
        self._sent = -math.inf, -math.inf
        self._bound = math.inf
        self._offered = 0.0
        self.tried = 0

    def consider(self, agenda: Agenda) -> Timetable:
        timetable, self.tried = dispatch(self.site, agenda), self.tried + 1
        if _rank(timetable) > _rank(self.best):
            self.best = timetable
            if time.monotonic() - self._offered > min(OFFER_EVERY, self.channel.left() / 2):
                self.offer()
        return timetable

    def offer(self) -> None:
        ledger, rank = self.best.ledger, _rank(self.best)
        ties = self.site.aim != "profit" and rank > self._sent and ledger.value >= self.channel.best[0]
        if not ledger.broken and (ties or self.channel.improves(ledger.value)):
            self.channel.offer(ledger.value, plan_from(self.best), self.best.agenda)
            self._offered, self._sent = time.monotonic(), rank

    def bound(self, value: float) -> None:
        """A proof ends the search, so where profit only breaks ties it waits until they have been broken."""
        self._bound = min(self._bound, value)
        if self.site.aim == "profit":
            self.channel.bound(value)

    def prove(self) -> None:
        self.channel.bound(self._bound)

    def trim(self, seconds: float) -> None:
        """Drop the runs that do nothing for the aim. Only profit minds them, so the model leaves them in."""
        until = time.process_time() + seconds
        for number, runs in enumerate(self.best.agenda.lines):
            for run in reversed(runs):
                if self.channel.stopped() or time.process_time() > until:
                    break
                lines = list(self.best.agenda.lines)
                lines[number] = tuple(other for other in lines[number] if other != run)
                self.consider(self.best.agenda._replace(lines=tuple(lines)))
        self.offer()

    def improve(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        """Annealing, at a heat taken from the small losses that the moves themselves make."""
        if self.channel.best[1] is not None:
            self.consider(self.channel.best[1])
        moves, current = Moves(self.site, self.random), self.best
        until, loss, tried = clock() + seconds, 0.0, 0
        while (left := until - clock()) > 0 and not self.channel.stopped():
            if (agenda := moves.changed(current.agenda, current.ledger.slips)) == current.agenda:
                continue
            candidate, tried = self.consider(agenda), tried + 1
            if (drop := _score(current) - _score(candidate)) > 1e-9 and not candidate.ledger.broken:
                loss = (loss * (0.9 if drop < loss else 1.02)) or drop
            sweeps = tried / (1 + sum(map(len, agenda.lines)))
            heat = (
                0.3
                * loss
                * (left / seconds) ** 2
                * min(1.0, sweeps * seconds / (seconds - left + 1e-9) / 100)
            )
            if drop <= -heat * math.log(1 - self.random.random()) and (
                drop or _rank(candidate) >= _rank(current)
            ):
                current = candidate
        self.offer()


def _score(timetable: Timetable) -> float:
    return timetable.ledger.value - BROKEN_LIMIT * timetable.ledger.broken


def _rank(timetable: Timetable) -> tuple[float, float]:
    return round(_score(timetable), 7), round(timetable.ledger.money, 7)


class _Proposer:
    def __init__(self, pool: _Pool, buffer: float) -> None:
        self._pool, self._channel = pool, pool.channel
        self._channel.note("building the model")
        self._model = build(pool.site, buffer)
        self._matrix = self._model.compile()
        self._bounds = not buffer and admits_every_plan(pool.site)
        self._x: Vector | None = None
        self._turns = 0
        self._spent = False

    @cached_property
    def _parts(self) -> Neighbourhoods:
        return Neighbourhoods(self._matrix, self._pool.random.randrange(999))

    def propose(self, seconds: float) -> bool:
        """False once the site is proven to have no plan."""
        self._turns += 1
        if self._spent:
            return True
        self._channel.note("sizing and ordering campaigns")
        if self._turns == 1:
            self._round(max(seconds, min(20.0, self._channel.left() / 3)))
        if self._x is not None and self._turns > 1:
            until = time.monotonic() + seconds
            while time.monotonic() < until and not self._channel.stopped():
                self._take(self._parts.step(self._channel, self._x))
        possible = self._whole(seconds if self._turns == 1 or self._x is None else seconds / 3)
        self._pool.offer()
        return possible

    def glance(self) -> bool:
        """A small site's plan is often proven at once, which spares the wait for the moves to stall."""
        possible = self._whole(min(GLANCE_SECONDS, self._channel.left()))
        self._pool.offer()
        return possible

    def _round(self, seconds: float) -> None:
        guide = solve_lp(self._matrix, seconds)
        if guide.x is not None:
            if self._bounds:
                self._pool.bound(guide.value)
            if (x := roll(self._channel, self._matrix, guide, seconds, Style(strict=True))) is not None:
                self._take(x)

    def _whole(self, seconds: float) -> bool:
        channel, matrix = self._channel, self._matrix
        bounded = self._pool.bound if self._bounds else None
        answer = solve_mip(
            matrix, seconds, self._x, found=self._take, bounded=bounded, stopped=channel.stopped
        )
        self._spent = answer.finished
        if answer.infeasible and self._bounds:
            report_conflict(channel, matrix)
            return False
        return True

    def _take(self, x: Vector) -> None:
        if self._x is None or self._matrix.value(x) > self._matrix.value(self._x):
            self._x = x
            for eager in (False, True):
                self._pool.consider(from_solution(self._model, x, eager))
