"""The default method: a constructive plan at once, then whatever the gap and the model's size call for."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.stability import last_counts
from cascade_planning.enterprise.strategies.cuts import tighten_bound
from cascade_planning.enterprise.strategies.estimate import adopt_tax_rates, bound_by_families
from cascade_planning.enterprise.strategies.improvement import Improvement
from cascade_planning.enterprise.strategies.mrp import requirements_plan
from cascade_planning.enterprise.strategies.relaxation import (
    Relaxation,
    adopted,
    relax_linearised,
    solve_relaxation,
    suits_simplex,
)
from cascade_planning.enterprise.strategies.rolling import roll, roll_whole
from cascade_planning.enterprise.strategies.rounding import round_down
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.first_order import estimate_lp
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from cascade_planning.search.threads import Threads
from cascade_schemas.case import Case


def auto(case: Case, context: SearchContext) -> None:
    """A strategy. It starts from the case's last plan, if there is one."""
    auto_from(case, None, context)


def auto_from(case: Case, start: Mapping[BatchKey, int] | None, context: SearchContext) -> None:
    """A strategy that starts from some batch counts."""
    search = Search.of(case, context)
    start = last_counts(search.instance.data) if start is None else start
    with Threads(context, context.workers) as threads:
        guide, relaxation = _first_plans_and_guide(search, start, threads)
        if guide.infeasible:
            return
        if guide.x is None or not len(search.instance.batches):
            context.improving()
            search.branch_and_bound()
            return
        _Portfolio(search, guide, relaxation, threads).run()


def _first_plans_and_guide(
    search: Search, start: Mapping[BatchKey, int], threads: Threads
) -> tuple[Solution, Relaxation | None]:
    """The relaxation's optimum and its LP, or on a very large model an estimate and no LP."""
    nonzeros, plan = search.matrix.rows.nnz, partial(first_plans, search, start)
    if nonzeros < PARAMS.exact_relaxation_below:
        solve = partial(solve_relaxation, search.instance, search.matrix)
        relaxation = adopted(search, threads.beside(solve, plan))
        return relaxation.solution, relaxation
    if nonzeros < PARAMS.estimate_from or suits_simplex(search.instance):
        plan()
    else:
        estimate = threads.beside(partial(estimate_lp, search.matrix), plan)
        # With no plan yet the case may be infeasible, which an estimate cannot tell.
        if estimate.x is not None and search.best is not None:
            adopt_tax_rates(search, estimate)
            return estimate, None
    relaxation = relax_linearised(search)
    return relaxation.solution, relaxation


def first_plans(search: Search, start: Mapping[BatchKey, int]) -> None:
    """The given batches if there are any, and requirements planning in both its orders."""
    instance, context = search.instance, search.context
    context.note("planning requirements")
    if start:
        search.offer_counts(instance.with_counts(start))
        context.flush()
    tried = [start] if start else []
    orders = [False] if start or search.matrix.rows.nnz >= PARAMS.exact_relaxation_below else [False, True]
    for by_due_date in orders:
        counts = requirements_plan(instance.data, context, start, by_due_date)
        if counts not in tried:
            tried.append(counts)
            search.offer_counts(instance.with_counts(counts))
            context.flush()
    context.note("solving the LP")


def _with_better_tax_rates(search: Search, is_new: bool) -> None:
    """The first flows were chosen at a flat rate. Where even the LP's rates mislead, use the tax rows."""
    completion = search.completion
    if not (completion.exact or is_new):
        search.offer_counts(search.best)
    if (
        completion.distortion > PARAMS.most_distortion
        and search.matrix.rows.nnz < PARAMS.exact_relaxation_below
    ):
        completion.stop_linearising()
        search.offer_counts(search.best)


