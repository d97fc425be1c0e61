"""The scheduling methods. Each is a job for a solver process."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np

from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.layout import Grid, Layout
from cascade_planning.schedule.sequences.annealing import Annealing
from cascade_planning.schedule.sequences.shop import suits
from cascade_planning.schedule.solution import schedule_of
from cascade_planning.schedule.variables import Kind
from cascade_planning.schedule.workload import quotas, workload
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.conflict import report_conflict
from cascade_planning.solver.highs import Answer, solve_mip
from cascade_planning.solver.matrix import Mask, Matrix, Vector
from cascade_schemas.schedule import Schedule

SECONDS_EACH = 1.5
STALE_STEPS = 25
TURN_SECONDS = 5.0


def whole(channel: Channel, plant: Plant, fixed: list[LineBatch], kind: Kind, slots: int | None) -> None:
    """One of the models solved whole, for the given slot count or for ever more slots."""
    search = _Search(channel, plant, fixed, kind)
    if search.bound():
        channel.improving()
        if slots:
            search.solve_whole(slots, channel.left())
        else:
            search.grow(lambda: min(30.0, channel.left() / 3), until_hard=False)


def auto(channel: Channel, plant: Plant, fixed: list[LineBatch], seed: int) -> None:
    """Add slots while the whole model is easy, then work on parts of the schedule.

    Where the plant suits it, one job anneals sequences instead, and the other anneals what its slots give.
    Slots add nothing in a job shop.
    """
    search = _Search(channel, plant, fixed, "slk2", seed=seed)
    if not search.bound():
        return
    annealing = search.annealing(seed)
    if annealing and (not seed or annealing.is_job_shop):
        channel.note("annealing")
        annealing.run()
        return
    seconds = SECONDS_EACH * (2 if annealing else 1 + 4 * seed)
    search.grow(lambda: min(seconds, channel.left() / 4), until_hard=True)
    search.extend()
    channel.note("improving")
    channel.improving()
    while annealing and not channel.stopped():
        if search.schedule:
            annealing.refine(search.schedule(), TURN_SECONDS)
        search.improve(TURN_SECONDS)
    search.improve(math.inf)


class _Search:
    def __init__(
        self, channel: Channel, plant: Plant, fixed: list[LineBatch], kind: Kind, seed: int = 0
    ) -> None:
        self._channel, self._plant, self._fixed, self._kind = channel, plant, fixed, kind
        self._random = Random(seed)
        self._grids: dict[int, Grid] = {}
        self._best: tuple[float, Layout | None] = (-math.inf, None)
        """It may fall short of demand, and so not be a plan yet."""
        self._met, self._stale = False, 0
        self._now: tuple[float, Layout | None] | None = None
        self._load: tuple[Matrix, dict[str, list[int]], Answer] | None = None
        self.schedule: Callable[[], Schedule] | None = None
        """Makes the one at which the search now stands."""
        self._reach = {"slots": 3.0, "units": 2.0}
        self._spare = sum(
            len(tank.arrivals) * (tank.capacity is not None) + len(tank.orders)
            for tank in plant.tanks.values()
        )

    def bound(self) -> bool:
        """False if there is proven to be no schedule. Targets may be missed, so they have no bound."""
        if self._plant.targets or self._fixed:
            return True
        matrix, amounts = workload(self._plant)
        answer = solve_mip(matrix, min(2.0, self._channel.left() / 10), bounded=self._channel.bound)
        if answer.infeasible:
            report_conflict(self._channel, matrix)
        self._load = matrix, amounts, answer
        return not answer.infeasible

    def annealing(self, seed: int) -> Annealing | None:
        if self._load is None or not suits(self._plant) or (x := self._load[2].x) is None:
            return None
        matrix, amounts, answer = self._load
        return Annealing(self._channel, self._plant, quotas(matrix, amounts, x), answer.value, seed)

    def solve_whole(self, slots: int, seconds: float) -> Answer:
        self._channel.note(f"{slots} slots")
        grid, layout, start = self._grid(slots), self._best[1], None
        while layout and layout.slots < slots:
            layout = layout.widened(layout.slots - 1)
        if layout and layout.slots == slots:
            start = solve_mip(grid.holding(layout), seconds).x
        return solve_mip(
            grid.matrix, seconds, start, found=lambda x: self._take(grid, x), stopped=self._channel.stopped
        )

    def grow(self, seconds: Callable[[], float], until_hard: bool) -> None:
        slots, gained = 0, 0
        depth = len({task for unit in self._plant.units for task in unit.operations}) + self._spare + 3
        while not self._channel.stopped() and (slots < gained + depth or self._best[1] is None):
            slots, before = slots + 1, self._best[0]
            answer = self.solve_whole(slots, seconds())
            gained = slots if self._best[0] > before + 1e-6 else gained
            if until_hard and not answer.finished and self._best[1]:
                return

    def extend(self) -> None:
        """A long schedule is built at its end: add slots, and place batches only in the last few."""
        stale, reach = 0, 3
        while (layout := self._best[1]) and stale < 2 and not self._channel.stopped():
            before, began = self._best[0], time.monotonic()
            for _ in range(1 + layout.slots // 10):
                layout = layout.widened(layout.slots - 1)
            grid = self._grid(layout.slots)
            self._channel.note(f"{layout.slots} slots")
            matrix = grid.holding(layout, grid.matrix.stage >= self._best[1].slots - reach + 1)
            x = solve_mip(
                matrix, min(SECONDS_EACH, self._channel.left()), gap=1e-4, stopped=self._channel.stopped
            ).x
            if x is not None:
                self._take(grid, x)
            reach = min(max(1, reach + (1 if time.monotonic() - began < SECONDS_EACH / 3 else -1)), 4)
            stale = 0 if self._best[0] > before + 1e-6 else stale + 1

    def improve(self, seconds: float) -> None:
        until, (score, layout) = time.monotonic() + seconds, self._now or self._best
        while layout and not self._channel.stopped() and time.monotonic() < until:
            shaken = self._stale >= STALE_STEPS
            if shaken and self._random.random() < 0.5:
                known = (pair for pair in (self._best, self._channel.best) if pair[1])
                score, layout = max(known, key=lambda pair: pair[0])
            assert layout is not None
            value, found = self._step(layout, shaken)
            self._stale = 0 if shaken or value > score + 1e-6 else self._stale + 1
            if found and (shaken or value >= score - 1e-6):
                score, layout = self._now = value, found

    def _step(self, layout: Layout, shaken: bool) -> tuple[float, Layout | None]:
        """Open up some slots or some units. When `shaken`, one batch must also give up its place."""
        random, kind = self._random, self._random.choice(("slots", "slots", "units"))
        layout = layout.compacted(self._spare)
        centre = (
            layout.slots - 1 if not self._met and random.random() < 0.5 else random.randrange(layout.slots)
        )
        for _ in range(random.choice((0, 1, 1, 2))):
            layout = layout.widened(centre)
        grid = self._grid(layout.slots)
        free = self._free(grid, kind, centre)
        matrix = grid.holding(layout, free)
        held = solve_mip(grid.holding(layout), SECONDS_EACH).x if shaken or random.random() < 0.6 else None
        if shaken and held is not None:
            matrix, held = self._barring_one(grid, matrix, free & grid.starts & (held > 0.5)), None
        began, seconds = time.monotonic(), min(SECONDS_EACH, self._channel.left())
        answer = solve_mip(
            matrix, seconds, held, 1e-6, stopped=self._channel.stopped, seed=random.randrange(999)
        )
        quick = time.monotonic() - began < SECONDS_EACH / 5
        most = layout.slots if kind == "slots" else len(self._plant.units)
        self._reach[kind] = min(
            max(1.0, self._reach[kind] * (1.1 if quick else 0.97 if answer.finished else 0.8)), most
        )
        if answer.x is None:
            return -math.inf, None
        self._take(grid, answer.x)
        return answer.value, grid.layout(answer.x)

    def _free(self, grid: Grid, kind: str, centre: int) -> Mask:
        count = int(self._reach[kind] + self._random.random())
        if kind == "units":
            numbers = range(len(self._plant.units))
            return np.isin(grid.matrix.group, self._random.sample(numbers, min(count, len(numbers))))
        first = max(0, min(centre - self._random.randrange(count), grid.model.slots - count))
        return (grid.matrix.stage >= first) & (grid.matrix.stage < first + count)

    def _barring_one(self, grid: Grid, matrix: Matrix, candidates: Mask) -> Matrix:
        """Bar one batch's task from its unit, in its slot and the ones beside it."""
        model, barred = grid.model, np.zeros_like(candidates)
        if candidates.any():
            column = self._random.choice(np.flatnonzero(candidates).tolist())
            unit, slot = model.units[matrix.group[column]], int(matrix.stage[column])
            task = next(task for task, flag in unit.starts[slot].items() if model.column(flag) == column)
            barred[[model.column(flags[task]) for flags in unit.starts[max(0, slot - 1) : slot + 2]]] = True
        return replace(matrix, high=np.where(barred, matrix.low, matrix.high))

    def _grid(self, slots: int) -> Grid:
        if slots not in self._grids:
            self._grids = {count: grid for count, grid in self._grids.items() if abs(count - slots) < 6}
            self._grids[slots] = Grid(self._plant, slots, self._kind)
        return self._grids[slots]

    def _take(self, grid: Grid, x: Vector) -> None:
        score, met = grid.matrix.value(x), grid.shortfall(x) < 1e-9
        self.schedule = partial(schedule_of, grid, x)
        if score > self._best[0]:
            self._best, self._met = (score, grid.layout(x)), met
        if (met or self._plant.targets) and self._channel.improves(score - 1e-5):
            x = grid.tidied(x, min(0.5, self._channel.left() / 2))
            schedule = schedule_of(grid, x, self._fixed)
            self._channel.offer(grid.matrix.value(x), schedule, grid.layout(x))
