"""Which batch sits in which slots: all that the search needs to remember of a schedule."""

from typing import NamedTuple

import numpy as np

from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.model import build
from cascade_planning.schedule.variables import Kind
from cascade_planning.solver.highs import polished, solve_mip
from cascade_planning.solver.matrix import Mask, Matrix, Vector

RUNNING = -1
EMPTY = 1e-7


class Place(NamedTuple):
    unit: int
    task: str
    first: int
    """The event at which it starts, or `RUNNING`."""
    last: int


class Layout(NamedTuple):
    slots: int
    places: tuple[Place, ...]

    def widened(self, after: int) -> "Layout":
        """With an empty event after this one."""
        moved = (
            p._replace(first=p.first + (p.first > after), last=p.last + (p.last > after)) for p in self.places
        )
        return Layout(self.slots + 1, tuple(moved))

    def compacted(self, spare: int) -> "Layout":
        """Without the events at which no batch starts or ends, once there are more than `spare` of them."""
        events = sorted({0, self.slots, *(k for place in self.places for k in place[2:] if k >= 0)})
        if self.slots + 1 - len(events) <= spare:
            return self
        new = {RUNNING: RUNNING} | {event: index for index, event in enumerate(events)}
        return Layout(
            len(events) - 1, tuple(p._replace(first=new[p.first], last=new[p.last]) for p in self.places)
        )


class Grid:
    """The model for one slot count, and the way between its solutions and layouts."""

    def __init__(self, plant: Plant, slots: int, kind: Kind) -> None:
        self.model = model = build(plant, slots, kind)
        self.matrix = model.compile()
        self.placing: Mask = self.matrix.integer & (self.matrix.group >= 0)
        self.starts = np.zeros_like(self.placing)
        self.starts[
            [model.column(v) for unit in model.units for flags in unit.starts for v in flags.values()]
        ] = True

    def layout(self, x: Vector) -> Layout:
        model, places = self.model, []
        for unit in model.units:
            opened = [(RUNNING, unit.unit.running.task)] if unit.unit.running else []
            for k, sizes in enumerate(unit.size_in):
                started = (task for task, flag in unit.starts[k].items() if model.value(flag, x) > 0.5)
                opened += [(k, task) for task in started if model.value(sizes[task], x) > EMPTY]
            for first, task in opened:
                events = range(max(first, 0) + 1, model.slots + 1)
                last = next(k for k in events if model.value(unit.ends[k][task], x) > 0.5)
                places.append(Place(unit.number, task, first, last))
        return Layout(model.slots, tuple(places))

    def holding(self, layout: Layout, free: Mask | None = None) -> Matrix:
        """The model with its batches placed as in `layout`, except in the free columns."""
        model = self.model
        x = np.where(self.placing & ~self.starts, 1.0, 0.0)
        for number, task, first, last in layout.places:
            unit = model.units[number]
            x[[model.column(unit.idle[k]) for k in range(max(first, 0), last)]] = 0
            if first != RUNNING:
                x[model.column(unit.starts[first][task])] = 1
        return self.matrix.pinned(self.placing if free is None else self.placing & ~free, x)

    def tidied(self, x: Vector, seconds: float) -> Vector:
        """As good as `x`, with no batch that is not needed, none larger than needed, and none late."""
        model, matrix = self.model, self.matrix
        gain = np.where(self.starts, -1.0, 0.0)
        for unit in model.units:
            for sizes in unit.size_in:
                for task, size in sizes.items():
                    gain[model.column(size)] = -0.1 / unit.unit.operations[task].most
        gain[[model.column(time) for time in model.times]] = -0.01 / model.horizon
        # Branch and bound leans on its tolerances, and leaves hour 53.999999 where an LP gives 54.
        x = x if (exact := polished(matrix, x, seconds)) is None else exact
        ties = matrix.pinned(self.starts & (x < 0.5), x).tie_break(x, gain)
        tidier = solve_mip(ties, seconds, x, gap=1e-4).x
        exact = None if tidier is None else polished(ties, tidier, seconds)
        return x if exact is None else exact

    def shortfall(self, x: Vector) -> float:
        return sum(self.model.value(short, x) for short in self.model.short)
