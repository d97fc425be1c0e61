"""Compare two plans over the time that both cover, so that its mere passing changes nothing."""

from datetime import datetime

from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.ledger.opening import opened
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.coordination.replan.changes import FIGURES, changes_from
from cascade_planning.coordination.replan.remainder import remainder
from cascade_planning.coordination.replan.state import moved_on
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import Changes
from cascade_schemas.orders import Order
from cascade_schemas.summary import Summary

CALENDAR = ("start", "interval", "intervals", "now")


def changes_over_time(last: InForce, before: Summary, case: Case, new: Outcome[EnterprisePlan]) -> Changes:
    """`before` is the summary of `last`, which is first carried on to the present as it was planned."""
    assert new.plan is not None
    old, settings = last.case.settings, case.settings
    if all(getattr(old, name) == getattr(settings, name) for name in CALENDAR) or old.dated != settings.dated:
        return changes_from(Outcome(before, last.plan), new, case)
    grid, was = TimeGrid(settings), TimeGrid(old)
    shared = min(grid.count, grid.last_ended_by(grid.hour(was.moment(was.edges[-1]))))
    since = was.moment(was.now)
    if shared < grid.first or grid.moment(grid.now) < since:
        return Changes()
    calendar = {name: getattr(settings, name) for name in CALENDAR} | {"intervals": shared}
    calendar["now"] = grid.moment(grid.now)
    facts = last.case.model_copy(update={"settings": old.model_copy(update=calendar)})
    carried = moved_on(Terms(facts), Actuals(), opened(Terms(last.case), since), last)
    assert carried.left is not None
    if shared < grid.count:
        clipped = case.model_copy(update={"settings": settings.model_copy(update={"intervals": shared})})
        new = _valued(clipped, remainder(InForce(case, new.plan, {}), (), clipped), new.summary)
        case = clipped
    return changes_from(_valued(carried.case, carried.left, before), new, case)


def _valued(case: Case, plan: EnterprisePlan, summary: Summary) -> Outcome[EnterprisePlan]:
    """With the figures that the audit finds for it. They need not be those of a plan that would pass."""
    if case.settings.dated:
        grid = TimeGrid(case.settings)
        horizon: datetime = grid.moment(grid.edges[-1])
        plan = plan_of_orders(case, (Order(**vars(order)) for order in plan.orders if order.start <= horizon))
    figures = audit_enterprise(case, plan).figures
    found = {name: figures.get(name, summary.figures[name]) for name in FIGURES}
    return Outcome(summary.model_copy(update={"figures": found}), plan)
