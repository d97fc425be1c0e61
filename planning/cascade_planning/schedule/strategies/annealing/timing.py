"""The best sizes and hours for given sequences, by an LP.

A tank's stock and its room are each a reservoir that some transfers draw on and others fill. Each draw relies
on the first so many fills: they must come no later, and cover it with all the draws before it. Batch `b` has
the columns `3b` for loading, `3b + 1` for unloading and `3b + 2` for its size. Then come the end, and the
share missed of each demand.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import accumulate
from random import Random

from cascade_planning.milp.tiny_lp import Inequalities, TinyLp
from cascade_planning.milp.work import Meter
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.annealing.shop import Batch, Sequence, Shop

SCALE = 1_000.0
"""What a good schedule costs or earns in the LP, so that the solver's tolerances mean the same everywhere."""
PENALTY = 3 * SCALE
"""For missing a whole demand, or for running over by a whole horizon."""
SAME_HOUR, TOLERANCE = 1e-6, 1e-7
BINDING = -2e-3
"""A row whose dual is below this costs something."""
Transfer = tuple[float, int, float, int]
"""Its hour, that hour's column, its amount per unit of size, and its batch."""


@dataclass
class Timing:
    """Sequences with their best sizes and hours, and what the duals say is in the way."""

    sequences: list[Sequence]
    score: float
    feasible: bool
    """It ends in time and covers all demand."""
    end: float
    holding: set[int]
    """The units that keep their last batch until the end."""
    waits: list[tuple[int, int]]
    """The columns of a fill and a draw, where it costs something that the draw waits."""
    shortages: list[tuple[int, int]]
    """The columns of a fill and a draw, where it costs something that the draw does without."""
    queued: list[int]
    """The batches for which it costs something to wait for their unit."""


class Timer:
    """Solves one shop's timing LPs, and counts their work."""

    def __init__(self, shop: Shop, typical: float, meter: Meter, random: Random) -> None:
        """`typical` is roughly the size of a good score."""
        self._shop, self._meter, self._random = shop, meter, random
        self._weight = SCALE / max(typical, 1e-6)
        self._solver = TinyLp()

    def timing(self, sequences: list[Sequence], by_size: bool, at_least: float = -math.inf) -> Timing | None:
        """Draws rely on the fills that come before them or, `by_size`, on those that their sizes need."""
        lp = _TimingLp(self._shop, sequences, by_size or self._shop.fixed_sizes, self._weight, self._random)
        per_entry = PARAMS.work_per_lp_entry + PARAMS.work_per_lp_entry_and_batch * len(lp.batches)
        self._meter.spend(PARAMS.work_per_lp + per_entry * len(lp.rows.values))
        return lp.solve(self._solver, at_least)


