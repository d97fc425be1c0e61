"""Rough first sequences: run the plant forward, each free unit taking the task furthest behind its quota."""

import heapq
from collections.abc import Mapping
from random import Random

from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.annealing.shop import Assignment, Batch, Sequence, Shop


def dispatched(shop: Shop, quotas: Mapping[str, float], random: Random) -> list[Sequence]:
    """`quotas` are the amounts of each task that the workload bound makes."""
    dispatcher = _Dispatcher(shop, quotas, random)
    sequences: list[Sequence] = [[] for _ in shop.assignments]
    running: list[tuple[float, int]] = []
    now, idle = 0.0, set(range(len(sequences)))
    for _ in range(PARAMS.most_dispatched):
        for unit in random.sample(sorted(idle), len(idle)):
            batch = dispatcher.start(unit, now, can_wait=bool(running))
            if batch:
                sequences[unit].append(batch)
                heapq.heappush(running, (batch.unloads, unit))
                idle.remove(unit)
        if not running:
            break
        now, unit = heapq.heappop(running)
        dispatcher.finish(sequences[unit][-1])
        idle.add(unit)
    return sequences


class _Dispatcher:
    """A dispatching rule whose weights are drawn at random, and the stock as it runs."""

    def __init__(self, shop: Shop, quotas: Mapping[str, float], random: Random) -> None:
        self._shop, self._random = shop, random
        # Quotas ignore the time that goods take to pass through, and the LP can shrink batches to fit.
        spread = random.choice((0.0, 0.3, 0.8))
        self._quotas = {task: quota * (1 + random.uniform(0, spread)) for task, quota in quotas.items()}
        self._horizon = shop.plant.horizon * (1 + random.uniform(0, spread) * (not shop.fixed_sizes))
        self._fill = 1 - random.uniform(0, spread) ** 0.7
        self._worth_starting = random.uniform(0.2, 0.9)
        self._changeover_weight = 2 * random.random()
        self._stock = {material: tank.opening for material, tank in shop.tanks.items()}
        self._in_process = dict.fromkeys(shop.tanks, 0.0)
        self._done = dict.fromkeys(quotas, 0.0)
        self._last_task = [""] * len(shop.assignments)

    def start(self, unit: int, now: float, can_wait: bool) -> Batch | None:
        """The unit's next batch. While others run it `can_wait` for more input, or for room."""
        changeovers, options = self._shop.plant.units[unit].changeovers, []
        for assignment in self._shop.assignments[unit]:
            gap = changeovers.get((self._last_task[unit], assignment.task), 0.0)
            size = self._size(assignment, now + gap, can_wait)
            if size:
                options.append((self._progress(assignment, size, gap), size, gap, assignment))
        if not options:
            return None
        _, size, gap, assignment = min(options, key=lambda option: option[0])
        self._done[assignment.task] += size
        self._last_task[unit] = assignment.task
        for material, ratio in assignment.inputs:
            self._stock[material] -= ratio * size
        for material, ratio in assignment.outputs:
            self._in_process[material] += ratio * size
        return Batch(assignment, now + gap, now + gap + assignment.hours(size) + 1e-5, size)

    def finish(self, batch: Batch) -> None:
        for material, ratio in batch.assignment.outputs:
            self._in_process[material] -= ratio * batch.size
            self._stock[material] += ratio * batch.size

    def _size(self, assignment: Assignment, start: float, can_wait: bool) -> float:
        """That of a batch that is worth starting, or zero."""
        left = self._quotas[assignment.task] - self._done[assignment.task]
        if left <= 1e-7:
            return 0.0
        wanted = max(min(self._fill * assignment.max_size, left), assignment.min_size)
        size = min([wanted, *(self._stock[material] / ratio for material, ratio in assignment.inputs)])
        if size < max(assignment.min_size - 1e-9, 1e-6):
            return 0.0
        if can_wait and (size < self._worth_starting * wanted or not self._has_room(assignment)):
            return 0.0
        in_time = self._shop.minimises_makespan or start + assignment.hours(size) <= self._horizon
        return size if in_time else 0.0

    def _progress(self, assignment: Assignment, size: float, gap: float) -> float:
        """The share of its quota that a task has made, with noise, and more if it needs a changeover."""
        noise = self._random.random() + self._changeover_weight * gap / max(assignment.hours(size), 1e-6)
        return (self._done[assignment.task] + noise * assignment.max_size) / self._quotas[assignment.task]

    def _has_room(self, assignment: Assignment) -> bool:
        """Roughly: what is on its way may be drawn on meanwhile, or wait in its unit."""
        for material, _ in assignment.outputs:
            capacity = self._shop.tanks[material].capacity
            if capacity is not None and self._stock[material] + 0.5 * self._in_process[material] > capacity:
                return False
        return True
