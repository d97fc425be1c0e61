"""Solve for several sites at once."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from cascade_planning.coordination.targets.subproblems import site_workers
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Progress

Result = TypeVar("Result")
OVERDRAFT = 1.5
"""How many times its even share of the time a site may take. Most stop well before their share."""


def side_by_side(
    sites: Sequence[str],
    producing_sites: int,
    options: SearchOptions,
    progress: Listener | None,
    solve: Callable[[str, SearchOptions, Listener], Result],
) -> dict[str, Result]:
    """As many at a time as the workers allow. Each site's deadline is a share of the time left to it."""
    at_once = options.workers // site_workers(options.workers, producing_sites)
    cancelled = threading.Event()

    def watch(standing: Progress) -> None:
        if cancelled.is_set():
            raise CancelledError
        if progress:
            progress(standing)

    def solve_one(position: int) -> Result:
        waiting = len(sites) - position
        share = 1.0 if waiting <= at_once else min(OVERDRAFT * at_once / waiting, 2 / 3)
        return solve(sites[position], options.within(share), watch)

    with ThreadPoolExecutor(at_once) as pool:
        try:
            return dict(zip(sites, pool.map(solve_one, range(len(sites))), strict=True))
        finally:
            cancelled.set()
