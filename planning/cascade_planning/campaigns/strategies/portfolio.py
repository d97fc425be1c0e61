"""The strategies of the campaign search, and which of them each worker runs."""

import math
from dataclasses import dataclass
from functools import partial
from random import Random

from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies import construction
from cascade_planning.campaigns.strategies.annealing import anneal, drop_idle_runs
from cascade_planning.campaigns.strategies.judge import Judge
from cascade_planning.campaigns.strategies.matheuristic import Matheuristic
from cascade_planning.search.context import SearchContext, Strategy
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class Role:
    """One worker's part in the search."""

    number: int
    """Its place in the portfolio, which varies its random numbers."""
    buffers: tuple[float, ...]
    """Those with which it scales slopes. Its model has the first."""
    searches_beams: bool = False
    anneals_first: bool = False
    """Whether annealing comes before the model."""


def portfolio(
    case: Case, site: str, targets: SiteTargets | None, workers: int, brief: bool
) -> list[Strategy]:
    """One strategy for each worker. The first has the model with no buffer, which gives the bound."""
    has_targets = targets is not None
    if workers == 1:
        roles = [Role(0, (0.0, *PARAMS.buffers), searches_beams=True, anneals_first=True)]
    else:
        roles = [
            Role(0, (0.0,), anneals_first=has_targets),
            # A brief search from targets is over before the model of a large site has a solution.
            Role(1, PARAMS.buffers, searches_beams=True, anneals_first=brief or not has_targets),
        ]
    for number in range(len(roles), min(workers, PARAMS.most_workers)):
        roles.append(Role(number, (number * PARAMS.buffers[0],), anneals_first=True))
    return [partial(hybrid_search, case, site, targets, role) for role in roles]


def hybrid_search(
    case: Case, site: str, targets: SiteTargets | None, role: Role, context: SearchContext
) -> None:
    """Construct first agendas, then let the model and annealing take turns."""
    _HybridSearch(Judge(Site(case, site, targets), context), role).run()


def thesis_search(case: Case, site: str, targets: SiteTargets | None, context: SearchContext) -> None:
    """The thesis's method: branch and bound on the slots, which rule out some plans and give no bound."""
    judge = Judge(Site(case, site, targets), context)
    model = Matheuristic(judge, CampaignData(judge.site, sequencing="slots"), context.seed)
    context.note("branch and bound")
    context.improving()
    model.branch_and_bound(math.inf)


class _HybridSearch:
    def __init__(self, judge: Judge, role: Role) -> None:
        self._judge, self._role = judge, role
        self._site, self._context = judge.site, judge.context
        self._seed = self._context.seed * PARAMS.most_workers + role.number
        self._random = Random(self._seed)
        self._buffer = role.buffers[0]
        self._model: Matheuristic | None = None

    def run(self) -> None:
        judge = self._judge
        if not self._site.alone:
            construction.follow_targets(judge)
        judge.offer()
        if not self._buffer and self._site.lot_count() <= PARAMS.few_lots:
            # A small site's plan is often proven at once, which spares the wait for annealing to stall.
            self._built_model().branch_and_bound(PARAMS.glance_work)
        if self._over():
            return
        if self._site.alone:
            self._start_from_demand()
        elif self._role.anneals_first:
            self._order_targets()
        self._alternate()

    def _over(self) -> bool:
        infeasible = self._model is not None and self._model.infeasible
        return infeasible or self._judge.proven() or self._context.stopped()

    def _built_model(self) -> Matheuristic:
        if self._model is None:
            self._model = Matheuristic(self._judge, CampaignData(self._site, self._buffer), self._seed)
        return self._model

    def _start_from_demand(self) -> None:
        judge = self._judge
        if self._role.searches_beams:
            construction.search_beams(judge)
        # A buffer is of intermediates, so without any it changes nothing.
        for buffer in self._role.buffers if self._site.inputs_here else self._role.buffers[:1]:
            construction.scale_slopes(judge, buffer)
        if self._role.anneals_first:
            sweeps = PARAMS.first_annealing_sweeps * judge.best.agenda.run_count() * judge.best.work
            anneal(judge, self._random, judge.allowance(min(PARAMS.first_annealing_work, sweeps)))

    def _order_targets(self) -> None:
        """The targets are good lot sizes already, so most of what can be gained lies in their order."""
        judge, context = self._judge, self._context
        context.note("ordering campaigns")
        limited = any(row.site == self._site.name for row in self._site.case.line_limits)
        for rounds_left in reversed(range(PARAMS.target_rounds)):
            # Targets that keep to the site's own limits can nearly always be met, so they are worth the wait.
            hopeful = limited and judge.best.ledger.slips and judge.tried <= PARAMS.tries_for_targets
            if not hopeful or rounds_left <= 1:
                context.improving()
            anneal(judge, self._random, judge.allowance(PARAMS.target_round_work))

    def _alternate(self) -> None:
        """Each round is twice as long as the last."""
        judge, context = self._judge, self._context
        work = judge.allowance(PARAMS.first_round_work)
        first_round = True
        while not self._over():
            before = judge.best
            self._built_model().propose(work)
            if self._over():
                return
            fruitless = self._site.alone and judge.best is before
            context.note("improving")
            if self._site.objective != "profit":
                drop_idle_runs(judge, work)
            if first_round:
                self._fair_trial()
            anneal(judge, self._random, work * (PARAMS.fruitless_factor if fruitless else 1))
            judge.release_bound()
            self._widen_buffer_if_no_plan()
            work, first_round = 2 * work, False

    def _fair_trial(self) -> None:
        work = PARAMS.fair_trial_work
        if self._site.dated:
            # No proof ends this search, so even the smallest site pays for the trial in full.
            work = min(work, self._judge.allowance(PARAMS.first_round_work))
        if self._site.alone:
            anneal(self._judge, self._random, work)
        self._context.improving()

    def _widen_buffer_if_no_plan(self) -> None:
        """With all of an interval's intermediates in stock as it opens, no stage waits for another."""
        if self._context.incumbent.state is not None or not self._role.searches_beams:
            return
        # A lone worker takes turns, as only the model with no buffer can prove that there is no plan.
        lone = self._role.number == 0
        buffer = 0.0 if lone and self._buffer == 1 else 1.0
        if buffer != self._buffer:
            self._buffer, self._model = buffer, None
