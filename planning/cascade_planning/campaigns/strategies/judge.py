"""Judge agendas by dispatching them, keep the best, and offer it to the search."""

import math
from collections.abc import Container
from functools import partial

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.solution import plan_from, writing_work
from cascade_planning.campaigns.strategies.retiming import as_soon_as_possible, just_in_time, retiming_work
from cascade_planning.search.context import SearchContext


def penalised(timetable: Timetable) -> float:
    """The score, less a prohibitive charge for missing a hard limit."""
    return timetable.ledger.penalised


def rank(timetable: Timetable) -> tuple[float, float]:
    """Higher is better. Profit breaks the ties of any other objective."""
    return round(penalised(timetable), 7), round(timetable.ledger.profit, 7)


class Judge:
    """One strategy's best timetable so far, which may still miss a hard limit."""

    def __init__(self, site: Site, context: SearchContext) -> None:
        self.site, self.context = site, context
        self.best = dispatch(site, Agenda(tuple(() for _ in site.lines)))
        self.tried = 0
        self._best_rank = rank(self.best)
        self._offered_rank = -math.inf, -math.inf
        self._bound = self._released_bound = math.inf

    def allowance(self, work: float) -> float:
        """The work for a phase, which a low effort shortens."""
        return work * min(1.0, self.context.effort)

    def consider(self, agenda: Agenda) -> Timetable:
        """Dispatch an agenda, and keep it if it is the best."""
        timetable = dispatch(self.site, agenda)
        self.tried += 1
        self.context.spend(timetable.work)
        its_rank = rank(timetable)
        if its_rank > self._best_rank:
            self.best, self._best_rank = timetable, its_rank
            self.offer()
        return timetable

    def consider_both_ways(self, agenda: Agenda) -> Timetable:
        """As it is, and with every run eager. Under format 2 it is also retimed. Returns the best."""
        best = max(self.consider(agenda), self.consider(agenda.made_eager()), key=rank)
        if not self.site.dated:
            return best
        tried, is_small = [best], self.site.lot_count() <= PARAMS.few_lots
        if is_small or best.ledger.precedence > abs(best.ledger.profit) or best.ledger.violation:
            tried.append(self.consider(as_soon_as_possible(self.site, agenda)))
        # Batches that move one by one save more holding, and rows that move whole make a tidier plan.
        ways = (True, False) if is_small else (False,)
        tried += [self.consider(self.retimed(early, whole)) for early in tried for whole in ways]
        return max(tried, key=rank)

    def retimed(self, timetable: Timetable, whole: bool, lines: Container[int] | None = None) -> Agenda:
        """The timetable's batches just in time, with the work counted."""
        self.context.spend(retiming_work(timetable))
        return just_in_time(timetable, whole, lines)

    def exchange(self) -> None:
        """Take up the best agenda that another strategy has found."""
        incumbent = self.context.exchange()
        if incumbent.score > penalised(self.best):
            self.consider(incumbent.state)

    def offer(self) -> None:
        """Offer the best timetable, if it is within the hard limits and the search has none as good."""
        best, context = self.best, self.context
        score = best.ledger.score
        if best.ledger.violation or self._best_rank <= self._offered_rank:
            return
        # Beside the weights of format 2, a gain in money may look like rounding.
        wins_tie = (self.site.objective != "profit" or self.site.dated) and score >= context.incumbent.score
        if wins_tie or context.improves(score):
            self._offered_rank = self._best_rank
            context.offer(score, best.agenda, partial(plan_from, best), writing_work(best))

    def bound(self, score: float) -> None:
        """A proof ends the search, so where profit only breaks ties it waits for `release_bound`."""
        self._bound = min(self._bound, score)
        if self.site.objective == "profit":
            self._released_bound = self._bound
            self.context.bound(score)

    def release_bound(self) -> None:
        """Report the best bound, after the plan that it may prove optimal."""
        self.context.flush()
        self._released_bound = self._bound
        self.context.bound(self._bound)

    def proven(self) -> bool:
        """Whether the search's best plan has reached a bound that this strategy reported."""
        score = self.context.incumbent.score
        return math.isfinite(score) and self._released_bound - score <= 1e-7 * max(1.0, abs(score))
