"""The backward pass: put each job on the clock, as late as the model and all that it serves allow.

A job is timed once all that it serves has been, the latest first. A time may come out before the present.
The forward pass then starts the job as soon as it can.
"""

import heapq
import math
from bisect import bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT, last_gap
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.enterprise.data.trade import CONTRACTOR
from cascade_planning.enterprise.dating.equipment import Equipment
from cascade_planning.enterprise.dating.guide import TOLERANCE, Guide, Run, StockTarget, Transport
from cascade_planning.enterprise.dating.pegging import DUST, Flow, Job, Pegs
from cascade_planning.enterprise.dating.timetable import HALF_DAY, Campaign, Shipment, Timetable, aim
from cascade_schemas.rows import Lane

LOAD_HOURS = 168.0
"""Goods that are needed within this time of each other travel together."""


class Need(NamedTuple):
    """An amount that is wanted at an hour."""

    hour: float
    quantity: float
    overdue: float = 0.0
    """By how much it would rather be sooner, since it serves something that is late."""
    prefers: float = 0.0
    accepts: float = 0.0


class Block(NamedTuple):
    """A run on its line."""

    start: float
    end: float
    task: str


def timetable(routes: Routes, guide: Guide, pegs: Pegs) -> Timetable:
    """Every job of the guide, with its time."""
    backward = _Backward(routes, guide, pegs)
    backward.run()
    clear_outs = [Shipment(lane, math.inf, hour, hour) for lane, hour in dict.fromkeys(guide.clear_outs)]
    return Timetable([*backward.shipments, *clear_outs], backward.campaigns)


