"""What a strategy knows of the search that it is part of."""

import math
import pickle
import queue
from collections.abc import Callable
from typing import Any, NamedTuple

from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import Deadline, SearchOptions

REPORT_EVERY = 0.05
"""Work between two reports of a strategy's clock."""
WRITING_SHARE = 0.1
"""The most of a strategy's work that goes to turning solutions into plans."""


class Incumbent(NamedTuple):
    """The best solution known. Scores are higher for better plans, whatever the objective's sense."""

    score: float = -math.inf
    state: Any = None


class _Unwritten(NamedTuple):
    score: float
    write: Callable[[], object]
    cost: float


class SearchContext:
    """A strategy's seed, effort, work and incumbent, and its line to the portfolio.

    A strategy counts its work with `spend`, never reads the clock, and runs until it has nothing more to
    try or `stopped` says so. The portfolio decides when that is, from the work of all its strategies.
    """

    def __init__(
        self,
        options: SearchOptions | None = None,
        send: Callable[[Event], None] = lambda event: None,
        alone: bool = True,
    ) -> None:
        options = options or SearchOptions()
        self.seed, self.effort, self.workers = options.seed, options.effort, options.workers
        self.work = 0.0
        self.incumbent = Incumbent()
        self._deadline: Deadline = options.deadline
        self._send, self._alone = send, alone
        self._stopped = False
        self._answers: queue.SimpleQueue[Incumbent] = queue.SimpleQueue()
        self._bound = math.inf
        self._reported = 0.0
        self._unwritten: _Unwritten | None = None
        self._written_at = -math.inf
        self._last_resort = -math.inf

    def spend(self, work: float) -> None:
        """Count work that has been done. Only the strategy's own thread may call this."""
        self.work += work
        if self._unwritten:
            self._write_if_due(self._unwritten)
        if self.work - self._reported >= REPORT_EVERY:
            self._report(Kind.CLOCK)

    def stopped(self) -> bool:
        """Whether the search is over. Nothing offered from then on counts, so this cannot steer it."""
        return self._stopped

    def improves(self, score: float) -> bool:
        """Whether a score beats the incumbent's by more than rounding."""
        return score - 1e-9 * max(1.0, abs(score)) > self.incumbent.score

    def offer(self, score: float, state: Any, write: Callable[[], object], cost: float = 0.0) -> None:
        """Offer a solution. `state` is what other strategies get, and `write` makes the plan.

        Where writing has a `cost` in work, it is put off, and skipped if a better solution comes first.
        Among plans of one score, the later wins.
        """
        if score > self.incumbent.score:
            self.incumbent = Incumbent(score, state)
        self._report(Kind.SOLUTION, score, None if self._alone else state)
        if self._unwritten is None or score >= self._unwritten.score:
            self._unwritten = _Unwritten(score, write, cost)
            self._write_if_due(self._unwritten)

    def flush(self) -> None:
        """Write the plan that has been put off, as before a long solve that offers nothing."""
        if self._unwritten:
            unwritten, self._unwritten = self._unwritten, None
            # Most plans are bettered before anyone reads them, so they travel unopened.
            plan = pickle.dumps(unwritten.write())
            self.work += unwritten.cost
            self._written_at = self.work
            self._report(Kind.PLAN, unwritten.score, plan)

    def exchange(self) -> Incumbent:
        """Adopt the best solution that any strategy had found a little earlier in its work.

        It waits for the others to get that far, so call it between rounds and not in an inner loop.
        """
        if not self._alone and not self._stopped:
            self._report(Kind.EXCHANGE)
            theirs = self._answers.get()
            if theirs.score > self.incumbent.score:
                self.incumbent = theirs
        return self.incumbent

    def bound(self, score: float) -> None:
        """No plan of the unrestricted problem scores higher than this."""
        if score + 1e-9 * abs(score) < self._bound:
            self._bound = score
            self._report(Kind.BOUND, score)

    def conflict(self, requirements: list[str]) -> None:
        """The unrestricted problem is proven infeasible. A later call may say better why."""
        self._report(Kind.CONFLICT, payload=requirements)

    def note(self, doing: str) -> None:
        """Say what is under way, for the progress display."""
        self._report(Kind.NOTE, payload=doing)

    def improving(self) -> None:
        """The first real plan is built. From here on the stopping rule applies."""
        self.flush()
        self._report(Kind.IMPROVING)

    def answer(self, incumbent: Incumbent) -> None:
        """For the worker process: the portfolio's reply to `exchange`."""
        self._answers.put(incumbent)

    def stop(self) -> None:
        """For the worker process: the portfolio has ended the search."""
        self._stopped = True
        self._answers.put(Incumbent())

    def _write_if_due(self, unwritten: _Unwritten) -> None:
        if (self.work - self._written_at) * WRITING_SHARE >= unwritten.cost:
            self.flush()
        elif self._deadline.left() < 1 + 3 * unwritten.cost and unwritten.score > self._last_resort:
            self._last_resort = unwritten.score
            self._send(Event(self.work, Kind.LAST_RESORT, unwritten.score, pickle.dumps(unwritten.write())))

    def _report(self, kind: Kind, score: float = 0.0, payload: Any = None) -> None:
        if kind is Kind.CLOCK:
            self._reported = self.work
        self._send(Event(self.work, kind, score, payload))


Strategy = Callable[[SearchContext], None]
"""A module-level function, or a `functools.partial` of one, so that it can be sent to a worker process."""
