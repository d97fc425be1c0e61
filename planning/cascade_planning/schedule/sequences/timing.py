"""The best sizes and hours for given sequences, by an LP.

A tank's stock and its room are each a pool that some transfers draw on and others fill. Each draw relies on
the first so many fills: they must come no later, and cover it with all the draws before it. Batch `i` has
the columns `3i` for loading, `3i + 1` for unloading and `3i + 2` for its size.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import accumulate
from random import Random

from cascade_planning.schedule.sequences.shop import Batch, Sequences, Shop
from cascade_planning.solver.highs import Rows, TinyLp

SCALE = 1_000.0
"""What a good schedule costs or earns in the LP, so that the solver's tolerances mean the same everywhere."""
MISS = 3 * SCALE
TIE, DUST, BINDS = 1e-6, 1e-7, 2e-3
Transfer = tuple[float, int, float]
"""Its hour, its column, and its amount per unit of size."""


@dataclass
class Timed:
    sequences: Sequences
    score: float
    sound: bool
    """It ends in time and covers all demand."""
    end: float
    stay: set[int]
    """The units that keep their last batch until the end."""
    waits: list[tuple[int, int]]
    """A fill and a draw, where it costs something that the draw waits."""
    wants: list[tuple[int, int]]
    """A fill and a draw, where it costs something that the draw does without."""
    queues: list[int]
    """The batches for which it costs something to wait for their unit."""


class Timer:
    def __init__(self, shop: Shop, typical: float, random: Random) -> None:
        """`typical` is roughly the size of a good score."""
        self.shop, self.random, self.lp = shop, random, TinyLp()
        self.weight = SCALE / max(typical, 1e-6)

    def timed(self, sequences: Sequences, by_size: bool, at_least: float = -math.inf) -> Timed | None:
        """Draws rely on the fills that now come before them or, `by_size`, on those that they now need."""
        return _Problem(self, sequences, by_size or self.shop.fixed_sizes).solved(at_least)


