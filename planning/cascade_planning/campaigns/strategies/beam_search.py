"""Order a line's batches by a beam search from the horizon back, each as late as its order allows.

It weighs changeovers against holding, and ignores all else. That suits a plant that makes to order in one
stage, and elsewhere is only one more proposal for the dispatcher to judge.
"""

from typing import Any, NamedTuple

import numpy as np

from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Run
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.milp.work import Meter

CHUNK = 400
"""Partial sequences that are estimated at once, few enough to stay in the processor's cache."""


class Beam(NamedTuple):
    """Partial sequences, one in each row. All have placed the same number of batches."""

    left: Any
    """Batches still to place, by task."""
    task: Any
    """Of the earliest batch placed, with its start and its end."""
    start: Any
    end: Any
    cost: Any
    parent: Any

    def only(self, rows: Any) -> "Beam":
        """These rows of it."""
        return Beam(*(column[rows] for column in self))


def beam_searches(site: Site, meter: Meter) -> list["BeamSearch"]:
    """One for each line. There are none, unless each order has one task that makes it from nothing scarce."""
    steps = [step for line in site.lines for step in line.steps.values()]
    made = [material for step in steps for material in step.outputs if material in site.orders]
    if len(made) > len(set(made)) or site.inputs_here:
        return []
    searches = []
    for line in site.lines:
        due_hours = [_due_hours(site, step) for step in line.steps.values()]
        if not 0 < sum(map(len, due_hours)) <= PARAMS.beam_batches:
            return []
        searches.append(BeamSearch(site, line, due_hours, meter))
    return searches


class BeamSearch:
    """For one line. `due_hours` has, for each of its tasks, the hour by which each batch is wanted."""

    def __init__(self, site: Site, line: Line, due_hours: list[list[float]], meter: Meter) -> None:
        self._site, self._meter, self._tasks = site, meter, list(line.steps)
        self._counts = np.array([len(hours) for hours in due_hours], dtype=np.int16)
        self._due = np.zeros((len(due_hours), self._counts.max() + 1))
        """By task, and the count of its batches that are still to place."""
        for task, hours in enumerate(due_hours):
            self._due[task, 1 : len(hours) + 1] = hours
        self._cycles = np.array([step.cycle for step in line.steps.values()])
        self._holding = np.array([_hourly_holding(site, step) for step in line.steps.values()])
        # The last column is for "nothing follows".
        changes = np.array([[line.changeover(a, b) for b in (*self._tasks, "")] for a in self._tasks])
        self._changeover_hours, self._changeover_costs = changes[..., 0], changes[..., 1]
        self._opening_costs = np.array([line.changeover(line.last_task, task)[1] for task in self._tasks])
        self._batches = self._latest_first(due_hours)
        self._hash_weights = np.random.default_rng(0).integers(2**47, size=len(self._tasks) + 2)

    def runs(self, width: int) -> tuple[Run, ...] | None:
        """The cheapest sequence found, or None if none is on time."""
        horizon, nothing = np.array([self._site.horizon]), np.array([-1])
        beam, layers = Beam(self._counts[None], nothing, horizon, horizon, np.zeros(1), nothing), []
        for _ in range(self._counts.sum()):
            beam = self._most_promising(self._undominated(self._extended(beam)), width)
            if not len(beam.cost) or self._meter.stopped():
                return None
            layers.append(beam)
        row, runs = int(np.argmin(beam.cost + self._opening_costs[beam.task])), []
        for layer in reversed(layers):
            interval = self._site.calendar.first_ending_from(layer.end[row])
            runs.append(Run(self._tasks[layer.task[row]], 1, interval))
            row = layer.parent[row]
        return tuple(runs)

    def _latest_first(self, due_hours: list[list[float]]) -> list[Any]:
        """Every batch's due hour, task and number. Of those due together, the dearest to hold goes latest."""
        batches = []
        for task, hours in enumerate(due_hours):
            batches += [(due, task, number) for number, due in enumerate(hours)]
        batches.sort(key=lambda batch: (-batch[0], -self._holding[batch[1]] / self._cycles[batch[1]]))
        return [np.array(column) for column in zip(*batches, strict=True)]

    def _extended(self, beam: Beam) -> Beam:
        """Each sequence with each task that it could place next."""
        parent, task = np.nonzero(beam.left)
        self._meter.spend(PARAMS.work.beam_step + PARAMS.work.beam_node * len(task))
        left, after = beam.left[parent], beam.task[parent]
        due = self._due[task, beam.left[parent, task]]
        end = np.minimum(due, beam.start[parent] - self._changeover_hours[task, after])
        left[np.arange(len(task)), task] -= 1
        cost = beam.cost[parent] + self._changeover_costs[task, after] + self._holding[task] * (due - end)
        return Beam(left, task, end - self._cycles[task], end, cost, parent)

    def _undominated(self, beam: Beam) -> Beam:
        """The cheapest of those that face the same rest."""
        states = np.column_stack([beam.left, beam.task, beam.start.round()]).astype(np.int64)
        hashes, order = states @ self._hash_weights, np.argsort(beam.cost, kind="stable")
        return beam.only(order[np.unique(hashes[order], return_index=True)[1]])

    def _most_promising(self, beam: Beam, width: int) -> Beam:
        chunks = [beam.only(slice(first, first + CHUNK)) for first in range(0, len(beam.cost), CHUNK)]
        estimates = beam.cost + np.concatenate([self._cost_to_go(chunk) for chunk in chunks])
        return beam.only(np.argsort(estimates, kind="stable")[: min(width, np.isfinite(estimates).sum())])

    def _cost_to_go(self, beam: Beam) -> Any:
        """Holding, were the rest packed back with no changeovers. Infinite if that starts too soon."""
        due, task, number = self._batches
        live = number < beam.left.max(axis=0)[task]
        due, task = due[live], task[live]
        waiting = number[live] < beam.left[:, task]
        self._meter.spend(PARAMS.work.beam_cell * waiting.size)
        hours = waiting * self._cycles[task]
        later = np.cumsum(hours, axis=1) - hours
        limits = np.minimum(np.where(waiting, due + later, np.inf), beam.start[:, None])
        ends = np.minimum.accumulate(limits, axis=1) - later
        first = np.minimum(beam.start, (ends - hours).min(axis=1, initial=np.inf))
        holding = (waiting * (due - ends)) @ self._holding[task]
        return np.where(first < self._site.calendar.now - INSTANT, np.inf, holding)


def _hourly_holding(site: Site, step: Step) -> float:
    return sum(site.stores[m].holding_cost * quantity for m, quantity in step.outputs.items()) / 24


def _due_hours(site: Site, step: Step) -> list[float]:
    """The hour by which each of the task's batches is wanted. It stops counting once there are too many."""
    stock = {
        m: sum(supply.quantity for supply in site.supplies if supply.material == m) for m in step.outputs
    }
    hours: list[float] = []
    for interval in site.intervals:
        for material in stock:
            stock[material] -= sum(demand.due.get(interval, 0.0) for demand in site.orders.get(material, ()))
        while len(hours) <= PARAMS.beam_batches and any(level < -1e-9 for level in stock.values()):
            hours.append(site.calendar.end(interval))
            for material, quantity in step.outputs.items():
                stock[material] += quantity
    return hours
