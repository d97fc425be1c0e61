"""Work: the measure of search effort that takes the place of the clock.

It is computed from counts of iterations, nodes and moves, so it is the same on every run. The weights are
fitted so that a unit is about a second of one core, which makes limits easy to read.
"""

import math
from collections.abc import Callable
from typing import Protocol


class Meter(Protocol):
    """What a solve reports its work to."""

    @property
    def work(self) -> float:
        """The work done so far."""

    def spend(self, work: float) -> None:
        """Count work that has been done."""

    def stopped(self) -> bool:
        """Whether nobody wants the result any more."""


class Tally:
    """A meter of its own, for a solve in another thread or outside any search."""

    def __init__(self, stopped: Callable[[], bool] = lambda: False) -> None:
        self.work = 0.0
        self._stopped = stopped

    def spend(self, work: float) -> None:
        """Count work that has been done."""
        self.work += work

    def stopped(self) -> bool:
        """Whether nobody wants the result any more."""
        return self._stopped()


class Weighted:
    """A meter for a solve whose iterations are so many times dearer than usual."""

    def __init__(self, meter: Meter, weight: float) -> None:
        self._meter, self._weight = meter, weight

    @property
    def work(self) -> float:
        """The work done so far."""
        return self._meter.work

    def spend(self, work: float) -> None:
        """Count work that has been done."""
        self._meter.spend(self._weight * work)

    def stopped(self) -> bool:
        """Whether nobody wants the result any more."""
        return self._meter.stopped()


class Limited:
    """A meter that also says to stop once so much more work is done."""

    def __init__(self, meter: Meter, limit: float) -> None:
        self._meter, self._until = meter, meter.work + limit

    @property
    def work(self) -> float:
        """The work done so far."""
        return self._meter.work

    def spend(self, work: float) -> None:
        """Count work that has been done."""
        self._meter.spend(work)

    def stopped(self) -> bool:
        """Whether the limit is passed, or nobody wants the result any more."""
        return self._meter.work > self._until or self._meter.stopped()


def building(nonzeros: int) -> float:
    """Building and compiling a model in Pyomo."""
    return 1e-3 + 1.2e-5 * nonzeros


def simplex_iteration(nonzeros: int) -> float:
    """One iteration of the simplex method."""
    return 2e-5 + 5e-8 * math.sqrt(nonzeros)


def lp(nonzeros: int, simplex: int, interior: int = 0, first_order: int = 0) -> float:
    """An LP solve, from the iterations of each method."""
    per_nonzero = 2.1e-7 + 7e-7 * interior + 4e-9 * first_order
    return 1e-4 + per_nonzero * nonzeros + simplex * simplex_iteration(nonzeros)


def mip_under_way(nonzeros: int, polls: int) -> float:
    """A MIP solve so far. HiGHS reports no iterations until it ends, but it polls at fixed points."""
    return (2.6e-6 + 3e-7 * polls + 1.4e-6 * min(polls, 30)) * nonzeros


def mip(nonzeros: int, polls: int, simplex: int) -> float:
    """A MIP solve that has ended."""
    iterations = simplex * (4.7e-5 + 6.2e-7 * math.sqrt(nonzeros))
    return 1e-3 + 1.13e-6 * min(polls, 30) * nonzeros + iterations


def mip_root(nonzeros: int, integers: int, polls: int, simplex: int) -> float:
    """A MIP solve that ends at its root node, where the time goes to cuts and heuristics."""
    return 2e-3 + 1.5e-6 * nonzeros + 7e-5 * min(polls, 60) * integers + 1.9e-4 * simplex
