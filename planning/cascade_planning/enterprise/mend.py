"""The job that answers a few changes of demand within a `Patch`."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle

import numpy as np

from cascade_planning.enterprise.adjust import last_batches
from cascade_planning.enterprise.patch import Change
from cascade_planning.enterprise.search import Search
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Lp, solve_mip
from cascade_planning.solver.matrix import Vector
from cascade_planning.solver.neighbourhoods import Neighbourhoods
from cascade_planning.solver.rolling import pulling_dive
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


def mend(channel: Channel, case: Case, last: EnterprisePlan, changes: list[Change], seconds: float) -> None:
    """New flows for the last batches. Then more batches all along the chain, or others near the changes."""
    began = time.monotonic()
    search = Search(channel, case, last, changes)
    matrix, (known, x) = search.matrix, last_batches(search)
    channel.note("adjusting the last plan")
    start = solve_mip(matrix.pinned(known, x), channel.left(), gap=1e-4, small=True).x
    # A slow machine gets longer, or it would publish the old batches.
    brief = Channel(lambda _: None, min(max(seconds, 0.6 * (time.monotonic() - began)), channel.left()))
    more = replace(matrix, low=np.where(known, x, matrix.low))
    with ThreadPoolExecutor(1) as thread:
        pulled = thread.submit(pulling_dive, brief, Lp(more), more)
        if start is not None:
            # It is often the best, and is audited while the search goes on.
            search.offer(start)
        found = [None if start is None else _nearby(search, brief, start, changes), pulled.result()]
    if (best := max((x for x in found if x is not None), key=matrix.value, default=None)) is not None:
        search.offer(best)


def _nearby(search: Search, channel: Channel, x: Vector, changes: list[Change]) -> Vector:
    model, parts, stale = search.model, Neighbourhoods(search.matrix, seed=0), 0
    shorts = [model.column(short) for change in changes for _, short in model.short.get(change, ())]
    for centre in cycle([*shorts, None]):
        if channel.stopped() or stale > 3 * (len(changes) + 1):
            break
        better = parts.step(channel, x, around=centre)
        x, stale = better, stale + 1 if better is x else 0
    return x
