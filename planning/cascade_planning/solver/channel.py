"""A job's line to the process that started it."""

import math
import pickle
import time
from collections.abc import Callable
from typing import Any


class Channel:
    """Scores are higher for better plans, whatever the objective's sense."""

    def __init__(self, send: Callable[[tuple[Any, ...]], None], seconds: float) -> None:
        self._send = send
        self._deadline = time.monotonic() + seconds
        self._bound = math.inf
        self.best: tuple[float, Any] = (-math.inf, None)
        """The score and search state of the best plan that any job has offered."""

    def left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def stopped(self) -> bool:
        return not self.left()

    def stop(self) -> None:
        self._deadline = 0

    def improves(self, score: float) -> bool:
        return score - 1e-9 * max(1.0, abs(score)) > self.best[0]

    def hear(self, score: float, state: Any) -> None:
        if score > self.best[0]:
            self.best = score, state

    def offer(self, score: float, plan: object, state: Any) -> None:
        self.hear(score, state)
        # Most plans are bettered before anyone reads them, so they travel unopened.
        self._send(("plan", score, pickle.dumps(plan), state))

    def share(self, score: float, state: Any) -> None:
        """With the other jobs only, where making a plan of it would take too long."""
        self.hear(score, state)
        self._send(("state", score, state))

    def bound(self, score: float) -> None:
        """No plan of the unrestricted problem scores higher."""
        if score + 1e-9 * abs(score) < self._bound:
            self._bound = score
            self._send(("bound", score))

    def conflict(self, requirements: list[str]) -> None:
        """The unrestricted problem is proven infeasible. A later call may say better why."""
        self._send(("conflict", requirements))

    def note(self, doing: str) -> None:
        self._send(("note", doing))

    def improving(self) -> None:
        """The first plan is built. From here on, a search that stalls may be stopped."""
        self._send(("improving",))