class _Portfolio:
    """The methods that follow the first plan, taking turns with the neighbourhood search."""

    def __init__(
        self, search: Search, guide: Solution, relaxation: Relaxation | None, threads: Threads
    ) -> None:
        assert guide.x is not None
        self._search, self._guide, self._relaxation, self._threads = search, guide, relaxation, threads
        self._support = search.matrix.integer & (guide.x > 1e-7)
        self._topology = Topology(search.instance, guide.x)
        self._improvement = Improvement(search, self._topology, threads)
        self._provable = search.matrix.integer.sum() <= PARAMS.provable
        self._proof_work = PARAMS.first_proof_work
        self._finished = self._rolled = False

    def run(self) -> None:
        search, context = self._search, self._search.context
        if search.matrix.integer.sum() <= PARAMS.proven_at_once:
            self._prove()
        if self._finished:
            return
        first = search.best
        self._round_the_guide()
        _with_better_tax_rates(search, is_new=search.best is not first)
        if self._relaxation is None:
            bound_by_families(search, self._topology, self._guide, self._threads)
        context.improving()
        for turn in self._turns():
            if self._finished or context.stopped():
                return
            self._improvement.until_stalled(PARAMS.alone.real_gain, PARAMS.stall_work)
            turn()

    def _round_the_guide(self) -> None:
        search = self._search
        sparse_support = self._support.sum() <= min(
            PARAMS.provable, PARAMS.sparse_support * search.matrix.integer.sum()
        )
        if sparse_support:
            self._search_the_support()
        if (
            search.gap() > (PARAMS.worth_rolling if sparse_support else PARAMS.good_enough)
            and self._rolling_may_pay()
        ):
            self._roll()
        if search.best is None:
            self._last_resorts()

    def _turns(self) -> Iterator[Callable[[], None]]:
        if not self._provable:
            yield self._improvement.deepen
        if self._relaxation is not None:
            yield partial(tighten_bound, self._search, self._relaxation)
        while True:
            if self._provable:
                yield self._prove
            yield self._improvement.deepen
            if not self._rolled and self._search.gap() > PARAMS.worth_rolling and self._rolling_may_pay():
                yield self._roll

    def _rolling_may_pay(self) -> bool:
        """Whether relax and fix is cheap, or the relaxation shares the work among the lines in another way.

        Where it shares it as the incumbent does, rounding it has little to add to requirements planning.
        """
        relaxed, best, batches = self._guide.x, self._search.best, self._search.instance.batches
        if relaxed is None or best is None or self._support.sum() <= 2 * PARAMS.provable:
            return True
        moved = np.abs((relaxed - best)[batches].sum(axis=1)).sum()
        return bool(
            moved > PARAMS.disagreement * relaxed[batches].sum() or len(self._search.instance.variables.runs)
        )

    def _roll(self) -> None:
        search, solution = self._search, self._guide
        search.context.flush()
        self._rolled = True
        if len(search.instance.line_tasks) < PARAMS.block_tasks.stop and self._provable:
            for x in roll_whole(search, self._topology, solution, self._threads):
                self._offer_rounded(x)
        else:
            self._offer_rounded(roll(search, self._topology, solution, self._threads, PARAMS.windows[0]))

    def _offer_rounded(self, x: Vector | None) -> None:
        """Blocks that were rounded side by side can both have taken the last of a scarce input."""
        search, instance = self._search, self._search.instance
        if x is not None and search.offer_counts(x) is None:
            counts = requirements_plan(instance.data, search.context, instance.counts_of(x))
            search.offer_counts(instance.with_counts(counts))

    def _search_the_support(self) -> None:
        """Where the relaxation runs few of the tasks that it could, a MIP over those alone is strong."""
        search, matrix = self._search, self._search.completion.linearised
        search.context.note("branch and bound on the batches that the LP makes")
        narrowed = matrix.fixed(matrix.integer & ~self._support, np.zeros(len(matrix.lower)))
        search.offer_counts(solve_mip(narrowed, search.context, gap=1e-4, root_only=True).x)

    def _last_resorts(self) -> None:
        """Hard limits have defeated every heuristic. Making nothing gives the neighbourhoods a start."""
        search, context = self._search, self._search.context
        if not self._provable:
            linearised = solve_relaxation(search.instance, search.completion.linearised, context)
            search.offer_counts(round_down(search.instance, linearised, context))
        if search.best is None:
            search.offer_counts(search.instance.with_counts({}))
        while search.best is None and not self._finished and not context.stopped():
            self._prove()

    def _prove(self) -> None:
        if not self._finished:
            self._finished = self._search.branch_and_bound(self._proof_work).finished
            self._proof_work *= PARAMS.proof_growth
