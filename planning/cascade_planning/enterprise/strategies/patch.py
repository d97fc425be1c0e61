"""The part of the model that a change may move.

A patch is the chain that leads to some materials, over the time that their goods are on the way. Its
models are a tenth of the whole or less.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from cascade_planning.enterprise.data.lead_times import soonest
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.instance import Instance
from cascade_planning.milp.matrix import Mask, Vector
from cascade_schemas.negotiation import Focus

BEFORE, AFTER = 3, 2
"""Intervals round a change, beyond those that lead times ask for."""
IN_USE = 1e-9


class Patch(NamedTuple):
    """Some tasks, with all that they take and give."""

    materials: frozenset[str]
    tasks: frozenset[str]
    window: range

    def widened(self, intervals: int) -> "Patch":
        """At both ends."""
        return self._replace(window=range(self.window.start - intervals, self.window.stop + intervals))


def patches(data: Network, foci: Iterable[Focus]) -> list[Patch]:
    """In the order of time. One that lies within another's chain, at about its time, joins it."""
    leads, grid, found = lead_times(data), data.grid, []
    for focus in foci:
        if focus.material in data.materials and focus.last >= grid.first:
            start = max(grid.first, focus.first - leads.get(focus.material, 0) - BEFORE)
            found.append(
                upstream(data, [focus.material], range(start, min(grid.count, focus.last + AFTER) + 1))
            )
    kept: list[Patch] = []
    for patch in sorted(found, key=lambda patch: -len(patch.materials)):
        for number, other in enumerate(kept):
            start, stop = (
                min(patch.window.start, other.window.start),
                max(patch.window.stop, other.window.stop),
            )
            if patch.materials <= other.materials and stop - start <= len(patch.window) + len(other.window):
                kept[number] = other._replace(window=range(start, stop))
                break
        else:
            kept.append(patch)
    return sorted(kept, key=lambda patch: patch.window.start)


def lead_times(data: Network) -> dict[str, int]:
    """By material, the intervals from the first purchase until it can be at the furthest of its places."""
    leads: dict[str, int] = {}
    for (_, material), route in soonest(data, ()).items():
        leads[material] = max(leads.get(material, 0), route.interval - data.grid.first)
    return leads


def upstream(data: Network, materials: Collection[str], window: range) -> Patch:
    """The chain that leads to some materials."""
    made = {row.task for row in data.case.line_tasks}
    needed, tasks = set(materials), set[str]()
    while more := {task for task in made if needed & data.outputs[task].keys()} - tasks:
        tasks |= more
        needed |= {material for task in more for material in data.inputs[task]}
    given = {material for task in tasks for material in data.outputs[task]}
    return Patch(frozenset(needed | given), frozenset(tasks), window)


def downstream(data: Network, materials: Collection[str]) -> set[str]:
    """These materials, and the main outputs of all that is made from them."""
    made, found = {row.task for row in data.case.line_tasks}, set(materials)
    while more := {data.main_output(task) for task in made if found & data.inputs[task].keys()} - found:
        found |= more
    return found


def share_of_the_plan(data: Network, found: Iterable[Patch]) -> float:
    """Of all the pairs of a task and an interval."""
    cells = {(task, t) for patch in found for task in patch.tasks for t in patch.window}
    return len(cells) / max(1, len({row.task for row in data.case.line_tasks}) * len(data.grid.intervals))


class PatchColumns:
    """Finds the columns of patches."""

    def __init__(self, instance: Instance) -> None:
        self._instance, v = instance, instance.variables
        self._lots = instance.mask(v.sent, v.ordered, v.used, v.sold)
        self._slowing, self._prices = instance.mask(v.slowing), instance.mask(v.markup, v.claim)

    def flows(self, patch: Patch, x: Vector) -> Mask:
        """All that its goods could do in the window. After it they stay in stock or go the ways of `x`."""
        instance, stage = self._instance, self._instance.matrix.stage
        numbers = [number for number, name in enumerate(instance.data.materials) if name in patch.materials]
        open_ways = (stage < patch.window.stop) | ~self._lots | (x > IN_USE)
        goods = np.isin(instance.material, numbers) & open_ways
        return np.asarray((goods | instance.tax_columns | self._prices) & (stage >= patch.window.start - 1))

    def batches(self, patch: Patch, until: int) -> Mask:
        """From the window's start. Other tasks on the same lines may run faster or slower."""
        instance, stage = self._instance, self._instance.matrix.stage
        rows = instance.line_tasks
        lines = {(row.site, row.line) for row in rows if row.task in patch.tasks}
        own = np.array([*(row.task in patch.tasks for row in rows), False])[instance.line_task]
        beside = np.array([*((row.site, row.line) in lines for row in rows), False])[instance.line_task]
        return np.asarray((own | (beside & self._slowing)) & (stage >= patch.window.start) & (stage < until))
