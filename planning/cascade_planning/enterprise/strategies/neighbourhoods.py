"""Neighbourhoods for the enterprise's large neighbourhood search: related tasks over a window of time."""

from random import Random
from typing import NamedTuple

import numpy as np

from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.strategies.topology import Neighbour, Topology
from cascade_planning.milp.matrix import Indices, Mask, Vector

Centre = tuple[int, int]
"""A line task and an interval."""


class Shape(NamedTuple):
    """A kind of neighbourhood."""

    intervals: int
    """The length of its window, for as many tasks as its size then allows."""
    along_lines: float
    """How often the next task is one that shares a line, and not a material, with those chosen."""
    to_the_horizon: bool
    """Whether later stock and flows in use are free too, so that a surplus or a backlog can last."""


SHAPES = (
    Shape(2, 0.2, False),
    Shape(3, 0.7, False),
    Shape(4, 0.1, True),
    Shape(5, 0.6, True),
    Shape(10, 0.2, True),
    Shape(30, 0.3, True),
)


class Neighbourhoods:
    """Each frees the batches of some line tasks in a window, and the flows of all that they take and give."""

    def __init__(self, instance: Instance, topology: Topology, centres: list[Centre] | None = None) -> None:
        """With `centres`, every neighbourhood is round one of them."""
        self._instance, self._topology, self._centres = instance, topology, centres
        v, matrix = instance.variables, instance.matrix
        self._prices = instance.mask(v.markup, v.claim)
        self._orders = instance.mask(v.ordered)
        self._slowing = instance.mask(v.slowing)
        self._movable = matrix.upper > matrix.lower
        self._useful = self._movable
        self.refresh(np.zeros(len(matrix.lower)))

    def refresh(self, x: Vector) -> None:
        """Look again at which purchases are in use."""
        self._useful = self._movable & self._topology.useful(x)

    def choose(self, x: Vector, shape: Shape, size: int, random: Random) -> Mask:
        """About `size` batch counts, and the flows that go with them."""
        instance, stage = self._instance, self._instance.matrix.stage
        first, last = self._windows(shape, size, random)
        free = (stage >= first[instance.line_task]) & (stage <= last[instance.line_task])
        if self._slowing.any():
            free |= self._slowing & self._within(
                self._topology.line[instance.line_task], self._topology.line, first, last
            )
        if instance.data.dated:
            free |= self._line_states(first, last)
        free = (free | self._flows(x, first, last, shape)) & self._useful
        orders = np.flatnonzero(free & self._orders)
        if len(orders) > size:
            materials = sorted(set(instance.material[orders].tolist()))
            chosen = random.sample(materials, max(1, len(materials) * size // len(orders)))
            free[orders] = np.isin(instance.material[orders], chosen)
        return np.asarray(free)

    def _windows(self, shape: Shape, size: int, random: Random) -> tuple[Indices, Indices]:
        """The first and last free interval of each line task."""
        grid, tasks = self._instance.data.grid, len(self._instance.line_tasks)
        task, interval = random.randrange(tasks), random.choice(grid.intervals)
        if self._centres:
            task, interval = random.choice(self._centres)
        length = min(shape.intervals, len(grid.intervals), size)
        lags = self._related(task, max(1, round(size / length)), shape, random)
        length = min(max(length, size // len(lags)), len(grid.intervals))
        start = interval - random.randrange(length)
        first, last = np.full(tasks + 1, grid.count + 1), np.full(tasks + 1, -1)
        for chosen, lag in lags.items():
            first[chosen] = min(max(start + lag, grid.first), grid.count - length + 1)
            last[chosen] = first[chosen] + length - 1
        return first, last

    def _related(self, task: int, count: int, shape: Shape, random: Random) -> dict[int, int]:
        """Connected line tasks, each with the intervals by which its window trails the first one's."""
        topology, lags = self._topology, {task: 0}
        for _ in range(8 * count):
            if len(lags) >= count:
                break
            known = random.choice(list(lags))
            related = topology.neighbours[known]
            if not related or random.random() < shape.along_lines:
                related = [
                    Neighbour(int(other)) for other in np.flatnonzero(topology.line == topology.line[known])
                ]
            other, lag = random.choice(related)
            lags.setdefault(other, lags[known] + lag)
        return lags

    def _line_states(self, first: Indices, last: Indices) -> Mask:
        """A set-up that is carried can last to the horizon. Spare hours matter only near the window."""
        instance, chosen = self._instance, np.flatnonzero(last >= 0)
        states, stage = instance.line_states(chosen), instance.matrix.stage
        if instance.data.carrying:
            return states
        return np.asarray(states & (stage >= first[chosen].min() - 2) & (stage <= last[chosen].max() + 1))

    def _within(self, of_columns: Indices, of_tasks: Indices, first: Indices, last: Indices) -> Mask:
        """The columns whose line has a free task in their interval."""
        opens, closes = np.full(of_tasks.max() + 1, first.max()), np.full(of_tasks.max() + 1, -1)
        np.minimum.at(opens, of_tasks, first)
        np.maximum.at(closes, of_tasks, last)
        stage = self._instance.matrix.stage
        return np.asarray((stage >= opens[of_columns]) & (stage <= closes[of_columns]))

    def _flows(self, x: Vector, first: Indices, last: Indices, shape: Shape) -> Mask:
        instance, topology = self._instance, self._topology
        never = instance.data.grid.count + topology.lead.max() + 2
        opens, closes = np.full(len(topology.lead), never), np.full(len(topology.lead), -never)
        for task in np.flatnonzero(last >= 0):
            touched = topology.materials[task]
            opens[touched] = np.minimum(opens[touched], first[task])
            closes[touched] = np.maximum(closes[touched], last[task])
        stage = instance.matrix.stage
        begun = stage >= (opens - topology.lead - 1)[instance.material]
        soon = stage <= (closes + topology.lead + 1)[instance.material]
        later = self._prices
        if shape.to_the_horizon:
            later = later | (~topology.bought & (topology.inventory | topology.active(x)))
        return np.asarray(begun & (soon | later))
