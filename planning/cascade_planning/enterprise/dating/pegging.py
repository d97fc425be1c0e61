"""Peg each supply of the guide to what it serves, and drop all that serves nothing."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.guide import TOLERANCE, Guide, Holding, Run, StockTarget, Transport

Job = Run | Transport
DUST = 1e-6
"""The share of a batch, or the quantity, that is only the solver's rounding."""


class Flow(NamedTuple):
    """What a job puts into a holding or takes from it. It is the job's part from `first` to `last`.

    A run is measured in batches, and a transport in its material.
    """

    bucket: int
    quantity: float
    job: Job | StockTarget | None
    """None for opening stock."""
    first: float = 0.0
    last: float = 0.0

    def part(self, start: float, end: float) -> "Flow":
        """From one amount of its quantity to another."""
        size = (self.last - self.first) / self.quantity
        return Flow(self.bucket, end - start, self.job, self.first + start * size, self.first + end * size)


Pegs = defaultdict[Job, list[tuple[str, Flow]]]
"""For each supply, the needs that it serves, with their material."""


def pegged(routes: Routes, guide: Guide) -> Pegs:
    """Cut the guide's jobs down to what demand, stock targets, whole lots and firm batches ask for."""
    network = _Network(guide)
    rank = {node: number for number, node in enumerate(routes.downstream_first)}
    stale = set(network.suppliers)
    while stale:
        for holding in sorted(network.suppliers, key=lambda each: (rank.get(each[:2], -1), each)):
            if holding in stale:
                stale.remove(holding)
                stale |= network.trim(holding) & network.suppliers.keys()
    guide.runs = [run for run in guide.runs if run.batches]
    guide.transports = [job for job in guide.transports if job.quantity and (job.target or job.demand)]
    pegs: Pegs = defaultdict(list)
    freed = network.takes_of_freed_stock()
    for holding in network.suppliers:
        for job, need in network.match(holding):
            pegs[job] += [
                (holding.material, part) for part in _timed(need, freed[(*holding[:2], need.bucket)])
            ]
    return pegs


def _timed(need: Flow, freed: deque[Flow]) -> Iterator[Flow]:
    """A fresh lot that takes an older one's place as safety stock must be there when the older is used."""
    left = need.quantity
    while isinstance(need.job, StockTarget) and freed and left > TOLERANCE:
        take = freed.popleft()
        if take.quantity - left > TOLERANCE:
            freed.appendleft(take.part(left, take.quantity))
            take = take.part(0.0, left)
        left -= take.quantity
        yield take
    if left > TOLERANCE:
        yield need._replace(quantity=left)


