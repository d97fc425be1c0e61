"""Large neighbourhood search over layouts: insert empty slots, then solve a few slots or units again."""

from random import Random

import numpy as np

from cascade_planning.milp.matrix import Mask, Matrix
from cascade_planning.schedule.layout import Layout, fixed_to, layout_of
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.presolve import solve_presolved
from cascade_planning.schedule.strategies.slots import GAIN, Found, SlotSearch
from cascade_planning.search.context import SearchContext


class Neighbourhood:
    """A kind of neighbourhood. It grows while its MIPs are quick, and shrinks when they are not."""

    def __init__(self, size: float, random: Random) -> None:
        self._size, self._random = size, random
        self._largest = 1

    def free(self, model: SlotModel, centre: int) -> Mask:
        """The columns to open up."""
        raise NotImplementedError

    def adapt(self, work: float, finished: bool) -> None:
        """Learn from the last MIP."""
        factor = 0.97 if finished else 0.8
        if work < PARAMS.step_work / 5:
            factor = 1.1
        self._size = min(max(1.0, self._size * factor), self._largest)

    def _count(self, largest: int) -> int:
        self._largest = largest
        return min(int(self._size + self._random.random()), largest)


class SlotWindow(Neighbourhood):
    """All units, in some slots that follow each other."""

    def free(self, model: SlotModel, centre: int) -> Mask:
        """A window that holds the centre."""
        count = self._count(model.slots)
        first = max(0, min(centre - self._random.randrange(count), model.slots - count))
        return (model.matrix.stage >= first) & (model.matrix.stage < first + count)


class UnitSubset(Neighbourhood):
    """Some units, in all slots."""

    def free(self, model: SlotModel, centre: int) -> Mask:
        """Units drawn at random."""
        units = len(model.plant.units)
        return np.isin(model.matrix.group, self._random.sample(range(units), self._count(units)))


class SlotLns:
    """It accepts any layout that is no worse. When it stalls, one batch must give up its place."""

    def __init__(self, search: SlotSearch, patience: int, context: SearchContext, random: Random) -> None:
        """It has stalled after `patience` steps with no gain."""
        self.search = search
        self._patience, self._context, self._random = patience, context, random
        self._current = search.best
        self._stale = 0
        window = SlotWindow(PARAMS.first_window, random)
        self._neighbourhoods = window, window, UnitSubset(PARAMS.first_unit_count, random)

    def improve(self, work: float) -> None:
        """Take steps for about this much work."""
        context, until = self._context, self._context.work + work
        context.note("improving")
        while not context.stopped() and context.work < until:
            perturb = self._stale >= self._patience
            if perturb and self._random.random() < 0.5:
                self._current = self._best_known()
            score, layout = self._current
            assert layout is not None
            found = self._step(layout, perturb)
            self._stale = 0 if perturb or found.score > score + GAIN else self._stale + 1
            if found.layout and (perturb or found.score >= score - GAIN):
                self._current = found

    def _best_known(self) -> Found:
        """The best layout of any worker. An annealed schedule has none."""
        incumbent = self._context.exchange()
        if incumbent.state is not None and incumbent.score > self.search.best.score:
            return Found(incumbent.score, incumbent.state)
        return self.search.best

    def _step(self, layout: Layout, perturb: bool) -> Found:
        search, context, random = self.search, self._context, self._random
        neighbourhood = random.choice(self._neighbourhoods)
        layout, centre = self._with_room(layout)
        model = search.model(layout.slots)
        free = neighbourhood.free(model, centre)
        matrix = fixed_to(model, layout, free)
        start = None
        if perturb:
            matrix = self._without_one_batch(model, matrix, layout, free)
        elif random.random() < PARAMS.warm_start_share:
            start = search.solution_for(layout)
        began, limit = context.work, search.limit(PARAMS.step_work)
        solution = solve_presolved(matrix, context, limit, start=start, gap=1e-6, seed=random.randrange(999))
        neighbourhood.adapt(context.work - began, solution.finished)
        if solution.x is None:
            return Found()
        search.take(model, solution.x)
        return Found(solution.value, layout_of(model, solution.x))

    def _with_room(self, layout: Layout) -> tuple[Layout, int]:
        """With up to two empty events after a chosen one, which is often the last while demand is not met."""
        random = self._random
        layout = layout.compacted(self.search.plant.timed_events)
        at_the_end = self.search.best_falls_short and random.random() < 0.5
        centre = layout.slots - 1 if at_the_end else random.randrange(layout.slots)
        for _ in range(random.choice((0, 1, 1, 2))):
            layout = layout.widened(centre)
        return layout, centre

    def _without_one_batch(self, model: SlotModel, matrix: Matrix, layout: Layout, free: Mask) -> Matrix:
        """Bar one free batch's task from its unit, in its slot and the ones beside it."""
        units, column = model.variables.units, model.compiled.column
        movable = []
        for number, task, first, _ in layout.placements:
            if first >= 0 and free[column(units[number].starts[first][task])]:
                movable.append((units[number], task, first))
        if not movable:
            return matrix
        unit, task, slot = self._random.choice(movable)
        barred = np.zeros_like(free)
        barred[[column(starts[task]) for starts in unit.starts[max(0, slot - 1) : slot + 2]]] = True
        return matrix.fixed(barred, matrix.lower)
