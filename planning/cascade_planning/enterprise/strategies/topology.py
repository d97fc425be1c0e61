"""How the line tasks, the materials and the model's columns hang together."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cascade_planning.enterprise.instance import Instance
from cascade_planning.milp.matrix import Indices, Mask, Vector

TOLERANCE = 1e-7
MOST_LEGS = 4


class Neighbour(NamedTuple):
    """A related line task, and by how many intervals its batches trail."""

    task: int
    lag: int = 0


class Topology:
    """Line tasks and materials are known by their numbers. `NO_TAG` indexes a spare last entry."""

    def __init__(self, instance: Instance, guide: Vector) -> None:
        """`guide` is a solution, perhaps of the relaxation. What it buys shows which purchases matter."""
        self._instance, self._guided = instance, guide > TOLERANCE
        data, rows, v = instance.data, instance.line_tasks, instance.variables
        numbers = {material: number for number, material in enumerate(data.materials)}
        self.materials = [
            np.array([numbers[m] for m in (*data.inputs[row.task], *data.outputs[row.task])], dtype=np.int64)
            for row in rows
        ]
        """What each line task takes and gives."""
        self.level = np.array([data.level[row.task] for row in rows], dtype=np.int64)
        lines = {line: number for number, line in enumerate(data.lines)}
        self.line = np.array([*(lines[row.site, row.line] for row in rows), len(lines)], dtype=np.int64)
        self.makers: defaultdict[str, list[int]] = defaultdict(list)
        for number, row in enumerate(rows):
            for material in data.outputs[row.task]:
                self.makers[material].append(number)
        self.neighbours = self._neighbours()
        """The line tasks that feed each one, are fed by it or can stand in for it."""
        self.feeds = np.zeros((len(rows), len(rows)), dtype=bool)
        for number, neighbours in enumerate(self.neighbours):
            self.feeds[number, [neighbour.task for neighbour in neighbours]] = True
        self.lead = self._lead_times()
        """By material, the intervals that its longest way through the network takes."""
        self.column_lead = self.lead[instance.material]
        bought = [material not in self.makers for material in data.materials]
        self.bought = np.array([*bought, False])[instance.material]
        """The columns of materials that no task makes."""
        self.inventory = instance.mask(v.inventory)
        self._goods = instance.mask(v.inventory, v.sent)
        self._lumpy = np.isin(instance.material, instance.material[instance.columns(v.ordered)])

    def active(self, x: Vector) -> Mask:
        """The columns that are in use, in `x` or in the guide."""
        return np.asarray((x > TOLERANCE) | self._guided)

    def useful(self, x: Vector) -> Mask:
        """All the columns but those that could only buy early or from a worse source.

        What is left of most purchases is a chain that presolve folds into the cost of a batch.
        """
        instance, active = self._instance, self.active(x)
        stage, held = instance.matrix.stage, self.inventory & active
        until = np.zeros(len(self.lead), dtype=np.int64)
        np.maximum.at(until, instance.material[held], stage[held])
        until = np.maximum(until, self.lead + instance.data.grid.first)
        early = self.inventory & (stage <= until[instance.material] + 1)
        in_use = np.zeros(len(instance.data.lanes) + 1, dtype=bool)
        in_use[instance.lane[active]] = True
        usual_lane = in_use[instance.lane] & ~self.inventory
        return np.asarray(~(self.bought & self._goods) | early | usual_lane | self._lumpy)

    def _neighbours(self) -> list[list[Neighbour]]:
        data, rows = self._instance.data, self._instance.line_tasks
        neighbours: list[list[Neighbour]] = [[] for _ in rows]
        twins = defaultdict(list)
        for number, row in enumerate(rows):
            twins[row.task].append(number)
        for number, row in enumerate(rows):
            neighbours[number] += [Neighbour(twin) for twin in twins[row.task] if twin != number]
            for material in data.inputs[row.task]:
                for maker in self.makers.get(material, ()):
                    lane = data.lanes.get((rows[maker].site, row.site, material))
                    lag = data.timing.lag(lane) if lane else 0
                    lag += data.timing.typical - data.timing.taken(row, material, data.timing.typical)
                    neighbours[number].append(Neighbour(maker, -lag))
                    neighbours[maker].append(Neighbour(number, lag))
        return neighbours

    def _lead_times(self) -> Indices:
        data = self._instance.data
        reached: defaultdict[tuple[str, str], int] = defaultdict(int)
        longest = dict.fromkeys(data.materials, 0)
        for _ in range(MOST_LEGS):
            before = reached.copy()
            for (origin, destination, material), lane in data.lanes.items():
                lead = before[origin, material] + data.timing.lag(lane)
                reached[destination, material] = max(reached[destination, material], lead)
                longest[material] = max(longest[material], lead)
        at = data.timing.typical
        waits = dict.fromkeys(longest, 0)
        for row in self._instance.line_tasks:
            for material in data.inputs[row.task]:
                waits[material] = max(waits[material], at - data.timing.taken(row, material, at))
            for material in data.outputs[row.task]:
                waits[material] = max(waits[material], data.timing.stocked(row, material, at) - at)
        return np.array([*(longest[material] + waits[material] for material in longest), 0], dtype=np.int64)
