"""The default method: a constructive plan at once, then whatever the gap and the model's size call for."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.stability import last_counts
from cascade_planning.enterprise.strategies.cuts import tighten_bound
from cascade_planning.enterprise.strategies.improvement import Improvement
from cascade_planning.enterprise.strategies.mrp import requirements_plan
from cascade_planning.enterprise.strategies.relaxation import Relaxation, made_exact, solve_linearised
from cascade_planning.enterprise.strategies.rolling import roll
from cascade_planning.enterprise.strategies.rounding import round_down
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.search.context import SearchContext
from cascade_planning.search.relax_and_fix import Window
from cascade_planning.search.threads import Threads
from cascade_schemas.case import Case

EXACT_LP_WORK = 5.0


def auto(case: Case, context: SearchContext) -> None:
    """A strategy. It starts from the case's last plan, if there is one."""
    auto_from(case, last_counts(case), context)


def auto_from(case: Case, start: Mapping[BatchKey, int], context: SearchContext) -> None:
    """A strategy. The relaxation is solved while the first plan is made."""
    search = Search.of(case, context)
    with Threads(context, context.workers) as threads:
        solve = partial(solve_linearised, search.instance, search.completion.linearised)
        relaxation = made_exact(
            search, threads.beside(solve, partial(first_plans, search, start)), EXACT_LP_WORK
        )
        if relaxation.solution.infeasible:
            return
        if relaxation.solution.x is None or not len(search.instance.batches):
            context.improving()
            search.branch_and_bound()
            return
        _Portfolio(search, relaxation, threads).run()


def first_plans(search: Search, last: Mapping[BatchKey, int]) -> None:
    """The last plan's batches if there are any, and requirements planning in both its orders."""
    instance, context = search.instance, search.context
    context.note("planning requirements")
    if last and search.offer_counts(instance.with_counts(last)) is not None:
        context.flush()
    tried = [last]
    for by_due_date in (False, True):
        counts = requirements_plan(instance.data, context, last, by_due_date)
        if counts not in tried:
            tried.append(counts)
            search.offer_counts(instance.with_counts(counts))
            context.flush()
    context.note("solving the LP")


class _Portfolio:
    """The methods that follow the first plan, taking turns with the neighbourhood search."""

    def __init__(self, search: Search, relaxation: Relaxation, threads: Threads) -> None:
        assert relaxation.solution.x is not None
        self._search, self._relaxation, self._threads = search, relaxation, threads
        self._topology = Topology(search.instance, relaxation.solution.x)
        self._improvement = Improvement(search, self._topology, threads)
        self._provable = search.matrix.integer.sum() <= PARAMS.provable
        self._windows = [PARAMS.window, *PARAMS.other_windows]
        self._proof_work = PARAMS.first_proof_work
        self._finished = False

    def run(self) -> None:
        search, context = self._search, self._search.context
        if search.gap() > PARAMS.worth_rolling:
            self._roll(self._windows.pop(0))
        if search.best is None:
            self._last_resorts()
        context.improving()
        if self._provable:
            self._prove()
        for turn in self._turns():
            if self._finished or context.stopped():
                return
            self._improvement.until_stalled(PARAMS.alone.real_gain, PARAMS.stall_work)
            turn()

    def _turns(self) -> Iterator[Callable[[], None]]:
        yield partial(tighten_bound, self._search, self._relaxation)
        while True:
            if self._windows and (self._provable or len(self._windows) > len(PARAMS.other_windows)):
                yield partial(self._roll, self._windows.pop(0))
            if self._provable:
                yield self._prove
            yield self._deepen

    def _roll(self, window: Window) -> None:
        search = self._search
        search.context.flush()
        x = roll(search, self._topology, self._relaxation.solution, self._threads, window)
        if x is not None and search.offer_counts(x) is None:
            # Blocks that were rounded side by side can both have taken the last of a scarce input.
            counts = requirements_plan(search.instance.data, search.context, search.instance.counts_of(x))
            search.offer_counts(search.instance.with_counts(counts))

    def _last_resorts(self) -> None:
        """Hard limits have defeated every heuristic. Making nothing gives the neighbourhoods a start."""
        search, context = self._search, self._search.context
        if not self._provable:
            linearised = solve_linearised(search.instance, search.completion.linearised, context)
            search.offer_counts(round_down(search.instance, linearised, context))
        if search.best is None:
            search.offer_counts(search.instance.with_counts({}))
        while search.best is None and not self._finished and not context.stopped():
            self._prove()

    def _prove(self) -> None:
        if not self._finished:
            self._finished = self._search.branch_and_bound(self._proof_work).finished
            self._proof_work *= 4

    def _deepen(self) -> None:
        self._improvement.lns.work_each = min(
            1.5 * self._improvement.lns.work_each, PARAMS.most_neighbourhood_work
        )