class _Problem:
    def __init__(self, timer: Timer, sequences: Sequences, by_size: bool) -> None:
        self._timer, self._shop, self._sequences, self._by_size = timer, timer.shop, sequences, by_size
        self._batches = [batch for sequence in sequences for batch in sequence]
        self._end = 3 * len(self._batches)
        self._rows = Rows()
        self._costs: list[float] = []
        self._low: list[float] = []
        self._high: list[float] = []
        self._waits: list[tuple[int, int, int]] = []
        self._wants: list[tuple[int, int, int]] = []
        self._queues: list[tuple[int, int]] = []
        self._lasts: list[int] = []
        self._stay: set[int] = set()
        self._add_units()
        self._add_tanks()

    def solved(self, at_least: float) -> Timed | None:
        timer, end, horizon = self._timer, self._end, self._shop.plant.horizon
        allowed = 0.0 if self._shop.makespan else MISS
        found = timer.lp.cheapest(
            self._costs, self._low, self._high, self._rows, allowed - at_least * timer.weight
        )
        if found is None:
            return None
        x, duals = found
        cost = sum(
            c * v
            for c, v in zip([*self._costs[2:end:3], *self._costs[end:]], x[2:end:3] + x[end:], strict=True)
        )
        values = iter(zip(x[0:end:3], x[1:end:3], x[2:end:3], strict=True))
        return Timed(
            [[Batch(batch.way, *next(values)) for batch in sequence] for sequence in self._sequences],
            (allowed - cost) / timer.weight,
            x[end] <= horizon + DUST and sum(x[end + 1 :]) < 1e-10,
            x[end],
            {self._batches[index].way.unit for index in self._stay},
            [(fill, draw) for row, fill, draw in self._waits if duals[row] < -BINDS],
            [(fill, draw) for row, fill, draw in self._wants if duals[row] < -BINDS],
            [index for row, index in self._queues if duals[row] < -BINDS],
        )

    def _add_units(self) -> None:
        plant, add, weight, column = self._shop.plant, self._rows.add, self._timer.weight, 0
        # Slack goes now before a batch and now after it, so that its transfers can drift past others.
        lean, latest = self._timer.random.choice((1e-5, 1e-5, -1e-5)) / plant.horizon, 4 * plant.horizon
        for unit, sequence in zip(plant.units, self._sequences, strict=True):
            for position, (way, *_) in enumerate(sequence):
                op = way.operation
                self._costs += (lean - 0.5 * abs(lean), lean + 0.5 * abs(lean), -weight * way.worth)
                self._low += (0.0, 0.0, op.least)
                self._high += (latest, latest, op.most)
                add((column, column + 1, column + 2), (1.0, -1.0, op.hours_per_unit), -op.fixed_hours)
                if position:
                    gap = unit.gaps.get((sequence[position - 1].way.task, way.task), 0.0)
                    self._queues.append((add((column - 2, column), (1.0, -1.0), -gap), column // 3))
                column += 3
            if sequence:
                add((column - 2, self._end), (1.0, -1.0), 0.0)
                self._lasts.append(column // 3 - 1)
        self._costs.append(weight if self._shop.makespan else MISS / plant.horizon)
        self._low.append(0.0 if self._shop.makespan else plant.horizon)
        self._high.append(latest)

    def _add_tanks(self) -> None:
        shop, batches = self._shop, self._batches
        ins: dict[str, list[Transfer]] = {material: [] for material in shop.tanks}
        outs: dict[str, list[Transfer]] = {material: [] for material in shop.tanks}
        for index, (way, loads, unloads, _) in enumerate(batches):
            for material, ratio in way.takes:
                outs[material].append((loads, 3 * index, ratio))
            for material, ratio in way.gives:
                ins[material].append((unloads, 3 * index + 1, ratio))
        for index in self._lasts:
            later = (hour for material, _ in batches[index].way.gives for hour, _, _ in outs[material])
            if max(later, default=-1.0) < batches[index].unloads - TIE:
                self._stay.add(index)
        for material, tank in shop.tanks.items():
            moved = sorted(transfer for transfer in ins[material] if transfer[1] // 3 not in self._stay)
            self._add_pool(taken := sorted(outs[material]), moved, tank.opening)
            if tank.capacity is not None:
                self._add_pool(moved, taken, tank.capacity - tank.opening)
            if wanted := shop.plant.demand.get(material):
                net: dict[int, float] = {len(self._costs): -wanted}
                for transfers, sign in ((ins[material], -1), (taken, 1)):
                    for _, column, ratio in transfers:
                        net[column // 3 * 3 + 2] = net.get(column // 3 * 3 + 2, 0.0) + sign * ratio
                self._rows.add(list(net), list(net.values()), tank.opening - wanted)
                self._costs.append(MISS)
                self._low.append(0.0)
                self._high.append(1.0)

    def _add_pool(self, draws: list[Transfer], fills: list[Transfer], opening: float) -> None:
        add, batches = self._rows.add, self._batches
        counts = self._relied_on(draws, fills, opening)
        net: dict[int, float] = {}
        newest: dict[int, int] = {}
        heeded: dict[tuple[int, int], int] = {}
        used, most = 0, 0.0
        for number, ((_, column, ratio), count) in enumerate(zip(draws, counts, strict=True)):
            for _, fill, amount in fills[used:count]:
                net[fill // 3 * 3 + 2] = net.get(fill // 3 * 3 + 2, 0.0) - amount
                unit = batches[fill // 3].way.unit
                newest[unit] = max(fill, newest.get(unit, -1))
            way, used = batches[column // 3].way, count
            net[column // 3 * 3 + 2] = net.get(column // 3 * 3 + 2, 0.0) + ratio
            for unit, fill in newest.items():
                if heeded.get((unit, way.unit)) != fill and (unit != way.unit or fill > column):
                    heeded[unit, way.unit] = fill
                    self._waits.append((add((fill, column), (1.0, -1.0), 0.0), fill, column))
            most += ratio * way.operation.most
            if most > opening and (number + 1 == len(draws) or counts[number + 1] > count):
                row = add(list(net), list(net.values()), opening)
                if count < len(fills):
                    self._wants.append((row, fills[count][1], column))

    def _relied_on(self, draws: list[Transfer], fills: list[Transfer], opening: float) -> list[int]:
        batches, random = self._batches, self._timer.random.random
        hours = [hour for hour, _, _ in fills]
        there = list(accumulate((r * batches[column // 3].size for _, column, r in fills), initial=opening))
        counts, drawn, count = [], 0.0, 0
        for hour, column, ratio in draws:
            drawn += ratio * batches[column // 3].size
            if self._by_size:
                wanted = min(bisect_left(there, drawn - 1e-6), len(fills))
            else:
                needed = bisect_left(there, drawn + (1e-6 if random() < 0.5 else -1e-6))
                before = min(bisect_left(hours, hour - TIE), needed + 1)
                wanted = min(max(needed, before), bisect_right(hours, hour + TIE))
            counts.append(count := max(count, wanted))
        return counts
