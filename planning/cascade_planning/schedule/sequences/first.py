"""Rough first sequences: run the plant forward, each free unit taking the task furthest behind its quota."""

import heapq
from random import Random

from cascade_planning.schedule.sequences.shop import Batch, Sequences, Shop, Way

MOST_BATCHES = 2_000


def simulated(shop: Shop, quotas: dict[str, float], random: Random) -> Sequences:
    """`quotas` are the amounts of each task that the workload bound makes."""
    floor, sequences = _Floor(shop, quotas, random), [list[Batch]() for _ in shop.ways]
    running: list[tuple[float, int]] = []
    now, idle = 0.0, set(range(len(shop.ways)))
    for _ in range(MOST_BATCHES):
        for unit in random.sample(sorted(idle), len(idle)):
            if batch := floor.begun(unit, now, patient=bool(running)):
                sequences[unit].append(batch)
                heapq.heappush(running, (batch.unloads, unit))
                idle.remove(unit)
        if not running:
            break
        now, unit = heapq.heappop(running)
        floor.end(sequences[unit][-1])
        idle.add(unit)
    return sequences


class _Floor:
    def __init__(self, shop: Shop, quotas: dict[str, float], random: Random) -> None:
        self._shop, self._random = shop, random
        # Quotas ignore the time that goods take to pass through, and the LP can shrink batches to fit.
        spread = random.choice((0.0, 0.3, 0.8))
        self._quotas = {task: q * (1 + random.uniform(0, spread)) for task, q in quotas.items()}
        self._horizon = shop.plant.horizon * (1 + random.uniform(0, spread) * (not shop.fixed_sizes))
        self._fill = 1 - random.uniform(0, spread) ** 0.7
        self._stock = {material: tank.opening for material, tank in shop.tanks.items()}
        self._coming = dict.fromkeys(shop.tanks, 0.0)
        self._done = dict.fromkeys(quotas, 0.0)
        self._worth_starting, self._loyalty = random.uniform(0.2, 0.9), random.random()
        self._last = [""] * len(shop.ways)

    def begun(self, unit: int, now: float, patient: bool) -> Batch | None:
        shop, options = self._shop, []
        for way in shop.ways[unit]:
            op, quota = way.operation, self._quotas[way.task]
            if (left := quota - self._done[way.task]) <= 1e-7:
                continue
            wanted = max(min(self._fill * op.most, left), op.least)
            size = min([wanted, *(self._stock[m] / ratio for m, ratio in way.takes)])
            gap = shop.plant.units[unit].gaps.get((self._last[unit], way.task), 0.0)
            fits = shop.makespan or now + gap + way.hours(size) <= self._horizon
            enough = size >= max(op.least - 1e-9, 1e-6, patient * self._worth_starting * wanted)
            if fits and enough and (not patient or self._has_room(way)):
                noise = self._random.random() + 2 * self._loyalty * gap / max(way.hours(size), 1e-6)
                options.append(((self._done[way.task] + noise * op.most) / quota, size, gap, way))
        if not options:
            return None
        _, size, gap, way = min(options, key=lambda option: option[0])
        self._done[way.task] += size
        self._last[unit] = way.task
        for material, ratio in way.takes:
            self._stock[material] -= ratio * size
        for material, ratio in way.gives:
            self._coming[material] += ratio * size
        return Batch(way, now + gap, now + gap + way.hours(size) + 1e-5, size)

    def end(self, batch: Batch) -> None:
        for material, ratio in batch.way.gives:
            self._coming[material] -= ratio * batch.size
            self._stock[material] += ratio * batch.size

    def _has_room(self, way: Way) -> bool:
        """Roughly: what is on its way may be drawn on meanwhile, or wait in its unit."""
        rooms = ((m, self._shop.tanks[m].capacity) for m, _ in way.gives)
        return all(room is None or self._stock[m] + 0.5 * self._coming[m] <= room for m, room in rooms)
