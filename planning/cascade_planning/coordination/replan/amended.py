"""The last format 2 plan, amended for new facts.

A search gives all its orders their dates afresh, and so moves many that had no reason to move. An amendment
carries on with the last orders, and adds, resizes or drops only those that the change asks for.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.replan.differences import MONEY_TABLES, Differences
from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.demand import demand_lines
from cascade_planning.enterprise.amending.amendment import Past, amended, replenished
from cascade_planning.enterprise.amending.deliveries import Name, by_name, deliveries_by_name, on_time
from cascade_planning.enterprise.amending.trimming import Freed
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.execution import execute
from cascade_planning.enterprise.dating.orders import with_their_ids
from cascade_planning.enterprise.replay.plan import plan_if_supplied, plan_of_orders
from cascade_planning.solving.outcome import Listener, Outcome, Progress, blank_summary, judged
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order

LOCAL_TABLES = {"demand", "stock", "downtime", "lines", "running_batches", "line_limits"}
"""A change in these gives no reason to choose other plants or routes, as long as the demand is served."""
STOCK_TARGETS = {"storage", "storage_limits", "network_safety_stock"}
WORTH_A_SEARCH = 1e-4
"""The share of the objective that must be lost on newly unserved demand."""


class Amendment(NamedTuple):
    """An audited plan, and whether a search of the model has anything left to answer."""

    outcome: Outcome[EnterprisePlan]
    is_enough: bool
    sees_all: bool
    """False if there may be stock to build that it has not."""


@collector_paused()
def amendment(
    case: Case, before: Case, last: EnterprisePlan, progress: Listener | None = None
) -> Amendment | None:
    """From the case's `last_orders`. None if they cannot be made to pass the audit."""
    began, routes, changed = time.monotonic(), Routes(case), Differences(before, case)
    orders = [Order.model_construct(**vars(order)) for order in case.last_orders]
    carried, freed = _carried_on(routes, orders, changed)
    shaken = [] if carried is orders else [(row.site, row.material) for row in routes.stores]
    past = past_of(routes, before, last)._replace(
        hopeful=changed.materials_helped(), shaken=shaken, freed=freed, repriced=changed.materials_repriced()
    )
    if progress:
        past = past._replace(on_progress=partial(progress, Progress("enterprise", "", "amending the orders")))
        past.on_progress()
    result = amended(routes, carried, past)
    outcome = audited(case, result.orders)
    if outcome is None:
        return None
    sees_all = result.keeps_safety and not (changed.tables & STOCK_TARGETS or changed.has_later_demand())
    is_local = changed.tables <= LOCAL_TABLES and sees_all
    is_served = result.unserved <= WORTH_A_SEARCH * abs(outcome.summary.objective or 0)
    summary = outcome.summary.model_copy(update={"seconds": round(time.monotonic() - began, 3)})
    return Amendment(Outcome(summary, outcome.plan), is_local and is_served, sees_all)


def past_of(routes: Routes, before: Case, last: EnterprisePlan) -> Past:
    """What `last` achieved for the facts `before`."""
    grid = routes.calendar
    deliveries = deliveries_by_name(grid, last.orders)
    lines = by_name(grid, demand_lines(before))
    late: dict[Name, float] = {
        name: line.quantity - on_time(name, deliveries[name]) for name, line in lines.items()
    }
    held: defaultdict[Place, defaultdict[int, float]] = defaultdict(lambda: defaultdict(float))
    for lot in last.stock:
        held[lot.site, lot.material][lot.interval] += lot.quantity
    return Past(late, held, negligible=WORTH_A_SEARCH * abs(sum(row.profit for row in last.income)))


def audited(case: Case, orders: Sequence[Order]) -> Outcome[EnterprisePlan] | None:
    """Orders that do not quite fit together go through the forward pass, which delays what must wait."""
    plan = plan_if_supplied(case, orders)
    report = audit_enterprise(case, plan) if plan else None
    mended = not (report and report.passed)
    if mended or report is None:
        plan = plan_of_orders(case, with_their_ids(execute(case, orders), orders))
        report = audit_enterprise(case, plan)
    if not report.passed:
        return None
    facts = judged(report, None, 1, []) | {"work": {"audit_failures": int(mended), "cut_short": 0}}
    return Outcome(blank_summary(case, "enterprise", "amend").model_copy(update=facts), plan)


def _carried_on(routes: Routes, orders: list[Order], changed: Differences) -> tuple[list[Order], list[Freed]]:
    """Without what the case no longer has, and each no sooner than its goods and its line allow."""
    if changed.tables <= {"demand", *MONEY_TABLES}:
        return orders, []
    possible = [order for order in orders if _is_possible(routes, order)]
    places = [place for place in changed.places("stock") if routes.keeps_stock(*place)]
    supplied, freed = replenished(routes, possible, places) if places else (tuple(possible), [])
    if not freed and changed.tables <= {"demand", "stock", *MONEY_TABLES}:
        return list(supplied), []
    carried = list(with_their_ids(execute(routes.case, supplied), supplied))
    kept = {order.order: order.quantity for order in carried}
    for order in (order for order in orders if order.kind == "deliver"):
        if lost := order.quantity - kept.get(order.order, 0.0):
            freed.append(Freed((order.origin, order.material), routes.hour(order.start), lost))
    return carried, freed


def _is_possible(routes: Routes, order: Order) -> bool:
    if order.kind == "make":
        return (order.origin, order.line, order.task, order.mode) in routes.ways
    if order.origin == order.destination:
        return order.origin in routes.sites and order.material in routes.materials
    return (order.origin, order.destination, order.material) in routes.lanes
