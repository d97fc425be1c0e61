"""Answer a change within its patches, and leave the rest of a format 1 plan exactly as it is."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from cascade_planning.enterprise.focus import merged
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.strategies import carrying
from cascade_planning.enterprise.strategies.patch import (
    AFTER,
    BEFORE,
    Patch,
    PatchColumns,
    downstream,
    lead_times,
    upstream,
)
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.work import Limited, Meter
from cascade_planning.search.elastic_diving import dive_upstream
from cascade_planning.search.threads import Threads
from cascade_schemas.negotiation import Focus

Way = Literal["keep", "add", "drop", "move"]
"""What may be done with the batches. The flows are always free."""
LEFTOVERS_LAST = 4
"""The intervals after a patch in which batches may be dropped for what it has left over."""
TOLERANCE = 1e-6


class Patcher:
    """Its models keep the tax rows, because a marginal rate is wrong as soon as an income crosses zero."""

    def __init__(self, search: Search, threads: Threads) -> None:
        self._search, self._threads = search, threads
        self._instance, self._matrix = search.instance, search.matrix
        self._columns = PatchColumns(search.instance)
        self.best: Vector = np.zeros(0)
        """Once it has carried on. Writing a plan is slow, so the caller chooses when to offer it."""

    def carry_on(self, last: carrying.LastPlan) -> tuple[Focus, ...] | None:
        """Start from the last plan, less the batches that the facts rule out, and say where those were.

        None if that gives no plan.
        """
        x, upset = carrying.carried(self._instance, last, self._search.context)
        found = self._with_other_flows(x, upset) if upset.any() else x
        found = self._with_fewer_batches(x, upset) if found is None else found
        if found is None or self._matrix.violation(found) > TOLERANCE:
            return None
        self.best = found
        return self._losses(x, found)

    def rebatch(self, patch: Patch, ways: Sequence[Way]) -> None:
        """Look for other batches in each of these ways, side by side, and keep the best."""
        dived = self._threads.run([partial(self._dived, patch, way, self.best) for way in ways])
        self.best = max([self.best, *(x for x in dived if x is not None)], key=self._matrix.value)

    def _dived(self, patch: Patch, way: Way, x: Vector, meter: Meter) -> Vector | None:
        until = patch.window.stop + (LEFTOVERS_LAST if way in ("drop", "move") else 0)
        batches = self._columns.batches(patch, 0 if way == "keep" else until)
        free = batches | self._columns.flows(patch._replace(window=range(patch.window.start, until)), x)
        problem = self._one_way(free, x, way)
        return self._solved(problem, free, x, meter, to_beat=problem.value(x[free]) + TOLERANCE)

    def _one_way(self, free: Mask, x: Vector, way: Way) -> Matrix:
        problem, counts = self._matrix.subproblem(free, x), self._search.completion.counts[free]
        now = np.clip(x[free], problem.lower, problem.upper)
        if way == "add":
            return replace(problem, lower=np.where(counts, now, problem.lower))
        if way == "drop":
            return replace(problem, upper=np.where(counts, now, problem.upper))
        return problem

    def _solved(
        self,
        problem: Matrix,
        free: Mask,
        x: Vector,
        meter: Meter,
        to_beat: float = -np.inf,
        steady: Mask | None = None,
    ) -> Vector | None:
        if problem.integer.any():
            found = dive_upstream(problem, Limited(meter, PARAMS.dive_work), to_beat, steady)
        else:
            found = Lp(problem).solve(meter).x if free.any() else None
        if found is None:
            return None
        solved = x.copy()
        solved[free] = found
        return solved

    def _with_other_flows(self, x: Vector, upset: Mask) -> Vector | None:
        """A count that is a little short, or a smaller order, needs no more."""
        goods = upset & (self._instance.material >= 0)
        if not goods.any():
            return None
        free = self._columns.flows(Patch(self._materials(goods), frozenset(), self._window(upset)), x)
        free |= ~carrying.decisions(self._instance)
        found = self._solved(self._matrix.subproblem(free, x), free, x, self._search.context)
        return found if found is not None and self._matrix.violation(found) <= TOLERANCE else None

    def _with_fewer_batches(self, x: Vector, upset: Mask) -> Vector | None:
        instance, data = self._instance, self._instance.data
        tasks = {
            instance.line_tasks[number].task for number in instance.line_task[upset & (x > 0)] if number >= 0
        }
        materials = {*self._materials(upset), *map(data.main_output, tasks)}
        # A by-product would lead to every task that gives it.
        materials = downstream(data, [material for material in materials if material in data.wanted])
        patch = upstream(data, materials, self._window(upset))
        batches = self._columns.batches(patch, data.grid.count + 1)
        free = batches | upset | self._columns.flows(patch, x) | ~carrying.decisions(instance)
        steady = self._search.completion.counts[free]
        return self._solved(self._one_way(free, x, "drop"), free, x, self._search.context, steady=steady)

    def _materials(self, columns: Mask) -> frozenset[str]:
        names = list(self._instance.data.materials)
        return frozenset(
            names[number] for number in np.unique(self._instance.material[columns]) if number >= 0
        )

    def _window(self, upset: Mask) -> range:
        stages, lead = self._matrix.stage[upset], max(lead_times(self._instance.data).values(), default=0)
        return range(int(stages.min()) - lead - BEFORE, int(stages.max()) + lead + AFTER + 1)

    def _losses(self, last: Vector, x: Vector) -> tuple[Focus, ...]:
        """The batches that are gone."""
        instance, data = self._instance, self._instance.data
        foci = []
        for task, index in np.argwhere((last - x)[instance.batches] > 0.5).tolist():
            interval = data.grid.first + index
            material = data.main_output(instance.line_tasks[task].task)
            foci.append(Focus(material=material, first=interval, last=interval))
        return merged(foci)
