"""Relax and fix through time, one block of the recipe graph after another."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cascade_planning.enterprise.constraints.production import line_hours
from cascade_planning.enterprise.constraints.site_limits import line_limits
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Indices, Mask, Vector
from cascade_planning.milp.work import Meter
from cascade_planning.search.decomposition import Block, Decomposition
from cascade_planning.search.relax_and_fix import Window, relax_and_fix
from cascade_planning.search.threads import Threads

Tasks = tuple[Indices, Indices]
"""The line tasks to round, and those that are relaxed meanwhile, themselves included."""


def roll(
    search: Search, topology: Topology, relaxation: Solution, threads: Threads, window: Window
) -> Vector | None:
    """Batch counts. None at a dead end, or as soon as the rounding has lost more than the incumbent has."""
    instance, completion = search.instance, search.completion
    rounding = Decomposition(completion.priced, relaxation, capacities(search), topology.column_lead)
    teams = list(_teams(topology, threads.count))
    for done, team in enumerate(teams):
        search.context.note(f"making batches whole, step {done + 1} of {len(teams)}")
        blocks = [_block(search, topology, tasks) for tasks in team]
        if not rounding.round(blocks, threads, PARAMS.rolling_work, window):
            return None
        if done + 1 < len(teams) and relaxation.value - rounding.loss < search.context.incumbent.score:
            return None
    return rounding.x if len(instance.batches) else None


def roll_whole(
    search: Search, topology: Topology, relaxation: Solution, threads: Threads
) -> list[Vector | None]:
    """A small model is one block. Its result depends much on the window, so several are tried."""
    search.context.note("making batches whole")
    matrix = replace(search.completion.priced, integer=search.completion.counts)

    def job(window: Window, meter: Meter) -> Vector | None:
        return relax_and_fix(matrix, relaxation, meter, PARAMS.rolling_work, window, topology.column_lead)

    return threads.run([partial(job, window) for window in PARAMS.windows[: threads.count]])


def capacities(search: Search) -> Mask:
    """The rows of the lines' hours, which product families share."""
    compiled, rows = search.instance.model.compiled, np.zeros(len(search.matrix.row_lower), dtype=bool)
    rows[list(compiled.rows_of(line_hours).values())] = True
    rows[[row for key, row in compiled.rows_of(line_limits).items() if key[0] in ("hours", "wait")]] = True
    return rows


def _block(search: Search, topology: Topology, tasks: Tasks) -> Block:
    instance, (rounded, relaxed) = search.instance, tasks
    materials = np.concatenate([topology.materials[task] for task in relaxed])
    scope = np.isin(instance.line_task, relaxed) | np.isin(instance.material, materials)
    if instance.data.carrying:
        scope |= instance.line_states(relaxed)
    if len(relaxed) == len(instance.line_tasks):
        scope |= instance.line_task < 0
    if search.completion.priced is search.matrix:
        scope |= instance.tax_columns
    scope &= search.matrix.upper > search.matrix.lower
    return Block(search.completion.counts & np.isin(instance.line_task, rounded), scope)


def _teams(topology: Topology, size: int) -> Iterator[list[Tasks]]:
    """Product families that share no intermediate are rounded side by side, the largest last.

    A family that is too large is cut by rounding its most upstream level first, with the rest relaxed.
    What is left of it then falls into smaller families, or is cut again.
    """
    waiting, families = _families(topology, np.arange(len(topology.level))), []
    while waiting:
        family = waiting.pop()
        upstream = topology.level[family] == topology.level[family].min()
        if len(family) < PARAMS.block_tasks.stop or upstream.all():
            families.append(family)
        else:
            yield [(family[upstream], family)]
            waiting += _families(topology, family[~upstream])
    blocks = sorted(_merged(families), key=len)
    for first in range(0, len(blocks), size):
        yield [(tasks, tasks) for tasks in blocks[first : first + size]]


def _families(topology: Topology, tasks: Indices) -> list[Indices]:
    links = sparse.csr_array(topology.feeds[tasks][:, tasks])
    count, labels = connected_components(links, directed=False)
    return [tasks[labels == label] for label in range(count)]


def _merged(families: list[Indices]) -> Iterator[Indices]:
    """Small families go together, in the order of the case, which mostly keeps a line's tasks together."""
    block, least = np.zeros(0, dtype=np.int64), PARAMS.block_tasks.start
    for family in sorted(families, key=min):
        if len(block) >= least and len(block) + len(family) >= 2 * least:
            yield block
            block = block[:0]
        block = np.concatenate([block, family])
    if len(block):
        yield block
