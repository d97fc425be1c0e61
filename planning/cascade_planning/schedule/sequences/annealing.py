"""Anneal the sequences, again and again, and offer each best schedule."""

import math
import time
from random import Random

from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.sequences.first import simulated
from cascade_planning.schedule.sequences.moves import Moves
from cascade_planning.schedule.sequences.shop import Sequences, Shop
from cascade_planning.schedule.sequences.timing import DUST, Timed, Timer
from cascade_planning.schedule.solution import Timed as Placed
from cascade_planning.schedule.solution import schedule_from
from cascade_planning.solver.channel import Channel
from cascade_schemas.schedule import Schedule

HOT, COOLING = (0.07, 0.45), 0.1
"""Each run starts at a heat in this range, as a share of one batch's part of the score, and ends cooler."""
HOT_FOR_FIXED_SIZES = (0.5, 1.5)
"""With no sizes to absorb a change, each one costs a whole batch's time."""
HOPE = 0.3
"""A move that loses less than this share is given a second LP, which often wins it back."""
HOPELESS = 2.0
"""A run that stays so many shares behind the best is given up."""
MOVES_PER_BATCH = 50
STARTS = (2, 8, 30)
"""A run begins from the best of so many. The best of many is nearly always the same one."""


class Annealing:
    def __init__(
        self, channel: Channel, plant: Plant, quotas: dict[str, float], bound: float, seed: int
    ) -> None:
        self._channel, self._quotas, self._random = channel, quotas, Random(seed)
        self._shop = shop = Shop(plant)
        self._moves = Moves(shop, self._random)
        ends = [batch.unloads for sequence in simulated(shop, quotas, self._random) for batch in sequence]
        self._typical = max([abs(bound), *(ends if shop.makespan else ())])
        self._timer = Timer(shop, self._typical, self._random)
        self._best: Timed | None = None
        unlimited = all(tank.capacity is None for tank in shop.tanks.values())
        self.is_job_shop = shop.makespan and shop.fixed_sizes and unlimited and not plant.staggered

    def run(self) -> None:
        """Until the job is stopped, by turns from a new start and from its best."""
        while not self._channel.stopped():
            afresh = self._best is None or self._random.random() < 0.5
            if start := self._start() if afresh else self._best:
                self._channel.improving()
                low, high = HOT_FOR_FIXED_SIZES if self._shop.fixed_sizes else HOT
                self._cool(start, low * (high / low) ** self._random.random(), self._channel.left())

    def refine(self, schedule: Schedule, seconds: float) -> None:
        if start := self._settled(self._shop.sequences_of(schedule), by_size=False):
            self._cool(start, HOT[0], min(seconds, self._channel.left()))

    def _start(self) -> Timed | None:
        tries = (
            simulated(self._shop, self._quotas, self._random)
            for _ in range(self._random.choice(STARTS) if self._best else max(STARTS))
        )
        found = (
            self._settled(s, by_size)
            for s in tries
            for by_size in (False, True)
            if not self._channel.stopped()
        )
        return max(filter(None, found), key=lambda timed: timed.score, default=None)

    def _cool(self, now: Timed, heat: float, seconds: float) -> None:
        count = max(4, sum(map(len, now.sequences)))
        share, moves = min(self._typical, abs(now.score) or math.inf) / count, MOVES_PER_BATCH * count
        began, hope = time.monotonic(), 0.0 if self._shop.fixed_sizes else HOPE * share
        for move in range(moves):
            done = max(move / moves, (time.monotonic() - began) / max(seconds, 1e-9))
            hopeless = done > 0.2 and self._best and now.score < self._best.score - HOPELESS * share
            if done >= 1 or hopeless or self._channel.stopped():
                return
            floor = now.score + share * heat * COOLING**done * math.log(1 - self._random.random())
            sequences, by_size = self._moves.changed(now)
            found = None if sequences == now.sequences else self._settled(sequences, by_size, floor - hope)
            if found and found.score >= floor:
                now = found

    def _settled(self, sequences: Sequences, by_size: bool, floor: float = -math.inf) -> Timed | None:
        """Each LP's hours give a new order, for as long as that gains."""
        best = None
        while found := self._timer.timed(sequences, by_size, floor):
            sequences, by_size = [[b for b in own if b.size > DUST] for own in found.sequences], False
            gains, best = best is None or found.score > best.score + 1e-6 * self._typical, found
            if sequences == found.sequences and (not gains or self._shop.fixed_sizes):
                break
            floor = found.score - 1e-4 * self._typical
        if (
            best
            and best.sound
            and (self._best is None or best.score > self._best.score + 1e-7 * self._typical)
        ):
            self._best = best
            if self._channel.improves(best.score):
                self._channel.offer(best.score, _schedule(self._shop.plant, best), None)
        return best


def _schedule(plant: Plant, timed: Timed) -> Schedule:
    """A batch is processed as soon as it is loaded, unless its output could not then wait long enough."""
    placed = []
    for number, (unit, sequence) in enumerate(zip(plant.units, timed.sequences, strict=True)):
        for batch in (batch for batch in sequence if batch.size > DUST):
            task, hours = batch.way.task, batch.way.hours(batch.size)
            stays = number in timed.stay and batch is sequence[-1]
            limited = any(
                m in plant.tanks and plant.tanks[m].capacity is not None for m in plant.outputs[task]
            )
            leaves = timed.end if stays and limited else batch.unloads
            waits = [wait for m in plant.outputs[task] if (wait := plant.max_wait(m)) is not None]
            start = max(batch.loads, leaves - hours - min(waits, default=math.inf))
            moves = dict.fromkeys(plant.inputs[task], batch.loads), dict.fromkeys(plant.outputs[task], leaves)
            placed.append(Placed(unit.name, task, batch.size, start, start + hours, *moves))
    return schedule_from(plant, placed, ())
