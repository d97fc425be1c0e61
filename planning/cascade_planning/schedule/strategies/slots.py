"""Find the number of slots: solve ever larger models whole, then extend the schedule at its end."""

import math
from functools import partial
from typing import NamedTuple

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.layout import Layout, fixed_to, layout_of
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.solution import schedule_of
from cascade_planning.schedule.strategies.presolve import solve_presolved
from cascade_planning.schedule.strategies.tidying import tidied
from cascade_planning.schedule.variables import Formulation
from cascade_planning.search.context import SearchContext
from cascade_schemas.schedule import Schedule

GAIN = 1e-6
"""A score must rise by this much to count as better."""
KEPT_MODELS = 6
"""A model is kept while its slot count is nearer than this to the newest one's."""


class Found(NamedTuple):
    """A layout and its score. It may fall short of demand, and so not be a schedule yet."""

    score: float = -math.inf
    layout: Layout | None = None


class SlotSearch:
    """One worker's slot models, and the best that it has found in them."""

    def __init__(
        self,
        plant: Plant,
        fixed: list[LineBatch],
        formulation: Formulation,
        context: SearchContext,
        seed: int,
        beside_annealing: bool = False,
    ) -> None:
        self.plant = plant
        self.best = Found()
        self.best_falls_short = True
        self._fixed, self._formulation, self._context, self._seed = fixed, formulation, context, seed
        self._beside_annealing = beside_annealing
        self._models: dict[int, SlotModel] = {}
        self._latest: tuple[SlotModel, Vector] | None = None

    def model(self, slots: int) -> SlotModel:
        """The model for this slot count."""
        if slots not in self._models:
            self._models = {n: model for n, model in self._models.items() if abs(n - slots) < KEPT_MODELS}
            self._models[slots] = SlotModel(self.plant, slots, self._formulation, self._context)
        return self._models[slots]

    def limit(self, work: float) -> float:
        """The limit for a MIP that may take about this much work at an effort of 1."""
        return PARAMS.mip_limit(work, self._context.effort)

    def solution_for(self, layout: Layout) -> Vector | None:
        """The best sizes and hours for a layout."""
        matrix = fixed_to(self.model(layout.slots), layout)
        return solve_presolved(matrix, self._context, self.limit(PARAMS.step_work)).x

    def solve_whole(self, slots: int, work: float) -> Solution:
        """Branch and bound on one slot count, from the best layout so far."""
        self._context.note(f"{slots} slots")
        model, layout = self.model(slots), self.best.layout
        start = self.solution_for(layout.extended(slots)) if layout and layout.slots <= slots else None
        take = partial(self.take, model)
        return solve_mip(
            model.matrix, self._context, self.limit(work), start=start, seed=self._seed, on_solution=take
        )

    def add_slots(self, work_each: float, while_easy: bool) -> None:
        """Add one slot at a time, until so many have gained nothing that a whole recipe would fit in them."""
        patience = len(self.plant.tasks) + self.plant.timed_events + 3
        slots = last_gain = 0
        while not self._context.stopped() and (slots < last_gain + patience or self.best.layout is None):
            slots, before = slots + 1, self.best.score
            solution = self.solve_whole(slots, work_each)
            if self.best.score > before + GAIN:
                last_gain = slots
            if while_easy and not solution.finished and self.best.layout:
                return

    def extend(self) -> None:
        """A long schedule is built at its end: add slots, and place batches only in the last few."""
        context, stale, tail = self._context, 0, PARAMS.longest_tail - 1
        while self.best.layout and stale < 2 and not context.stopped():
            before, began, old = self.best.score, context.work, self.best.layout
            layout = old.extended(old.slots + 1 + old.slots // 10)
            context.note(f"{layout.slots} slots")
            model = self.model(layout.slots)
            matrix = fixed_to(model, layout, free=model.matrix.stage > old.slots - tail)
            x = solve_presolved(matrix, context, self.limit(PARAMS.step_work), gap=1e-4, seed=self._seed).x
            if x is not None:
                self.take(model, x)
            quick = context.work - began < PARAMS.step_work / 3
            tail = min(PARAMS.longest_tail, tail + 1) if quick else max(1, tail - 1)
            stale = 0 if self.best.score > before + GAIN else stale + 1

    def take(self, model: SlotModel, x: Vector) -> None:
        """Remember a solution, and offer it if it is a schedule that is as good as any so far."""
        score, falls_short = model.matrix.value(x), model.falls_short(x)
        self._latest = model, x
        if score > self.best.score:
            self.best, self.best_falls_short = Found(score, layout_of(model, x)), falls_short
        # What is missing of a target is reported as unscheduled.
        if (self.plant.targets or not falls_short) and self._beats_the_incumbent(score):
            x = tidied(model, x, self._context)
            write = partial(schedule_of, model, x, self._fixed)
            self._context.offer(model.matrix.value(x), layout_of(model, x), write)

    def latest_schedule(self) -> Schedule:
        """That of the last solution taken, which need not be the best."""
        return schedule_of(*self._latest) if self._latest else Schedule()

    def _beats_the_incumbent(self, score: float) -> bool:
        context = self._context
        if self._beside_annealing and context.improves(score - 10 * GAIN):
            # Annealing is often ahead, and tidying what it has already beaten would be work lost.
            context.exchange()
        return context.improves(score - 10 * GAIN)
