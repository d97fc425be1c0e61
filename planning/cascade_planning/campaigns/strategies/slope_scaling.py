"""Lot sizes from a series of small LPs with no set-ups (dynamic slope scaling).

Each LP spreads a changeover's hours and cost over the lot that the last one chose. Small lots grow dear and
vanish, and large ones take their place.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy import sparse

from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run, less_fixed
from cascade_planning.campaigns.model import build
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies.decoding import purchases_in
from cascade_planning.milp import work
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.work import Meter

Way = tuple[str, str]
"""A task and a mode."""


class SlopeScaling:
    """Its arrays have an entry for each line, interval, task and mode. A task's modes share one lot."""

    def __init__(self, site: Site, buffer: float, meter: Meter) -> None:
        self._site, self._meter = site, meter
        self._model = build(CampaignData(site, buffer, sequencing="none"))
        meter.spend(work.building(self._model.compiled.matrix.rows.nnz))
        batches, free_hours = self._model.variables.batches, self._model.data.free_hours
        lines = {line.name: line for line in site.lines}
        row_of = {key: row for row, key in enumerate(free_hours)}
        self._columns = self._model.compiled.columns(batches.values())
        self._rows = np.array([row_of[name, interval] for name, interval, _, _ in batches])
        self._free_hours = np.array(list(free_hours.values()))
        lot_of = {key: lot for lot, key in enumerate(dict.fromkeys(key[:3] for key in batches))}
        self._lots = np.array([lot_of[key[:3]] for key in batches])
        self._cycles = np.array([lines[name].ways[task, mode].cycle for name, _, task, mode in batches])
        set_ups = {(line.name, task): _mean_set_up(line, task) for line in site.lines for task in line.steps}
        self._set_up_hours, costs = np.array([set_ups[name, task] for name, _, task, _ in batches]).T
        self._set_up_scores = site.weights.costs * costs

    def agendas(self, load: float, rounds: int) -> Iterator[Agenda]:
        """One for each LP. `load` is the share of a line's hours that may be filled."""
        lots = np.maximum(1.0, self._free_hours[self._rows] / self._cycles / 2)
        for _ in range(rounds):
            x = solve_lp(self._linearised(lots, load), self._meter).x
            if x is None:
                return
            made = np.bincount(self._lots, np.maximum(0.0, x[self._columns]))[self._lots]
            smoothed = lots**PARAMS.slope_memory * made ** (1 - PARAMS.slope_memory)
            lots = np.where(made > 1e-6, np.maximum(PARAMS.least_lot, smoothed), lots)
            lines = tuple(less_fixed(self._site, line, self._runs(line, x)) for line in self._site.lines)
            yield Agenda(lines, purchases_in(self._model, x))

    def _linearised(self, lots: Vector, load: float) -> Matrix:
        """The model with each batch bearing its share of a set-up, were the lots of these sizes."""
        matrix, count = self._model.compiled.matrix, len(self._free_hours)
        objective = matrix.objective.copy()
        objective[self._columns] += self._set_up_scores / lots
        entries = self._cycles + self._set_up_hours / lots, (self._rows, self._columns)
        hours = sparse.csr_array(entries, (count, len(objective)))
        limited = matrix.with_rows(hours, np.full(count, -np.inf), load * self._free_hours)
        return replace(limited, objective=objective)

    def _runs(self, line: Line, x: Vector) -> list[Run]:
        """An interval keeps its set-up, and ends on one that the next has."""
        lots = self._rounded(line, x)
        runs: list[Run] = []
        for interval, due, following in zip(self._site.intervals, lots, [*lots[1:], {}], strict=True):
            while due:
                last = runs[-1].task if runs else line.last_task
                way = min(
                    due, key=lambda way: (way[0] != last, way in following, line.changeover(last, way[0]))
                )
                runs.append(Run(way[0], due.pop(way), interval, mode=way[1]))
        return runs

    def _rounded(self, line: Line, x: Vector) -> list[dict[Way, int]]:
        """Each interval's lots in whole batches. It is the running totals that are rounded."""
        surplus, lots = dict.fromkeys(line.ways, 0.0), []
        for interval in self._site.intervals:
            due = {}
            for step, variable in self._model.variables.made(line, interval):
                way = step.task, step.mode
                wanted = self._model.value(variable, x) - surplus[way]
                batches = self._whole_batches(step, wanted)
                surplus[way] = batches - wanted
                if batches:
                    due[way] = batches
            lots.append(due)
        return lots

    def _whole_batches(self, step: Step, wanted: float) -> int:
        """A task that feeds another is rounded up, so that the other does not starve."""
        feeds = any(material in self._site.inputs_here for material in step.outputs)
        batches = math.ceil(wanted - (1e-6 if feeds else 0.5))
        return max(batches, step.row.min_batches) if batches > 0 else 0


def _mean_set_up(line: Line, task: str) -> tuple[float, float]:
    """The mean hours and cost of a changeover into the task."""
    changes = [line.changeover(other, task) for other in line.steps if other != task]
    if not changes:
        return 0.0, 0.0
    step = line.steps[task]
    filling = max(0.0, step.processing - step.cycle)
    return fmean(hours for hours, _ in changes) + filling, fmean(cost for _, cost in changes)
