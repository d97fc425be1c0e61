"""Solve for several sites, two at a time, each taking its share of the time that is left when it starts."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from cascade_planning.solving.outcome import Listener, Progress

Result = TypeVar("Result")
CORES = 2


class Clock:
    """With no limit, every span of it is None."""

    def __init__(self, seconds: float | None) -> None:
        self.limit, self._began = seconds, time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def left(self, share: float = 1.0) -> float | None:
        return None if self.limit is None else share * max(0.0, self.limit - self.elapsed())

    def part(self, share: float) -> "Clock":
        return Clock(self.left(share))


def side_by_side(
    weights: Mapping[str, int],
    clock: Clock,
    progress: Listener | None,
    work: Callable[[str, Clock, int, Listener], Result],
) -> dict[str, Result]:
    """`work` is given the site, its time and its cores. A site of weight 0 needs no solver."""
    order = sorted(weights, key=lambda site: (weights[site] > 0, -weights[site]))
    cores = 1 if sum(weight > 0 for weight in weights.values()) > 1 else CORES
    cancelled = threading.Event()

    def watch(standing: Progress) -> None:
        if cancelled.is_set():
            raise CancelledError
        if progress:
            progress(standing)

    def one(site: str) -> Result:
        waiting = sum(weights[other] for other in order[order.index(site) :])
        return work(site, clock.part(min(1.0, CORES * weights[site] / max(1, waiting))), cores, watch)

    with ThreadPoolExecutor(CORES // cores) as pool:
        try:
            results = dict(zip(order, pool.map(one, order), strict=True))
        finally:
            cancelled.set()
    return {site: results[site] for site in weights}
