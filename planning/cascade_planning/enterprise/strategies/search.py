"""What the enterprise's strategies share: the instance, its relaxation and the incumbent."""

import math
from functools import partial

from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.solution.guide import guide_from
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies.completion import Completion
from cascade_planning.milp import work
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from cascade_planning.search.infeasibility import report_conflict
from cascade_schemas.case import Case

WRITING_WORK_PER_COLUMN = 6e-6
BRANCHING_WEIGHT = 2.5
"""The dense tax rows make branch and bound dearer than its counts suggest."""


class Search:
    """One strategy's view of one instance."""

    def __init__(self, instance: Instance, context: SearchContext) -> None:
        self.instance, self.matrix, self.context = instance, instance.matrix, context
        self.completion = Completion(instance)
        self.bound = math.inf

    @classmethod
    def of(cls, case: Case, context: SearchContext) -> "Search":
        """Build the model of a case."""
        context.note("building the model")
        data = EnterpriseData(case)
        instance = Instance(build(data), data)
        context.spend(work.building(instance.matrix.rows.nnz))
        return cls(instance, context)

    @property
    def best(self) -> Vector | None:
        """The incumbent."""
        x: Vector | None = self.context.incumbent.state
        return x

    def gap(self) -> float:
        """The incumbent's distance from the bound, as a share of the larger. 1 if either is unknown."""
        score = self.context.incumbent.score
        if not math.isfinite(self.bound - score):
            return 1.0
        return (self.bound - score) / max(abs(self.bound), abs(score), 1.0)

    def offer(self, x: Vector | None) -> None:
        """Make a solution of the exact model the incumbent, if it is better."""
        if x is not None and self.context.improves(self.matrix.value(x)):
            write = partial(guide_from if self.instance.data.dated else plan_from, self.instance, x)
            self.context.offer(self.matrix.value(x), x, write, WRITING_WORK_PER_COLUMN * len(x))

    def offer_counts(self, x: Vector | None) -> Vector | None:
        """Complete a solution from its batch counts, and offer it."""
        completed = None if x is None else self.completion.complete(x, self.context)
        self.offer(completed)
        return completed

    def tighten(self, bound: float) -> None:
        """No plan scores more."""
        self.bound = min(self.bound, bound)
        self.context.bound(bound)

    def branch_and_bound(self, limit: float = math.inf) -> Solution:
        """On the whole model, from the incumbent. An infeasible model is reported."""
        context = self.context
        context.flush()
        context.note("branch and bound")
        solution = solve_mip(
            self.matrix,
            work.Weighted(context, BRANCHING_WEIGHT),
            limit / BRANCHING_WEIGHT,
            start=self.best,
            seed=context.seed,
            on_solution=self.offer,
            on_bound=self.tighten,
        )
        if solution.infeasible:
            self.report_conflict()
        return solution

    def report_conflict(self) -> None:
        """The model must be proven infeasible. Frozen batches are bounds, so no row speaks for them."""
        data = self.instance.data
        frozen = list(filter(data.is_frozen, data.grid.intervals))
        also = [f"the batches are frozen until {data.grid.last_day(frozen[-1])}"] if frozen else []
        report_conflict(self.context, self.instance.model.compiled, self.matrix, also)
