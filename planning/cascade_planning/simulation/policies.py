"""The policies that a simulation compares. Each turns the facts and the actuals so far into orders."""

from abc import ABC, abstractmethod
from datetime import datetime, timedelta

from cascade_planning.coordination.enterprise_steps import Proposal, first_proposal, revise
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.policy import Reoptimise
from cascade_planning.coordination.replan.state import Present, at_present
from cascade_planning.search.options import SearchOptions
from cascade_planning.simulation.mrp import Mrp
from cascade_planning.simulation.sourcing import Sourcing
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import Negotiation

REOPTIMISE_EVERY = timedelta(days=91)
"""Unless demand is newly short. The services search after every provisional plan, which takes far longer."""
NOTICEABLE = 1e-3
"""The share of the demand."""


class Planner(ABC):
    """It keeps the ledger, as the services do, and forgets the actuals that the ledger has summarised."""

    def __init__(self) -> None:
        self.present: Present | None = None
        self.failures = 0
        """Replans that found no plan, so that the last one stayed in force."""
        self._actuals = Actuals()
        self._in_force: InForce | None = None

    def replan(self, facts: Case, news: Actuals, until: datetime) -> EnterprisePlan:
        """The plan whose orders are carried out until the next replan."""
        tables = {name: (*getattr(self._actuals, name), *getattr(news, name)) for name in Actuals.tables()}
        actuals = self._actuals.model_copy(update=tables)
        present = self.present = at_present(
            facts, actuals, self.present.ledger if self.present else None, self._in_force
        )
        self._actuals = actuals.since(present.standing.closed)
        plan = self._plan(present.case, until)
        self.failures += plan is None
        self._in_force = InForce(present.case, plan or present.left or EnterprisePlan(), {})
        return self._in_force.plan

    @abstractmethod
    def _plan(self, case: Case, until: datetime) -> EnterprisePlan | None: ...


class Cascade(Planner):
    """The enterprise's answers to new facts, as in the services. The sites run its orders as they are."""

    def __init__(self, options: SearchOptions, first: Proposal | None = None) -> None:
        super().__init__()
        self._options, self._first = options, first
        self._last: Proposal | None = None
        self._searched: datetime | None = None

    def _plan(self, case: Case, until: datetime) -> EnterprisePlan | None:
        if self._last is None:
            self._searched = until
        proposal = (
            self._first
            if self._last is None and self._first
            else first_proposal(case, self._last, self._options, None)
        )
        if proposal.outcome.plan is None:
            return None
        is_due = until >= (self._searched or until) + REOPTIMISE_EVERY
        if proposal.negotiation.provisional and (is_due or _is_newly_short(self._last, proposal, until)):
            self._searched, step = until, Reoptimise(Negotiation())
            proposal = revise(step, proposal, lambda _: None, self._options, None).proposal or proposal
        self._last = proposal
        return proposal.plan


class Foresight(Cascade):
    """Nothing surprises it, so it plans again only when the horizon has rolled."""

    def _plan(self, case: Case, until: datetime) -> EnterprisePlan | None:
        last, left = self._last, self.present.left if self.present else None
        if last and left and last.case.settings.intervals == case.settings.intervals:
            return last.plan.model_copy(update={"orders": left.orders})
        return super()._plan(case, until)


class Textbook(Planner):
    """MRP."""

    def __init__(self, sourcing: Sourcing) -> None:
        super().__init__()
        self._mrp = Mrp(sourcing)

    def _plan(self, case: Case, until: datetime) -> EnterprisePlan:
        return EnterprisePlan(orders=self._mrp.orders(case, until))


def _is_newly_short(last: Proposal | None, new: Proposal, until: datetime) -> bool:
    """Of the demand after the next replan, which a search may still help."""
    if last is None:
        return False
    before, after = (
        sum(row.late for row in each.plan.shortfalls if row.due >= until.date()) for each in (last, new)
    )
    return after - before > NOTICEABLE * sum(row.quantity for row in new.case.demand)