class _Backward:
    def __init__(self, routes: Routes, guide: Guide, pegs: Pegs) -> None:
        self._routes, self._pegs, self._equipment = routes, pegs, Equipment(routes)
        self.shipments: list[Shipment] = []
        self.campaigns: list[Campaign] = []
        self._jobs: list[Job] = [*guide.runs, *guide.transports]
        self._order = {job: number for number, job in enumerate(self._jobs)}
        self._takes: dict[Job, tuple[list[float], list[Need]]] = {}
        """Once a job is timed: where each part ends in its own measure, and when it takes its goods."""
        self._suppliers: defaultdict[Job, list[Job]] = defaultdict(list)
        self._waits_for = Counter[Job]()
        for supply in self._jobs:
            served = (flow.job for _, flow in pegs.get(supply, ()))
            for job in dict.fromkeys(
                job for job in served if isinstance(job, Run | Transport) and job is not supply
            ):
                self._suppliers[job].append(supply)
                self._waits_for[supply] += 1
        self._blocks: defaultdict[tuple[str, str], list[Block]] = defaultdict(list)
        self._loads: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
        self._ready: list[tuple[float, int, Run]] = []

    def run(self) -> None:
        fixed = [job for job in self._jobs if isinstance(job, Run) and job.fixed_start is not None]
        for job in fixed:
            self._place_fixed(job)
        self._take_up([job for job in self._jobs if not self._waits_for[job]])
        for job in fixed:
            self._take_up(self._freed_by(job))
        self._place_ready_runs()
        # What is left serves itself, round a recycle. The latest goes first, by the needs that are known.
        for left in sorted(
            self._jobs, key=lambda job: -(job.deadlines[-1] if isinstance(job, Run) else job.arrives)
        ):
            if self._waits_for[left] > 0:
                self._waits_for[left] = 0
                self._take_up([left])
                self._place_ready_runs()

    def _take_up(self, jobs: list[Job]) -> None:
        while jobs:
            job = jobs.pop()
            if job in self._takes:
                continue
            if isinstance(job, Transport):
                self._place_transport(job)
                jobs += self._freed_by(job)
            else:
                heapq.heappush(self._ready, (-round(self._latest_end(job)[0], 6), -self._order[job], job))

    def _place_ready_runs(self) -> None:
        while self._ready:
            _, _, run = heapq.heappop(self._ready)
            self._place_run(run)
            self._take_up(self._freed_by(run))

    def _freed_by(self, job: Job) -> list[Job]:
        freed = []
        for supply in self._suppliers.pop(job, ()):
            self._waits_for[supply] -= 1
            if self._waits_for[supply] == 0:
                freed.append(supply)
        return freed

    def _needs(self, job: Job, material: str) -> list[Need]:
        flows = (flow for name, flow in self._pegs.get(job, ()) if name == material)
        return sorted(need for flow in flows for need in self._needs_of(flow))

    def _needs_of(self, flow: Flow) -> Iterator[Need]:
        job = flow.job
        if isinstance(job, StockTarget):
            yield Need(aim(job.hour), flow.quantity, job.hour - job.wanted_since, job.hour, job.hour)
        elif job is not None and job in self._takes:
            ends, takes = self._takes[job]
            size, done = flow.quantity / (flow.last - flow.first), flow.first
            for index in range(min(bisect_right(ends, flow.first + DUST), len(ends) - 1), len(ends)):
                until = (
                    flow.last if ends[index] >= flow.last - DUST or index + 1 == len(ends) else ends[index]
                )
                yield takes[index]._replace(quantity=(until - done) * size)
                if until == flow.last:
                    break
                done = until

    def _place_transport(self, job: Transport) -> None:
        lead, takes = 24 * job.lane.lead_days, []
        for load in (
            self._delivery(job) if job.demand else self._within_capacity(job.lane, self._loads_of(job))
        ):
            leaves, least = load.hour - lead, load.hour + 24 * job.lane.min_life_days
            take = Need(
                leaves, load.quantity, load.overdue, max(load.prefers, least), max(load.accepts, least)
            )
            takes.append(take)
            times = leaves, leaves - load.overdue, job.demand.due if job.demand else job.arrives
            self.shipments.append(
                Shipment(job.lane, load.quantity, *times, load.prefers, load.accepts, job.demand)
            )
        takes.sort()
        self._takes[job] = list(accumulate(take.quantity for take in takes)), takes

    def _delivery(self, job: Transport) -> list[Need]:
        assert job.demand
        wanted = aim(job.demand.due)
        hour = job.arrives if job.arrives > job.demand.due + 10 * INSTANT else wanted
        return [Need(hour, job.quantity, hour - wanted)]

    def _loads_of(self, job: Transport) -> list[Need]:
        """What is needed before the model has it there is brought forward, a week's needs at a time."""
        routes, lane = self._routes, job.lane
        latest, testing = aim(job.arrives), routes.testing(lane)
        loads: list[Need] = []
        for need in self._needs(job, lane.material):
            need = need._replace(hour=min(latest, need.hour - testing))
            if loads and (lane.min_quantity or self._travel_together(lane, loads[-1].hour, need.hour)):
                first = loads[-1]
                release = min(first.hour - first.overdue, need.hour - need.overdue)
                need = need._replace(hour=first.hour, overdue=first.hour - release)
                if lane.min_quantity or not self._may_take_older_lots(lane, first, need):
                    lives = max(first.prefers, need.prefers), min(first.accepts, need.accepts)
                    need = Need(need.hour, loads.pop().quantity + need.quantity, need.overdue, *lives)
            loads.append(need)
        last = loads.pop() if loads else Need(latest, 0.0)
        return [*loads, last._replace(quantity=job.quantity - sum(load.quantity for load in loads))]

    def _may_take_older_lots(self, lane: Lane, first: Need, second: Need) -> bool:
        """Then each is a shipment of its own, so that no lot is left to expire that one of them could use."""
        routes = self._routes
        has_lots = routes.life(lane.material) < math.inf and routes.keeps_stock(lane.origin, lane.material)
        return has_lots and abs(second.prefers - first.accepts) > LOAD_HOURS

    def _travel_together(self, lane: Lane, first: float, second: float) -> bool:
        """A store with a limit gets nothing in one interval that it needs only in the next."""
        routes = self._routes
        if second <= routes.now + 24 * lane.lead_days:
            return True
        interval = routes.interval_of(first)
        limited = routes.limits.capacity(lane.destination, lane.material, interval) < math.inf
        return second - first < LOAD_HOURS and not (limited and routes.interval_of(second) > interval)

    def _within_capacity(self, lane: Lane, loads: list[Need]) -> Iterator[Need]:
        """What finds its interval full goes at the end of the one before."""
        routes = self._routes
        if lane.capacity is None and lane.origin != CONTRACTOR:
            yield from loads
            return
        lead = 0.0 if lane.origin == CONTRACTOR else 24 * lane.lead_days
        for load in reversed(loads):
            while load.quantity > TOLERANCE:
                interval = routes.interval_of(load.hour - lead)
                key = lane.origin, lane.destination, lane.material, interval
                room = routes.lane_capacity(lane, interval) - self._loads[key]
                sent = (
                    load.quantity
                    if room >= load.quantity - DUST or interval == routes.calendar.first
                    else room
                )
                if sent > DUST and (sent == load.quantity or not lane.min_quantity):
                    self._loads[key] += sent
                    yield load._replace(quantity=sent)
                    load = load._replace(quantity=load.quantity - sent)
                elif interval == routes.calendar.first:
                    break
                edge = routes.calendar.start(interval)
                load = load._replace(hour=edge - min(HALF_DAY, routes.calendar.hours(interval) / 2) + lead)

    def _latest_end(self, run: Run) -> tuple[float, float]:
        """Of its last batch, if they run a cycle apart, and by how much it would rather be sooner."""
        ends, wished = self._deadlines(run)
        spread = [(run.batches - 1 - number) * run.way.cycle_hours for number in range(run.batches)]
        latest = min(map(sum, zip(ends, spread, strict=True)))
        return latest, latest - min(map(sum, zip(wished, spread, strict=True)))

    def _deadlines(self, run: Run) -> tuple[list[float], list[float]]:
        """For each batch, when it must end and when it would rather."""
        ends = [aim(hour) for hour in run.deadlines]
        wished = list(ends)
        for material, size in self._routes.made_by(run.way).items():
            testing, done = 24 * self._routes.materials[material].qc_days, 0.0
            for need in self._needs(run, material):
                first, done = math.floor(done / size + DUST), done + need.quantity
                for number in range(first, min(run.batches, math.ceil(done / size - DUST))):
                    ends[number] = min(ends[number], need.hour - testing)
                    wished[number] = min(wished[number], need.hour - need.overdue - testing)
        return ends, wished

    def _place_run(self, run: Run) -> None:
        blocks = self._blocks[run.way.site, run.way.line]
        deadlines, _ = self._deadlines(run)
        end, overdue = self._latest_end(run)
        index = bisect_right(blocks, Block(end, math.inf, ""))
        while True:
            limit = min(end, self._free_before(run, blocks[index])) if index < len(blocks) else end
            starts = self._starts(run, deadlines, limit, book=False)
            if not index or self._follows(blocks[index - 1], run, starts[0]):
                break
            index -= 1
        starts = self._starts(run, deadlines, limit, book=True)
        self._record(run, starts, overdue)

    def _free_before(self, run: Run, later: Block) -> float:
        """When a run must end for the one that follows it on the line."""
        way = run.way
        if later.task == way.task:
            return later.start - max(0.0, way.cycle_hours - processing(way))
        hours = self._equipment.changeover(way, way.task, later.task)
        return last_gap(self._routes.line_stops(way.site, way.line), later.start - hours, hours)

    def _follows(self, earlier: Block, run: Run, start: float) -> bool:
        return (
            earlier.end + self._equipment.changeover(run.way, earlier.task, run.way.task) <= start + INSTANT
        )

    def _starts(self, run: Run, deadlines: list[float], end: float, book: bool) -> list[float]:
        way, hours, starts = run.way, processing(run.way), list[float]()
        for deadline in reversed(deadlines):
            in_step = starts[-1] - way.cycle_hours if starts else end - hours
            start = self._equipment.last_start(way, "", min(in_step, deadline - hours))
            if starts and start < in_step - 10 * INSTANT:
                start = self._equipment.last_start(way, "", min(start, starts[-1] - hours))
            if book:
                self._equipment.book(way, "", start)
            starts.append(start)
        return starts[::-1]

    def _place_fixed(self, run: Run) -> None:
        assert run.fixed_start is not None
        starts = [run.fixed_start + number * run.way.cycle_hours for number in range(run.batches)]
        for start in starts:
            self._equipment.book(run.way, run.mode, start)
        self._record(run, starts, 0.0)

    def _record(self, run: Run, starts: list[float], overdue: float) -> None:
        """A campaign is begun only with the inputs of its minimum at hand."""
        way, fixed = run.way, run.fixed_start is not None
        insort(self._blocks[way.site, way.line], Block(starts[0], starts[-1] + processing(way), way.task))
        hours = [starts[0] if number < run.least else start for number, start in enumerate(starts)]
        takes = [Need(hour, 1.0, overdue, start, start) for hour, start in zip(hours, starts, strict=True)]
        self._takes[run] = [number + 1.0 for number in range(run.batches)], takes
        release = starts[0] if fixed else max(starts[0] - overdue, self._routes.frozen_until)
        planned = (
            starts[0] if fixed or self._routes.frozen_until == self._routes.now else max(starts[0], release)
        )
        times = planned, release, run.deadlines[-1]
        self.campaigns.append(Campaign(way, run.batches, *times, run.mode, run.pinned, fixed, tuple(starts)))
