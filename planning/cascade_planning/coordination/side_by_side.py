"""Solve for several sites, two at a time, each taking its share of the time that is left when it starts."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Progress

Result = TypeVar("Result")


def side_by_side(
    weights: Mapping[str, int],
    options: SearchOptions,
    progress: Listener | None,
    work: Callable[[str, SearchOptions, Listener], Result],
) -> dict[str, Result]:
    """`work` is given the site, its time and its cores. A site of weight 0 needs no solver."""
    order = sorted(weights, key=lambda site: (weights[site] > 0, -weights[site]))
    cores = 1 if sum(weight > 0 for weight in weights.values()) > 1 else options.workers
    cancelled = threading.Event()

    def watch(standing: Progress) -> None:
        if cancelled.is_set():
            raise CancelledError
        if progress:
            progress(standing)

    def one(site: str) -> Result:
        waiting = sum(weights[other] for other in order[order.index(site) :])
        share = min(1.0, options.workers * weights[site] / max(1, waiting))
        return work(site, replace(options.within(share), workers=cores), watch)

    with ThreadPoolExecutor(options.workers // cores) as pool:
        try:
            results = dict(zip(order, pool.map(one, order), strict=True))
        finally:
            cancelled.set()
    return {site: results[site] for site in weights}
