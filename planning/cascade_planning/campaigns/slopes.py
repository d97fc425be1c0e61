"""Lot sizes from a series of small LPs with no set-ups (slope scaling).

Each LP spreads a changeover's hours and cost over the lot that the last one chose. Small lots grow dear and
vanish, and large ones take their place.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy import sparse

from cascade_planning.campaigns.aims import WEIGHTS
from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run, beyond_the_booked
from cascade_planning.campaigns.model import build
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Lp
from cascade_planning.solver.matrix import Vector

MEMORY = 0.5
LEAST_LOT = 0.5


class Slopes:
    def __init__(self, site: Site, buffer: float) -> None:
        self._site, self._model = site, (model := build(site, buffer, ordered=False))
        self._matrix = model.compile()
        lots = [(line, t, task) for line in site.lines for t in site.intervals for task in line.steps]
        self._columns = np.array([model.column(model.batches[line.name, t][task]) for line, t, task in lots])
        places = {key: row for row, key in enumerate(dict.fromkeys((line.name, t) for line, t, _ in lots))}
        self._rows = np.array([places[line.name, t] for line, t, _ in lots])
        self._free = np.array([model.free_hours(line, t) for line in site.lines for t in site.intervals])
        self._cycles = np.array([min(s.row.cycle_hours for s in line.modes(task)) for line, _, task in lots])
        self._hours, self._costs = np.array([_set_up(line, task) for line, _, task in lots]).T
        self._costs = self._costs * WEIGHTS[site.aim].get("costs", 0)

    def agendas(self, channel: Channel, load: float, rounds: int) -> Iterator[Agenda]:
        """`load` is the share of a line's hours that may be filled."""
        matrix, lots = self._matrix, np.maximum(1.0, self._free[self._rows] / self._cycles / 2)
        for _ in range(rounds):
            entries = self._cycles + self._hours / lots, (self._rows, self._columns)
            hours, gain = sparse.csr_array(entries, (len(self._free), len(matrix.gain))), matrix.gain.copy()
            gain[self._columns] += self._costs / lots
            priced = replace(
                matrix,
                gain=gain,
                rows=sparse.vstack([matrix.rows, hours], format="csr"),
                row_low=np.append(matrix.row_low, np.full(len(self._free), -np.inf)),
                row_high=np.append(matrix.row_high, load * self._free),
            )
            if (x := Lp(priced).solve(channel.left()).x) is None:
                return
            made = np.maximum(0.0, x[self._columns])
            lots = np.where(made > 1e-6, np.maximum(LEAST_LOT, lots**MEMORY * made ** (1 - MEMORY)), lots)
            yield self._agenda(x)

    def _agenda(self, x: Vector) -> Agenda:
        site, model = self._site, self._model
        lines = tuple(beyond_the_booked(site, line, self._runs(line, x)) for line in site.lines)
        bought = (
            (*key, amount) for key, term in model.bought.items() if (amount := model.value(term, x)) > 1e-9
        )
        return Agenda(lines, tuple(bought))

    def _runs(self, line: Line, x: Vector) -> list[Run]:
        """Running totals are rounded. An interval keeps its set-up, and ends on one that the next has."""
        site, model = self._site, self._model
        ahead, counts = dict.fromkeys(line.ways, 0.0), []
        for interval in site.intervals:
            due = {}
            for step, term in model.made(line, interval):
                way = step.row.task, step.mode
                wanted = model.value(term, x) - ahead[way]
                feeds = any(material in site.inputs_here for material in step.outputs)
                if (batches := math.ceil(wanted - (1e-6 if feeds else 0.5))) > 0:
                    due[way] = batches = max(batches, step.row.min_batches)
                ahead[way] = max(0, batches) - wanted
            counts.append(due)
        runs: list[Run] = []
        for interval, due, after in zip(site.intervals, counts, [*counts[1:], {}], strict=True):
            while due:
                last = runs[-1].task if runs else line.last_task
                way = min(due, key=lambda way: (way[0] != last, way in after, line.changeover(last, way[0])))
                runs.append(Run(way[0], due.pop(way), interval, mode=way[1]))
        return runs


def _set_up(line: Line, task: str) -> tuple[float, float]:
    """The mean hours and cost of a changeover into the task."""
    changes = [line.changeover(other, task) for other in line.steps if other != task] or [(0.0, 0.0)]
    step = line.steps[task]
    fill = max(0.0, step.processing - step.row.cycle_hours) * (len(line.steps) > 1)
    return fmean(hours for hours, _ in changes) + fill, fmean(cost for _, cost in changes)
