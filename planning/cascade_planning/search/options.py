"""What steers a search: the user's options, and each level's rule for stopping."""

import math
import os
import time
from dataclasses import dataclass, field, replace


class Deadline:
    """The hard stop. It is the only thing in a search that reads the clock, and it steers nothing."""

    def __init__(self, seconds: float | None = None) -> None:
        self.limit = seconds
        self._began = time.monotonic()

    def elapsed(self) -> float:
        """Seconds since it was set."""
        return time.monotonic() - self._began

    def left(self) -> float:
        """Seconds to go, which are infinite if there is no limit."""
        return math.inf if self.limit is None else max(0.0, self.limit - self.elapsed())

    def part(self, share: float) -> "Deadline":
        """A deadline after this share of the time that is left."""
        return Deadline(None if self.limit is None else share * self.left())


def machine_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class SearchOptions:
    """The same input, seed, effort and workers give the same plan, unless the deadline cuts it short."""

    seed: int = 0
    effort: float = 1.0
    workers: int = field(default_factory=machine_cores)
    deadline: Deadline = field(default_factory=Deadline)

    @classmethod
    def checked(
        cls, seed: int = 0, effort: float = 1.0, workers: int | None = None, time_limit: float | None = None
    ) -> "SearchOptions":
        """From a user's arguments. Raises `ValueError` for one that is out of range."""
        if time_limit is not None and not 0 <= time_limit < math.inf:
            raise ValueError(f"time_limit must be a number of seconds, not {time_limit}")
        if not 0 < effort < math.inf:
            raise ValueError(f"effort must be a number above 0, not {effort}")
        if not isinstance(seed, int) or seed < 0:
            raise ValueError(f"seed must be a whole number from 0, not {seed}")
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise ValueError(f"workers must be a whole number from 1, not {workers}")
        return cls(seed, effort, workers or machine_cores(), Deadline(time_limit))

    def within(self, share: float) -> "SearchOptions":
        """For a step that may take at most this share of the time that is left."""
        return replace(self, deadline=self.deadline.part(share))


@dataclass(frozen=True)
class StoppingRule:
    """When a search ends without a proof. Both amounts are work per worker, and are multiplied by the effort.

    Neither applies until there is a plan and a strategy has said that it is improving.
    """

    budget: float = math.inf
    patience: float = math.inf
    """Stop after this much with no real gain, or a third of the work up to the last one if that is more."""
    real_gain: float = 1e-4
    """As a share of the score."""