class _TimingLp:
    def __init__(
        self, shop: Shop, sequences: list[Sequence], by_size: bool, weight: float, random: Random
    ) -> None:
        self._shop, self._sequences, self._by_size = shop, sequences, by_size
        self._weight, self._random = weight, random
        self.batches = [batch for sequence in sequences for batch in sequence]
        self.rows = Inequalities()
        self._end = 3 * len(self.batches)
        self._costs: list[float] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        # Each of these begins with a row, whose dual says whether the rest is worth a move.
        self._waits: list[tuple[int, int, int]] = []
        self._shortages: list[tuple[int, int, int]] = []
        self._queued: list[tuple[int, int]] = []
        self._last_batches: list[int] = []
        self._held: set[int] = set()
        self._add_units()
        self._add_tanks()

    def solve(self, solver: TinyLp, at_least: float) -> Timing | None:
        end, costs = self._end, self._costs
        # Under revenue or profit, ending at the horizon is charged in the LP but is free.
        free = 0.0 if self._shop.minimises_makespan else PENALTY
        found = solver.minimise(costs, self._lower, self._upper, self.rows, free - at_least * self._weight)
        if found is None:
            return None
        x, duals = found
        priced = zip(costs[2:end:3] + costs[end:], x[2:end:3] + x[end:], strict=True)
        cost = sum(price * value for price, value in priced)
        values = zip(x[0:end:3], x[1:end:3], x[2:end:3], strict=True)
        return Timing(
            sequences=[[Batch(batch.assignment, *next(values)) for batch in own] for own in self._sequences],
            score=(free - cost) / self._weight,
            feasible=x[end] <= self._shop.plant.horizon + TOLERANCE and sum(x[end + 1 :]) < 1e-10,
            end=x[end],
            holding={self.batches[index].assignment.unit for index in self._held},
            waits=[(fill, draw) for row, fill, draw in self._waits if duals[row] < BINDING],
            shortages=[(fill, draw) for row, fill, draw in self._shortages if duals[row] < BINDING],
            queued=[index for row, index in self._queued if duals[row] < BINDING],
        )

    def _add_column(self, cost: float, lower: float, upper: float) -> int:
        self._costs.append(cost)
        self._lower.append(lower)
        self._upper.append(upper)
        return len(self._costs) - 1

    def _add_units(self) -> None:
        plant, add, index = self._shop.plant, self.rows.add, 0
        # Slack goes sometimes before a batch and sometimes after it, so that transfers drift past each other.
        lean = self._random.choice((1e-5, 1e-5, -1e-5)) / plant.horizon
        loading, unloading, latest = lean - 0.5 * abs(lean), lean + 0.5 * abs(lean), 4 * plant.horizon
        for unit, sequence in zip(plant.units, self._sequences, strict=True):
            previous = ""
            for assignment, _, _, _ in sequence:
                column = 3 * index
                self._costs += (loading, unloading, -self._weight * assignment.margin)
                self._lower += (0.0, 0.0, assignment.min_size)
                self._upper += (latest, latest, assignment.max_size)
                rates = (1.0, -1.0, assignment.hours_per_unit)
                add((column, column + 1, column + 2), rates, -assignment.fixed_hours)
                if previous:
                    gap = unit.changeovers.get((previous, assignment.task), 0.0)
                    self._queued.append((add((column - 2, column), (1.0, -1.0), -gap), index))
                previous, index = assignment.task, index + 1
            if sequence:
                add((3 * index - 2, self._end), (1.0, -1.0), 0.0)
                self._last_batches.append(index - 1)
        if self._shop.minimises_makespan:
            self._add_column(self._weight, 0.0, latest)
        else:
            self._add_column(PENALTY / plant.horizon, plant.horizon, latest)

    def _add_tanks(self) -> None:
        produced, consumed = self._transfers()
        self._held = {index for index in self._last_batches if self._can_hold(index, consumed)}
        for material, tank in self._shop.tanks.items():
            ins = sorted(transfer for transfer in produced[material] if transfer[3] not in self._held)
            outs = sorted(consumed[material])
            self._add_reservoir(outs, ins, tank.opening)
            if tank.capacity is not None:
                self._add_reservoir(ins, outs, tank.capacity - tank.opening)
            wanted = self._shop.plant.demand.get(material)
            if wanted:
                self._add_demand(produced[material], outs, tank.opening, wanted)

    def _transfers(self) -> tuple[dict[str, list[Transfer]], dict[str, list[Transfer]]]:
        produced: dict[str, list[Transfer]] = {material: [] for material in self._shop.tanks}
        consumed: dict[str, list[Transfer]] = {material: [] for material in self._shop.tanks}
        for index, (assignment, loads, unloads, _) in enumerate(self.batches):
            for material, ratio in assignment.inputs:
                consumed[material].append((loads, 3 * index, ratio, index))
            for material, ratio in assignment.outputs:
                produced[material].append((unloads, 3 * index + 1, ratio, index))
        return produced, consumed

    def _can_hold(self, index: int, consumed: dict[str, list[Transfer]]) -> bool:
        """A unit's last batch may stay in it if nothing takes its outputs afterwards."""
        batch = self.batches[index]
        hours = (transfer[0] for material, _ in batch.assignment.outputs for transfer in consumed[material])
        return max(hours, default=-1.0) < batch.unloads - SAME_HOUR

    def _add_demand(self, ins: list[Transfer], outs: list[Transfer], opening: float, wanted: float) -> None:
        net = {self._add_column(PENALTY, 0.0, 1.0): -wanted}
        for transfers, sign in ((ins, -1), (outs, 1)):
            for _, _, ratio, index in transfers:
                net[3 * index + 2] = net.get(3 * index + 2, 0.0) + sign * ratio
        self.rows.add(list(net), list(net.values()), opening - wanted)

    def _add_reservoir(self, draws: list[Transfer], fills: list[Transfer], opening: float) -> None:
        add, batches = self.rows.add, self.batches
        counts = self._fills_relied_on(draws, fills, opening)
        net: dict[int, float] = {}
        # A unit's transfers are in order, so only its newest fill needs a row, and once for each other unit.
        newest: dict[int, int] = {}
        ordered: dict[tuple[int, int], int] = {}
        used, most_drawn = 0, 0.0
        for number, ((_, draw, ratio, index), count) in enumerate(zip(draws, counts, strict=True)):
            for _, fill, amount, filler in fills[used:count]:
                net[3 * filler + 2] = net.get(3 * filler + 2, 0.0) - amount
                unit = batches[filler].assignment.unit
                newest[unit] = max(fill, newest.get(unit, -1))
            assignment, used = batches[index].assignment, count
            net[3 * index + 2] = net.get(3 * index + 2, 0.0) + ratio
            for unit, fill in newest.items():
                if ordered.get((unit, assignment.unit)) != fill and (unit != assignment.unit or fill > draw):
                    ordered[unit, assignment.unit] = fill
                    self._waits.append((add((fill, draw), (1.0, -1.0), 0.0), fill, draw))
            most_drawn += ratio * assignment.max_size
            last_before_a_fill = number + 1 == len(draws) or counts[number + 1] > count
            if most_drawn > opening and last_before_a_fill:
                row = add(list(net), list(net.values()), opening)
                if count < len(fills):
                    self._shortages.append((row, fills[count][1], draw))

    def _fills_relied_on(self, draws: list[Transfer], fills: list[Transfer], opening: float) -> list[int]:
        """For each draw, how many of the fills."""
        batches, random = self.batches, self._random.random
        hours = [transfer[0] for transfer in fills]
        filled = list(accumulate((ratio * batches[b].size for _, _, ratio, b in fills), initial=opening))
        counts, drawn, count = [], 0.0, 0
        for hour, _, ratio, index in draws:
            drawn += ratio * batches[index].size
            if self._by_size:
                wanted = min(bisect_left(filled, drawn - 1e-6), len(fills))
            else:
                needed = bisect_left(filled, drawn + (1e-6 if random() < 0.5 else -1e-6))
                earlier = min(bisect_left(hours, hour - SAME_HOUR), needed + 1)
                wanted = min(max(needed, earlier), bisect_right(hours, hour + SAME_HOUR))
            count = max(count, wanted)
            counts.append(count)
        return counts
