"""Anneal the sequences, again and again, and offer each best schedule."""

import math
from collections.abc import Mapping
from functools import partial
from random import Random

from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.solution import TimedBatch, schedule_from
from cascade_planning.schedule.strategies.annealing.dispatch import dispatched
from cascade_planning.schedule.strategies.annealing.moves import Moves
from cascade_planning.schedule.strategies.annealing.shop import Batch, Sequence, Shop, is_job_shop
from cascade_planning.schedule.strategies.annealing.tabu import reordered
from cascade_planning.schedule.strategies.annealing.timing import TOLERANCE, Timer, Timing
from cascade_planning.search.context import SearchContext
from cascade_schemas.schedule import Schedule


class Annealing:
    """One worker's annealing, and the best that it has found."""

    def __init__(
        self, plant: Plant, quotas: Mapping[str, float], bound: float, context: SearchContext, random: Random
    ) -> None:
        """`quotas` are the amounts of each task in the workload bound, and `bound` is its score."""
        self._quotas, self._context, self._random = quotas, context, random
        self._shop = Shop(plant)
        self._moves = Moves(self._shop, random)
        self._typical = abs(bound)
        ends = [batch.unloads for sequence in self._dispatched() for batch in sequence]
        if plant.minimises_makespan:
            self._typical = max([self._typical, *ends])
        self._timer = Timer(self._shop, self._typical, context, random)
        self._best: Timing | None = None

    def run(self, work: float) -> None:
        """For about this much work, cool by turns from a new start and from the best."""
        context, random, until = self._context, self._random, self._context.work + work
        low, high = PARAMS.temperatures_for_fixed_sizes if self._shop.fixed_sizes else PARAMS.temperatures
        context.note("annealing")
        while not context.stopped() and context.work < until:
            start = self._next_start()
            if start:
                context.improving()
                start = self._reordered(start)
                temperature = low * (high / low) ** random.random()
                self._cool(start, temperature, min(work, PARAMS.longest_run_work * context.effort))

    def refine(self, schedule: Schedule, work: float) -> None:
        """A cool run from a schedule found in another way, and more from the best while they gain."""
        before = self._best
        start = self._settled(self._shop.sequences_of(schedule), by_size=False)
        if start:
            self._cool(start, PARAMS.temperatures[0], work)
        while self._best and self._best is not before and not self._context.stopped():
            before = self._best
            self._cool(before, PARAMS.temperatures[0], work)

    def _dispatched(self) -> list[Sequence]:
        sequences = dispatched(self._shop, self._quotas, self._random)
        tasks = sum(map(len, self._shop.assignments))
        per_batch = PARAMS.work_per_dispatched_batch + PARAMS.work_per_dispatched_batch_and_task * tasks
        self._context.spend(per_batch * (1 + _count(sequences)))
        return sequences

    def _next_start(self) -> Timing | None:
        if self._best is None:
            return self._new_start(max(PARAMS.start_counts))
        if self._random.random() < 0.5:
            return self._new_start(self._random.choice(PARAMS.start_counts))
        return self._best

    def _new_start(self, tries: int) -> Timing | None:
        best = None
        for _ in range(tries):
            if self._context.stopped():
                break
            sequences = self._dispatched()
            for by_size in (False, True):
                timing = self._settled(sequences, by_size)
                if timing and (best is None or timing.score > best.score):
                    best = timing
        return best

    def _reordered(self, start: Timing) -> Timing:
        """In a job shop, tabu search orders the batches far sooner, and annealing is left to choose them."""
        if not (start.feasible and is_job_shop(self._shop.plant)):
            return start
        sequences = reordered(self._shop, start.sequences, self._context, self._random)
        return self._settled(sequences, by_size=False, at_least=start.score) or start

    def _cool(self, current: Timing, temperature: float, most_work: float) -> None:
        """One run. A move is accepted if its score passes a threshold drawn by the Metropolis rule."""
        context, began = self._context, self._context.work
        batches = max(4, _count(current.sequences))
        moves = PARAMS.moves_per_batch * batches
        per_batch = min(self._typical, abs(current.score) or math.inf) / batches
        leeway = 0.0 if self._shop.fixed_sizes else PARAMS.second_chance * per_batch
        for move in range(moves):
            progress = max(move / moves, (context.work - began) / most_work)
            behind = self._best and current.score < self._best.score - PARAMS.hopeless * per_batch
            if progress >= 1 or (progress > 0.2 and behind) or context.stopped():
                return
            heat = per_batch * temperature * PARAMS.cooling**progress
            threshold = current.score + heat * math.log(1 - self._random.random())
            sequences, by_size = self._moves.neighbour(current)
            context.spend(PARAMS.work_per_move)
            if sequences != current.sequences:
                timing = self._settled(sequences, by_size, threshold - leeway)
                if timing and timing.score >= threshold:
                    current = timing

    def _settled(
        self, sequences: list[Sequence], by_size: bool, at_least: float = -math.inf
    ) -> Timing | None:
        """Each LP's hours give a new order of transfers, and so a new LP, for as long as that gains."""
        last = None
        timing = self._timer.timing(sequences, by_size, at_least)
        while timing:
            gained = last is None or timing.score > last.score + 1e-6 * self._typical
            last = timing
            sequences = [[batch for batch in own if batch.size > TOLERANCE] for own in timing.sequences]
            if sequences == timing.sequences and (not gained or self._shop.fixed_sizes):
                break
            timing = self._timer.timing(sequences, False, timing.score - 1e-4 * self._typical)
        if last and last.feasible:
            self._take(last)
        return last

    def _take(self, timing: Timing) -> None:
        if self._best and timing.score <= self._best.score + 1e-7 * self._typical:
            return
        self._best = timing
        if self._context.improves(timing.score):
            self._context.spend(PARAMS.work_per_written_batch * _count(timing.sequences))
            self._context.offer(timing.score, None, partial(_schedule, self._shop.plant, timing))


def _count(sequences: list[Sequence]) -> int:
    return sum(map(len, sequences))


def _schedule(plant: Plant, timing: Timing) -> Schedule:
    timed = []
    for number, sequence in enumerate(timing.sequences):
        for batch in sequence:
            if batch.size > TOLERANCE:
                held = number in timing.holding and batch is sequence[-1] and _needs_room(plant, batch)
                timed.append(_timed(plant, batch, timing.end if held else batch.unloads))
    return schedule_from(plant, timed, ())


def _needs_room(plant: Plant, batch: Batch) -> bool:
    return any(plant.tanks[material].limited for material, _ in batch.assignment.outputs)


def _timed(plant: Plant, batch: Batch, leaves: float) -> TimedBatch:
    """A batch is processed as soon as it is loaded, unless its output could not then wait long enough."""
    task, hours = batch.assignment.task, batch.hours()
    start = max(batch.loads, leaves - hours - min(plant.wait_limits(task), default=math.inf))
    return TimedBatch(
        unit=plant.units[batch.assignment.unit].name,
        task=task,
        size=batch.size,
        start=start,
        end=start + hours,
        input_times=dict.fromkeys(plant.inputs[task], batch.loads),
        output_times=dict.fromkeys(plant.outputs[task], leaves),
    )
