"""Run jobs side by side against a clock, and keep their best plans whatever becomes of them."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from cascade_planning.domain.faults import InputError
from cascade_planning.solver import pool

Job = tuple[str, tuple[Any, ...]]
"""A function as `module:name`, and what it is given after its `Channel`."""

PROVEN = 1e-6
LONGEST_WITHOUT_A_PLAN = 900.0
KEPT_PLANS = 12
GRACE_SECONDS = 0.15


@dataclass(frozen=True)
class Budget:
    seconds: float | None
    patience: float | None
    """Stop after this long with no real gain, or a third as long as the last gain took if that is longer."""
    real_gain: float = 1e-4
    """As a share of the score."""
    enough: float = math.inf
    """Stop after this long, unless the first plan is still being built."""
    urgent: bool = False
    """A short job that someone waits for. It gets a core first, and its first plan is audited at once."""


@dataclass
class Standing:
    plans: list[tuple[float, bytes]] = field(default_factory=list)
    """Scores and pickled plans, best last."""
    bound: float = math.inf
    conflict: list[str] | None = None
    doing: str = ""
    failures: list[str] = field(default_factory=list)
    used: dict[object, dict[str, float]] = field(default_factory=dict)
    """By process."""

    def work(self) -> dict[str, float]:
        largest = max(self.used.values(), key=lambda used: used["columns"], default={})
        totals = {
            name: sum(used[name] for used in self.used.values()) for name in ("cpu_seconds", "peak_bytes")
        }
        return largest | totals

    @property
    def score(self) -> float:
        return self.plans[-1][0] if self.plans else -math.inf

    def proven(self) -> bool:
        return bool(self.plans) and self.bound - self.score <= PROVEN / 2 * max(1.0, abs(self.score))


def race(jobs: Sequence[Job], budget: Budget, watch: Callable[[Standing], None]) -> Standing:
    """`watch` may raise `StopIteration` to end it early."""
    running = _Race(budget)
    try:
        for name, arguments in jobs:
            running.start(name, arguments)
        while running.busy and not running.over():
            running.listen(min(0.1, running.left()))
            watch(running.standing)
    except StopIteration:
        pass
    finally:
        running.finish()
    return running.standing


class _Race:
    def __init__(self, budget: Budget) -> None:
        self.standing = Standing()
        self.busy: list[pool.Worker] = []
        self._budget = budget
        self._inbox: pool.Inbox = queue.SimpleQueue()
        self._began = time.monotonic()
        self._last_gain: float | None = None
        self._score_then = -math.inf

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def left(self) -> float:
        return max(0.0, (1e6 if self._budget.seconds is None else self._budget.seconds) - self.elapsed())

    def start(self, name: str, arguments: tuple[Any, ...]) -> None:
        if self.left():
            self.busy.append(worker := pool.hire(self._inbox, self._budget.urgent))
            worker.send("job", name, time.time() + self.left(), arguments)

    def over(self) -> bool:
        if not self.left() or self.standing.proven():
            return True
        if not self.standing.plans:
            return self._budget.seconds is None and self.elapsed() > LONGEST_WITHOUT_A_PLAN
        if self._last_gain is None:
            return False
        if self._budget.patience is None or self.elapsed() > self._budget.enough:
            return self.elapsed() > self._budget.enough
        return self.elapsed() - self._last_gain > max(self._budget.patience, self._last_gain / 3)

    def listen(self, seconds: float) -> None:
        with contextlib.suppress(queue.Empty):
            self._handle(*self._inbox.get(timeout=seconds))

    def finish(self) -> None:
        for worker in self.busy:
            worker.send("stop")
        until = time.monotonic() + GRACE_SECONDS
        try:
            while self.busy and (wait := until - time.monotonic()) > 0:
                self.listen(wait)
        finally:
            for worker in self.busy:
                worker.kill()

    def _handle(self, worker: pool.Worker, message: pool.Message) -> None:
        standing = self.standing
        match message:
            case "plan", score, plan, state:
                self._take(worker, score, plan, state)
            case "state", score, state:
                self._pass_on(worker, score, state)
            case "bound", score:
                standing.bound = min(standing.bound, score)
            case "conflict", requirements:
                standing.conflict = requirements
                for other in self.busy:
                    if other is not worker:
                        other.send("stop")
            case "used", figures:
                standing.used[worker] = figures
            case "note", doing:
                standing.doing = doing
            case ("improving",) if self._last_gain is None:
                self._last_gain = self.elapsed()
            case "refused", cause:
                raise InputError.at("the case", cause)
            case "error", trace:
                standing.failures.append(f"a solver process failed: {trace}")
            case ("done",):
                self.busy.remove(worker)
                pool.release(worker)
            case "died", code if worker in self.busy:
                self.busy.remove(worker)
                worker.kill()
                standing.failures.append(f"a solver process ended with status {code}, perhaps out of memory")

    def _take(self, worker: pool.Worker, score: float, plan: bytes, state: Any) -> None:
        plans = self.standing.plans
        self._pass_on(worker, score, state)
        plans.append((score, plan))
        plans.sort(key=lambda entry: entry[0])
        del plans[:-KEPT_PLANS]

    def _pass_on(self, worker: pool.Worker, score: float, state: Any) -> None:
        for other in self.busy if score > self.standing.score else ():
            if other is not worker:
                other.send("best", score, state)
        if score - self._budget.real_gain * abs(score) > self._score_then:
            self._score_then = score
            if self._last_gain is not None:
                self._last_gain = self.elapsed()
