"""Tabu search on a job shop's disjunctive graph.

With fixed sizes and unlimited storage, each batch can be pegged to the batches that supply it. The makespan
is then a longest path, which needs no LP. A move swaps two batches that follow each other on that path.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import NamedTuple

from cascade_planning.milp.work import Meter
from cascade_planning.schedule.strategies.annealing.shop import Batch, Sequence, Shop

NONE = -1
TOLERANCE = 1e-7
STEPS_PER_BATCH, MOST_STEPS = 60, 5_000
"""Steps with no gain before it ends."""
TENURES = range(6, 16)
"""Steps for which a swap may not be undone."""
WORK_PER_BATCH = 3e-6
Swap = tuple[int, int]
"""A batch, and the next on its unit."""


class _Paths(NamedTuple):
    heads: list[float]
    """When each batch can start."""
    tails: list[float]
    """The least time from its start to the end of the schedule."""
    makespan: float


def reordered(shop: Shop, sequences: list[Sequence], meter: Meter, random: Random) -> list[Sequence]:
    """The same batches on the same units, in the best order found. `sequences` must be a valid schedule."""
    graph, tabu_until = _Graph(shop, sequences), dict[Swap, int]()
    paths = graph.paths()
    if paths is None:
        return sequences
    best, step, last_gain, sequences = paths, 0, 0, graph.sequences(paths)
    patience = min(MOST_STEPS, STEPS_PER_BATCH * len(graph.batches))
    while step - last_gain < patience and not meter.stopped():
        step += 1
        meter.spend(WORK_PER_BATCH * len(graph.batches))
        estimates = {swap: graph.estimate(swap, paths) for swap in graph.critical_swaps(paths)}
        if not estimates:
            break
        allowed = [
            swap
            for swap, estimate in estimates.items()
            if tabu_until.get(swap, 0) < step or estimate < best.makespan - TOLERANCE
        ]
        first, second = min(allowed, key=estimates.__getitem__) if allowed else random.choice(list(estimates))
        graph.swap(first, second)
        found = graph.paths()
        if found is None:
            graph.swap(second, first)
        paths = found or paths
        tabu_until[(second, first) if found else (first, second)] = step + random.choice(TENURES)
        if paths.makespan < best.makespan - TOLERANCE:
            best, last_gain, sequences = paths, step, graph.sequences(paths)
    return sequences


class _Graph:
    """Batches are known by their numbers."""

    def __init__(self, shop: Shop, sequences: list[Sequence]) -> None:
        self.batches = [batch for sequence in sequences for batch in sequence]
        self._units = shop.plant.units
        self._hours = [batch.hours() for batch in self.batches]
        self._before, self._after = [NONE] * len(self.batches), [NONE] * len(self.batches)
        for (one, batch), (other, following) in pairwise(enumerate(self.batches)):
            if batch.assignment.unit == following.assignment.unit:
                self._after[one], self._before[other] = other, one
        self._suppliers: list[list[int]] = [[] for _ in self.batches]
        self._customers: list[list[int]] = [[] for _ in self.batches]
        for supplier, customer in dict.fromkeys(_pegs(shop, self.batches)):
            self._suppliers[customer].append(supplier)
            self._customers[supplier].append(customer)
        self._gaps = [self._gap(one, other) for one, other in enumerate(self._after)]
        """The changeover after each batch."""

    def paths(self) -> _Paths | None:
        """None if some batches wait for each other."""
        hours, after, gaps, customers = self._hours, self._after, self._gaps, self._customers
        waits = [len(own) + (one != NONE) for own, one in zip(self._suppliers, self._before, strict=True)]
        heads, order = [0.0] * len(hours), [batch for batch, count in enumerate(waits) if not count]
        for batch in order:
            end = heads[batch] + hours[batch]
            arcs = [(customer, end) for customer in customers[batch]]
            if after[batch] != NONE:
                arcs.append((after[batch], end + gaps[batch]))
            for later, ready in arcs:
                heads[later] = max(heads[later], ready)
                waits[later] -= 1
                if not waits[later]:
                    order.append(later)
        if len(order) < len(hours):
            return None
        # The spare last entry is the tail of `NONE`.
        tails = [0.0] * (len(hours) + 1)
        for batch in reversed(order):
            tail = gaps[batch] + tails[after[batch]]
            for customer in customers[batch]:
                tail = max(tail, tails[customer])
            tails[batch] = hours[batch] + tail
        return _Paths(heads, tails, max(tails))

    def critical_swaps(self, paths: _Paths) -> Iterator[Swap]:
        """Those on a longest path, but for a batch and its own customer."""
        heads, tails, makespan = paths
        for first, second in enumerate(self._after):
            length = heads[first] + self._hours[first] + self._gaps[first] + tails[second]
            if second != NONE and length > makespan - TOLERANCE and second not in self._customers[first]:
                yield first, second

    def estimate(self, swap: Swap, paths: _Paths) -> float:
        """The longest path through either batch after the swap."""
        (first, second), hours, (heads, tails, _) = swap, self._hours, paths
        before, after, between = self._before[first], self._after[second], self._gap(second, first)
        free = 0.0 if before == NONE else heads[before] + hours[before] + self._gap(before, second)
        second_ends = hours[second] + max([free, *(heads[b] + hours[b] for b in self._suppliers[second])])
        first_starts = max([second_ends + between, *(heads[b] + hours[b] for b in self._suppliers[first])])
        rest = max([self._gap(first, after) + tails[after], *(tails[b] for b in self._customers[first])])
        onward = max((tails[b] for b in self._customers[second]), default=0.0)
        return max(first_starts + hours[first] + rest, second_ends + onward)

    def swap(self, first: int, second: int) -> None:
        """Put `second` before `first`, which it follows."""
        for one, other in pairwise((self._before[first], second, first, self._after[second])):
            if one != NONE:
                self._after[one], self._gaps[one] = other, self._gap(one, other)
            if other != NONE:
                self._before[other] = one

    def sequences(self, paths: _Paths) -> list[Sequence]:
        """With every batch as early as it can be."""
        sequences: list[Sequence] = [[] for _ in self._units]
        for number in (number for number, before in enumerate(self._before) if before == NONE):
            while number != NONE:
                batch, start = self.batches[number], paths.heads[number]
                timed = batch._replace(loads=start, unloads=start + self._hours[number])
                sequences[batch.assignment.unit].append(timed)
                number = self._after[number]
        return sequences

    def _gap(self, one: int, other: int) -> float:
        if other == NONE:
            return 0.0
        ended, begun = self.batches[one].assignment, self.batches[other].assignment
        return self._units[ended.unit].changeovers.get((ended.task, begun.task), 0.0)


def _pegs(shop: Shop, batches: list[Batch]) -> Iterator[tuple[int, int]]:
    """Pairs of a supplier and its customer, where each tank gives out first what came in first."""
    lots: defaultdict[str, deque[tuple[int, float]]] = defaultdict(deque)
    for material, tank in shop.tanks.items():
        lots[material].append((NONE, tank.opening))
    for number, batch in sorted(enumerate(batches), key=lambda pair: pair[1].unloads):
        for material, ratio in batch.assignment.outputs:
            lots[material].append((number, ratio * batch.size))
    for number, batch in sorted(enumerate(batches), key=lambda pair: pair[1].loads):
        for material, ratio in batch.assignment.inputs:
            suppliers = _take(lots[material], ratio * batch.size)
            yield from ((supplier, number) for supplier in suppliers if supplier != NONE)


def _take(lots: deque[tuple[int, float]], wanted: float) -> Iterator[int]:
    while lots and wanted > TOLERANCE:
        supplier, amount = lots.popleft()
        if amount > wanted + TOLERANCE:
            lots.appendleft((supplier, amount - wanted))
        wanted -= amount
        yield supplier