class _Network:
    def __init__(self, guide: Guide) -> None:
        self._targets, self._opening = guide.targets, grouped(guide.opening, lambda piece: piece.holding)
        self.suppliers: defaultdict[Holding, dict[Job, None]] = defaultdict(dict)
        self._users: defaultdict[Holding, dict[Job, None]] = defaultdict(dict)
        self._useful: defaultdict[Run, dict[Holding, float]] = defaultdict(dict)
        """Up to which batch each holding needs a run."""
        for run in guide.runs:
            for holding in _holdings(run, taken=False):
                self.suppliers[holding][run], self._useful[run][holding] = None, run.batches
        for job in guide.transports:
            if job.target:
                self.suppliers[job.target[0]][job] = None
        users: list[Job] = [*guide.runs, *(job for job in guide.transports if job.target or job.demand)]
        for user in users:
            for holding in _holdings(user, taken=True):
                self._users[holding][user] = None

    def trim(self, holding: Holding) -> set[Holding]:
        """Keep the earliest supplies that the needs call for. Returns the holdings that must give less."""
        supplies, changed = self._supplies(holding), set[Holding]()
        missing = self._beyond_fixed(holding, supplies)
        needed = dict.fromkeys(self.suppliers[holding], 0.0)
        for flow in supplies:
            if isinstance(flow.job, Run | Transport):
                kept = _kept(flow, missing)
                missing -= max(0.0, kept - _fixed_part(flow))
                if kept:
                    needed[flow.job] = flow.part(0.0, kept).last
        for job, size in needed.items():
            inputs = _holdings(job, taken=True)
            if self._shrink(job, holding, size):
                changed |= inputs
        return changed

    def takes_of_freed_stock(self) -> defaultdict[tuple[str, str, int], deque[Flow]]:
        """By site, material and bucket, the takes that a lot's falling target covers."""
        freed: defaultdict[tuple[str, str, int], deque[Flow]] = defaultdict(deque)
        for holding in self._targets:
            for flow, is_covered in self._draws(holding):
                if is_covered:
                    freed[(*holding[:2], flow.bucket)].append(flow)
        return freed

    def match(self, holding: Holding) -> Iterator[tuple[Job, Flow]]:
        """First in, first out."""
        supplies = iter(self._supplies(holding))
        supply, left = None, 0.0
        for need in self._needs(holding):
            done = 0.0
            while need.quantity - done > TOLERANCE:
                if left <= TOLERANCE:
                    supply = next(supplies, None)
                    if supply is None:
                        return
                    left = supply.quantity
                taken = min(left, need.quantity - done)
                if supply and isinstance(supply.job, Run | Transport) and taken > DUST:
                    yield supply.job, need.part(done, done + taken)
                done, left = done + taken, left - taken

    def _shrink(self, job: Job, holding: Holding, size: float) -> bool:
        if isinstance(job, Transport):
            if size >= job.quantity - DUST and size:
                return False
            before, job.quantity = job.quantity, size
            return before > size
        self._useful[job][holding] = size
        batches = max(job.firm, math.ceil(max(self._useful[job].values()) - DUST))
        if batches >= job.batches:
            return False
        job.split_off(batches)
        return True

    def _supplies(self, holding: Holding) -> list[Flow]:
        flows = [Flow(piece.bucket, piece.quantity, None) for piece in self._opening.get(holding, ())]
        flows += [flow for job in self.suppliers[holding] for flow in _flows(job, holding, taken=False)]
        return sorted(flows, key=lambda flow: flow.bucket)

    def _needs(self, holding: Holding) -> Iterator[Flow]:
        """What must be supplied, in order."""
        return (flow for flow, is_covered in self._draws(holding) if not is_covered)

    def _draws(self, holding: Holding) -> Iterator[tuple[Flow, bool]]:
        """Each take and each rise of the target, and whether stock that a falling target frees covers it."""
        flows = (flow for job in self._users.get(holding, ()) for flow in _flows(job, holding, taken=True))
        takes, targets = grouped(flows, lambda flow: flow.bucket), self._targets.get(holding, {})
        there = 0.0
        for bucket in sorted({*takes, *targets}):
            target = targets.get(bucket)
            level = target.quantity if target else 0.0
            for flow in sorted(takes.get(bucket, ()), key=_model_time):
                covered = max(0.0, min(flow.quantity, there - level))
                there -= covered
                if covered > DUST:
                    yield flow.part(0.0, covered), True
                if flow.quantity - covered > TOLERANCE:
                    yield flow.part(covered, flow.quantity), False
            if level - there > TOLERANCE:
                yield Flow(bucket, level - there, target), False
                there = level

    def _beyond_fixed(self, holding: Holding, supplies: list[Flow]) -> float:
        """The most by which the needs ever outrun the opening stock and the firm batches."""
        change: defaultdict[int, float] = defaultdict(float)
        for flow in supplies:
            change[flow.bucket] -= _fixed_part(flow)
        for flow in self._needs(holding):
            change[flow.bucket] += flow.quantity
        most = running = 0.0
        for bucket in sorted(change):
            running += change[bucket]
            most = max(most, running)
        return most


def _model_time(flow: Flow) -> float:
    job = flow.job
    if isinstance(job, Run):
        return job.deadlines[0] - (job.batches - flow.first) * job.way.cycle_hours
    return job.arrives - 24 * job.lane.lead_days if isinstance(job, Transport) else 0.0


def _fixed_part(flow: Flow) -> float:
    if isinstance(flow.job, Run):
        return flow.quantity * min(1.0, max(0.0, (flow.job.firm - flow.first) / (flow.last - flow.first)))
    return 0.0 if flow.job else flow.quantity


def _kept(flow: Flow, missing: float) -> float:
    """How much of a supply stays, in whole batches, campaigns and minimum orders."""
    job, fixed = flow.job, _fixed_part(flow)
    if isinstance(job, Transport):
        return min(flow.quantity, max(missing, job.lane.min_quantity)) if missing > DUST else 0.0
    assert isinstance(job, Run)
    size = flow.quantity / (flow.last - flow.first)
    batches = math.ceil(flow.first + (fixed + max(0.0, missing)) / size - DUST)
    if missing <= DUST * max(1.0, size) and not fixed:
        return 0.0
    return min(flow.quantity, (max(batches, job.least) - flow.first) * size)


def _holdings(job: Job, taken: bool) -> set[Holding]:
    if isinstance(job, Run):
        return {
            piece.holding for pieces in (job.inputs if taken else job.outputs).values() for piece in pieces
        }
    end = job.source if taken else job.target
    return {end[0]} if end else set()


def _flows(job: Job, holding: Holding, taken: bool) -> Iterator[Flow]:
    if isinstance(job, Transport):
        end = job.source if taken else job.target
        if end and job.quantity:
            yield Flow(end[1], job.quantity, job, 0.0, job.quantity)
        return
    pieces = (job.inputs if taken else job.outputs).get(holding.material, [])
    per_batch, first = sum(piece.quantity for piece in pieces) / max(1, job.batches), 0.0
    for piece in pieces:
        last = first + piece.quantity / per_batch
        if piece.holding == holding:
            yield Flow(piece.bucket, piece.quantity, job, first, last)
        first = last
