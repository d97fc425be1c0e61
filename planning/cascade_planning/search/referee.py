"""Decide a search's result from its strategies' events, the same way however they interleave in real time.

Each strategy's work is its clock. Events are taken in the order of those clocks, and one is taken only when
no strategy can still send an earlier one: a conservative discrete-event simulation.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from cascade_planning.search.context import Incumbent
from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import StoppingRule

PROVEN = 1e-6
"""The relative gap at which a plan is called optimal."""
WORK_WITHOUT_A_PLAN = 900.0
KEPT_PLANS = 12
LAG, LAG_SHARE = 0.5, 0.15
"""An exchange sees only what is this much older, so that strategies seldom wait for each other."""


@dataclass
class Standing:
    """The result of a search, or how it stands."""

    plans: list[tuple[float, bytes]] = field(default_factory=list)
    """Scores and pickled plans, best last."""
    bound: float = math.inf
    conflict: list[str] | None = None
    work: float = 0.0

    @property
    def score(self) -> float:
        """That of the best plan."""
        return self.plans[-1][0] if self.plans else -math.inf

    def proven(self) -> bool:
        """Whether the best plan has reached the bound."""
        return bool(self.plans) and self.bound - self.score <= PROVEN / 2 * max(1.0, abs(self.score))

    def take(self, event: Event) -> None:
        """Record a plan, a bound or a conflict."""
        if event.kind in (Kind.PLAN, Kind.LAST_RESORT):
            self.plans.append((event.score, event.payload))
            self.plans.sort(key=lambda entry: entry[0])
            del self.plans[:-KEPT_PLANS]
        elif event.kind is Kind.BOUND:
            self.bound = min(self.bound, event.score)
        elif event.kind is Kind.CONFLICT:
            self.conflict = event.payload


class Referee:
    """Give it every event with `hear`, then `advance`, until it is `over`."""

    def __init__(self, strategies: int, rule: StoppingRule, effort: float) -> None:
        self.standing = Standing()
        self.over = not strategies
        self._rule, self._effort = rule, effort
        self._clocks = dict.fromkeys(range(strategies), 0.0)
        self._pending: list[tuple[float, int, int, Event]] = []
        self._sequence = count()
        self._exchanges: dict[int, float] = {}
        """The strategies that wait, and up to which work they may see."""
        self._history: list[tuple[float, Incumbent]] = [(-math.inf, Incumbent())]
        self._improving = False
        self._last_gain, self._score_then = 0.0, -math.inf
        self._ready_at: float | None = None
        """When the stopping rule began to apply."""
        self._proved_infeasible: int | None = None

    def hear(self, strategy: int, event: Event) -> None:
        """Queue an event. Those of one strategy must come in order."""
        if event.kind in (Kind.DONE, Kind.DIED):
            event = Event(max(event.work, self._clocks.pop(strategy)), Kind.DONE)
            self._exchanges.pop(strategy, None)
        else:
            self._clocks[strategy] = event.work
        if event.kind is Kind.EXCHANGE:
            self._exchanges[strategy] = event.work - max(LAG, LAG_SHARE * event.work)
        elif event.kind not in (Kind.CLOCK, Kind.NOTE, Kind.LAST_RESORT):
            heapq.heappush(self._pending, (event.work, strategy, next(self._sequence), event))

    def advance(self) -> None:
        """Take the events that nothing can now come before, and stop where the rule says."""
        horizon = min(((work, strategy) for strategy, work in self._clocks.items()), default=(math.inf, 0))
        while not self.over and self._pending and self._pending[0][:2] <= horizon:
            if self._pending[0][0] > self._stops_at():
                break
            _, strategy, _, event = heapq.heappop(self._pending)
            self._take(strategy, event)
        if not self.over and (self._clocks or self._pending) and horizon[0] > self._stops_at():
            self.over, self.standing.work = True, self._stops_at()
        self.over = self.over or not self._clocks

    def answers(self) -> Iterator[tuple[int, Incumbent]]:
        """The exchanges that can be answered now."""
        horizon = min(self._clocks.values(), default=math.inf)
        for strategy, seen in list(self._exchanges.items()):
            if seen < horizon:
                del self._exchanges[strategy]
                yield strategy, next(best for work, best in reversed(self._history) if work <= seen)
        oldest = horizon - max(LAG, LAG_SHARE * horizon)
        while len(self._history) > 1 and self._history[1][0] < oldest:
            del self._history[0]

    def _take(self, strategy: int, event: Event) -> None:
        self.standing.take(event)
        self.standing.work = event.work
        if event.kind is Kind.SOLUTION:
            self._take_solution(event)
        if event.kind is Kind.CONFLICT and self._proved_infeasible is None:
            self._proved_infeasible = strategy
        self._improving = self._improving or event.kind is Kind.IMPROVING
        if self._ready_at is None and self._improving and self.standing.plans:
            self._ready_at = event.work
        explained = event.kind is Kind.DONE and strategy == self._proved_infeasible
        self.over = explained or self.standing.proven()

    def _take_solution(self, event: Event) -> None:
        if event.score > self._history[-1][1].score:
            self._history.append((event.work, Incumbent(event.score, event.payload)))
        if event.score - self._rule.real_gain * abs(event.score) > self._score_then:
            self._last_gain, self._score_then = event.work, event.score

    def _stops_at(self) -> float:
        if self._ready_at is None:
            return math.inf if self.standing.plans else WORK_WITHOUT_A_PLAN * max(1.0, self._effort)
        gained = max(self._last_gain, self._ready_at)
        patience = max(self._rule.patience * self._effort, min(1.0, self._effort) * gained / 3)
        return max(self._ready_at, min(self._rule.budget * self._effort, gained + patience))
