"""Proposals from the campaign model: relax and fix, large neighbourhood search, and branch and bound."""

from functools import cached_property

from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.model import build
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies.decoding import from_solution
from cascade_planning.campaigns.strategies.judge import Judge
from cascade_planning.milp import work
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.infeasibility import report_conflict
from cascade_planning.search.lns import RandomWalkLns
from cascade_planning.search.relax_and_fix import Window, relax_and_fix


class Matheuristic:
    """One variant of the model, and its best solution. Each better solution goes to the judge."""

    def __init__(self, judge: Judge, data: CampaignData, seed: int) -> None:
        self.infeasible = False
        """Whether the site is proven to have no plan."""
        self._judge, self._context, self._seed = judge, judge.context, seed
        self._context.flush()
        self._context.note("building the model")
        self._model = build(data)
        self._matrix = self._model.compiled.matrix
        self._context.spend(work.building(self._matrix.rows.nnz))
        self._x: Vector | None = None
        self._begun = self._solved = False

    def propose(self, limit: float) -> None:
        """One round, of about `limit` of work. The first builds a solution, and later ones improve it."""
        if self._solved:
            return
        self._context.note("sizing and ordering campaigns")
        if not self._begun:
            self._begun = True
            self._relax_and_fix()
        elif self._x is not None:
            self._search_neighbourhoods(limit)
            limit /= 3
        self.branch_and_bound(limit)

    def branch_and_bound(self, limit: float) -> None:
        """Solve the whole model for at most `limit` of work, from its best solution."""
        context, gives_bound = self._context, self._model.data.gives_bound
        if context.stopped():
            return
        context.flush()
        solution = solve_mip(
            self._matrix,
            context,
            limit,
            start=self._x,
            seed=self._seed,
            interior=self._matrix.rows.shape[0] > PARAMS.interior_root_rows,
            on_solution=self._take,
            on_bound=self._judge.bound if gives_bound else None,
        )
        self._solved = solution.finished
        self._judge.offer()
        if solution.infeasible and self._model.data.is_relaxation:
            self.infeasible = True
            report_conflict(context, self._model.compiled)

    def _relax_and_fix(self) -> None:
        relaxation = solve_lp(self._matrix, self._context)
        if relaxation.x is None:
            return
        if self._model.data.gives_bound:
            self._judge.bound(relaxation.value)
        budget = self._judge.allowance(PARAMS.relax_and_fix_work)
        x = relax_and_fix(self._matrix, relaxation, self._context, budget, Window(strict=True))
        if x is not None:
            self._take(x)

    @cached_property
    def _lns(self) -> RandomWalkLns:
        return RandomWalkLns(self._matrix, self._seed)

    def _search_neighbourhoods(self, limit: float) -> None:
        context = self._context
        until = context.work + limit
        while self._x is not None and context.work < until and not context.stopped():
            self._take(self._lns.step(self._x, context))

    def _take(self, x: Vector) -> None:
        if self._x is None or self._matrix.value(x) > self._matrix.value(self._x):
            self._x = x
            self._judge.consider_both_ways(from_solution(self._model, x))
