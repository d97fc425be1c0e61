"""Run strategies side by side in worker processes, and keep their best plans whatever becomes of them."""

import queue
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from cascade_planning.domain.faults import InputError
from cascade_planning.search import workers
from cascade_planning.search.context import Strategy
from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.search.referee import Referee, Standing

WATCH_SECONDS = 0.1
GRACE_SECONDS = 0.15
"""A worker that has not returned this long after the stop is killed."""


@dataclass
class Run:
    """A search under way, or ended."""

    standing: Standing = field(default_factory=Standing)
    """Under way, all that has been heard. Ended, what the referee took, unless it was cut short."""
    cut_short: bool = False
    """Whether the deadline or the watcher ended it, so that another run may differ."""
    doing: str = ""
    failures: list[str] = field(default_factory=list)
    usage: dict[int, dict[str, float]] = field(default_factory=dict)
    """By strategy."""

    def resources(self) -> dict[str, float]:
        """The largest model's size, and the processor time and memory of all the workers."""
        largest = max(self.usage.values(), key=lambda used: used["columns"], default={})
        names = ("cpu_seconds", "peak_bytes")
        return largest | {name: sum(used[name] for used in self.usage.values()) for name in names}


def run_portfolio(
    strategies: Sequence[Strategy],
    options: SearchOptions,
    rule: StoppingRule,
    watch: Callable[[Run], None] = lambda run: None,
    affinity: Hashable = None,
) -> Run:
    """Give each strategy a process. `watch` may raise `StopIteration` to end the search early.

    Searches of one `affinity` get the same process where they can, and so find what the last one kept.
    """
    portfolio = _Portfolio(Referee(len(strategies), rule, options.effort))
    try:
        for strategy in strategies if options.deadline.left() else []:
            portfolio.start(strategy, options, len(strategies) == 1, affinity)
        while not portfolio.referee.over and options.deadline.left():
            portfolio.listen(min(WATCH_SECONDS, options.deadline.left()))
            watch(portfolio.run)
    except StopIteration:
        pass
    finally:
        portfolio.finish()
    return portfolio.run


class _Portfolio:
    def __init__(self, referee: Referee) -> None:
        self.run = Run()
        self.referee = referee
        self._busy: dict[workers.Worker, int] = {}
        self._inbox: workers.Inbox = queue.SimpleQueue()

    def start(self, strategy: Strategy, options: SearchOptions, alone: bool, affinity: Hashable) -> None:
        worker = workers.hire(self._inbox, affinity)
        self._busy[worker] = len(self._busy)
        worker.start(strategy, options, alone)

    def listen(self, seconds: float) -> None:
        """Wait for an event, then take all that have come."""
        for worker, event in self._heard(seconds):
            self._handle(worker, event)
            self.referee.advance()
            if self.referee.over:
                return
            by_number = {number: busy for busy, number in self._busy.items()}
            for number, incumbent in self.referee.answers():
                by_number[number].answer(incumbent)

    def finish(self) -> None:
        self.run.cut_short = not self.referee.over
        for worker in self._busy:
            worker.stop()
        until = time.monotonic() + GRACE_SECONDS
        try:
            while self._busy and time.monotonic() < until:
                for worker, event in self._heard(max(0.0, until - time.monotonic())):
                    self._handle(worker, event)
        finally:
            for worker in self._busy:
                worker.kill()
        if not self.run.cut_short:
            self.run.standing = self.referee.standing

    def _heard(self, seconds: float) -> Iterator[tuple[workers.Worker, Event]]:
        try:
            yield self._inbox.get(timeout=seconds)
            for _ in range(self._inbox.qsize()):
                yield self._inbox.get_nowait()
        except queue.Empty:
            return

    def _handle(self, worker: workers.Worker, event: Event) -> None:
        if worker not in self._busy:
            return
        number = self._busy[worker]
        if event.kind is Kind.USAGE:
            self.run.usage[number] = event.payload
            return
        if event.kind is Kind.REFUSED:
            raise InputError.at("the case", event.payload)
        self.referee.hear(number, event)
        self.run.standing.take(event)
        self.run.standing.work = max(self.run.standing.work, event.work)
        if event.kind is Kind.NOTE:
            self.run.doing = event.payload
        elif event.kind is Kind.FAILED:
            self.run.failures.append(f"a solver process failed: {event.payload}")
        elif event.kind is Kind.DONE:
            del self._busy[worker]
            workers.release(worker)
        elif event.kind is Kind.DIED:
            del self._busy[worker]
            worker.kill()
            self.run.failures.append(
                f"a solver process ended with status {event.payload}, perhaps out of memory"
            )
