"""Order a line's batches by a beam search from the horizon back, each as late as its order allows.

It weighs changeovers against holding, and ignores all else. That suits a plant that makes to order in one
stage, and elsewhere is only one more proposal for the dispatcher to judge.
"""

from typing import Any, NamedTuple

import numpy as np

from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Run
from cascade_planning.domain.time_grid import INSTANT

MOST_BATCHES = 400
CHUNK = 4_000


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
        return Beam(*(column[rows] for column in self))


class Backward:
    def __init__(self, site: Site, line: Line, dues: list[list[float]]) -> None:
        self._site, self._tasks, steps = site, list(line.steps), list(line.steps.values())
        self._counts = np.array([len(own) for own in dues], dtype=np.int16)
        self._dues = np.array([[0.0, *own, *[0.0] * (self._counts.max() - len(own))] for own in dues])
        self._hours = np.array([step.row.cycle_hours for step in steps])
        self._holding = np.array(
            [sum(site.stores[m].holding_cost * q for m, q in step.outputs.items()) / 24 for step in steps]
        )
        # The last column is for "nothing follows".
        changes = np.array([[line.changeover(a, b) for b in (*self._tasks, "")] for a in self._tasks])
        self._gaps, self._costs = changes[..., 0], changes[..., 1]
        self._opening = np.array([line.changeover(line.last_task, task)[1] for task in self._tasks])
        latest_first = sorted(
            ((due, task, k) for task, own in enumerate(dues) for k, due in enumerate(own)),
            key=lambda batch: (-batch[0], -self._holding[batch[1]] / self._hours[batch[1]]),
        )
        self._batches = [np.array(column) for column in zip(*latest_first, strict=True)]
        self._salts = np.random.default_rng(0).integers(2**47, size=len(steps) + 2)

    @classmethod
    def of(cls, site: Site) -> list["Backward"]:
        """One for each line. None, unless each order has one task that makes it, from nothing scarce."""
        steps = [step for line in site.lines for step in line.steps.values()]
        made = [material for step in steps for material in step.outputs if material in site.orders]
        if len(made) > len(set(made)) or any(step.inputs for step in steps):
            return []
        dues = [[_dues(site, step) for step in line.steps.values()] for line in site.lines]
        if not all(0 < sum(map(len, own)) <= MOST_BATCHES for own in dues):
            return []
        return [cls(site, line, own) for line, own in zip(site.lines, dues, strict=True)]

    def runs(self, width: int) -> tuple[Run, ...] | None:
        """None if no sequence was found that is on time."""
        horizon, none = np.array([self._site.horizon]), np.array([-1])
        beam, layers = Beam(self._counts[None], none, horizon, horizon, np.zeros(1), none), []
        for _ in range(self._counts.sum()):
            beam = self._unique(self._extended(beam))
            chunks = (beam.only(slice(k, k + CHUNK)) for k in range(0, len(beam.cost), CHUNK))
            promise = beam.cost + np.concatenate([self._still_to_pay(chunk) for chunk in chunks])
            if not len(best := np.argsort(promise)[: min(width, np.isfinite(promise).sum())]):
                return None
            layers.append(beam := beam.only(best))
        row, runs = int(np.argmin(beam.cost + self._opening[beam.task])), []
        for layer in reversed(layers):
            interval = self._site.calendar.first_ending_from(layer.end[row])
            runs.append(Run(self._tasks[layer.task[row]], 1, interval))
            row = layer.parent[row]
        return tuple(runs)

    def _extended(self, beam: Beam) -> Beam:
        parent, task = np.nonzero(beam.left)
        left, after = beam.left[parent], beam.task[parent]
        due = self._dues[task, beam.left[parent, task]]
        end = np.minimum(due, beam.start[parent] - self._gaps[task, after])
        left[np.arange(len(task)), task] -= 1
        cost = beam.cost[parent] + self._costs[task, after] + self._holding[task] * (due - end)
        return Beam(left, task, end - self._hours[task], end, cost, parent)

    def _unique(self, beam: Beam) -> Beam:
        """The cheapest of those that face the same rest."""
        keys = np.column_stack([beam.left, beam.task, beam.start.round()]).astype(np.int64) @ self._salts
        order = np.argsort(beam.cost)
        return beam.only(order[np.unique(keys[order], return_index=True)[1]])

    def _still_to_pay(self, beam: Beam) -> Any:
        """Holding, were the rest packed back with no changeovers. Infinite if that starts too soon."""
        due, task, number = self._batches
        live = number < beam.left.max(axis=0)[task]
        due, task = due[live], task[live]
        waiting = number[live] < beam.left[:, task]
        hours = waiting * self._hours[task]
        later = np.cumsum(hours, axis=1) - hours
        limits = np.minimum(np.where(waiting, due + later, np.inf), beam.start[:, None])
        ends = np.minimum.accumulate(limits, axis=1) - later
        first = np.minimum(beam.start, (ends - hours).min(axis=1, initial=np.inf))
        holding = (waiting * (due - ends)) @ self._holding[task]
        return np.where(first < self._site.calendar.now - INSTANT, np.inf, holding)


def _dues(site: Site, step: Step) -> list[float]:
    """The hour by which each of the task's batches is wanted."""
    stock = {m: sum(s.quantity for s in site.supplies if s.material == m) for m in step.outputs}
    dues: list[float] = []
    for interval in site.intervals:
        for material in stock:
            stock[material] -= sum(orders.due.get(interval, 0.0) for orders in site.orders.get(material, ()))
        while len(dues) <= MOST_BATCHES and any(
            q + len(dues) * step.outputs[m] < -1e-9 for m, q in stock.items()
        ):
            dues.append(site.calendar.end(interval))
    return dues
