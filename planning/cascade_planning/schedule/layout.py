"""Which batch sits in which slots: all that a search needs to remember of a solution."""

from typing import NamedTuple

import numpy as np

from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.variables import UnitVariables

RUNNING = -1
"""The first event of a batch that is already running."""
EMPTY = 1e-7
"""A batch no larger than this is no batch."""


class Placement(NamedTuple):
    """A batch's unit, by its number, and the events at which it starts and ends."""

    unit: int
    task: str
    first: int
    last: int


class Layout(NamedTuple):
    """A schedule without its sizes and hours."""

    slots: int
    placements: tuple[Placement, ...]

    def widened(self, after: int) -> "Layout":
        """With an empty event after this one."""
        moved = []
        for unit, task, first, last in self.placements:
            moved.append(Placement(unit, task, first + (first > after), last + (last > after)))
        return Layout(self.slots + 1, tuple(moved))

    def extended(self, slots: int) -> "Layout":
        """With empty events before the last, up to this slot count."""
        layout = self
        while layout.slots < slots:
            layout = layout.widened(layout.slots - 1)
        return layout

    def compacted(self, spare: int) -> "Layout":
        """Without the events at which no batch starts or ends, once there are more than `spare` of them."""
        used = {0, self.slots}
        for placement in self.placements:
            used.update((max(0, placement.first), placement.last))
        if self.slots + 1 - len(used) <= spare:
            return self
        new = {RUNNING: RUNNING} | {event: index for index, event in enumerate(sorted(used))}
        moved = [Placement(unit, task, new[first], new[last]) for unit, task, first, last in self.placements]
        return Layout(len(used) - 1, tuple(moved))


def layout_of(model: SlotModel, x: Vector) -> Layout:
    """The layout of a solution."""
    placements = []
    for unit in model.variables.units:
        for first, task in _batches_started(model, unit, x):
            later = range(max(first, 0) + 1, model.slots + 1)
            last = next(event for event in later if model.value(unit.ends[event][task], x) > 0.5)
            placements.append(Placement(unit.number, task, first, last))
    return Layout(model.slots, tuple(placements))


def _batches_started(model: SlotModel, unit: UnitVariables, x: Vector) -> list[tuple[int, str]]:
    started = [(RUNNING, unit.data.running.task)] if unit.data.running else []
    for k in range(model.slots):
        for task, starts in unit.starts[k].items():
            if model.value(starts, x) > 0.5 and model.value(unit.size_in[k][task], x) > EMPTY:
                started.append((k, task))
    return started


def fixed_to(model: SlotModel, layout: Layout, free: Mask | None = None) -> Matrix:
    """The model with its batches placed as in `layout`, except in the free columns."""
    x = np.where(model.placing & ~model.starts, 1.0, 0.0)
    for number, task, first, last in layout.placements:
        unit = model.variables.units[number]
        x[model.compiled.columns(unit.idle[max(first, 0) : last])] = 0
        if first != RUNNING:
            x[model.compiled.column(unit.starts[first][task])] = 1
    return model.matrix.fixed(model.placing if free is None else model.placing & ~free, x)
