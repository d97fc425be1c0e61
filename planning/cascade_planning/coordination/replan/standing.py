"""The orders of the last format 2 plan, as a plan for new facts.

A search gives its orders their dates afresh, and so moves many that had no reason to move. Where the new
facts ask for nothing more, leaving every order alone is the plan to beat.
"""

from collections import defaultdict

from cascade_planning.audit import audit_enterprise
from cascade_planning.audit.dated.rules import bars_to_a_replay
from cascade_planning.domain.dated_limits import DatedLimits, DaysOfCover
from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.solving.outcome import Outcome, rejudged
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order
from cascade_schemas.summary import Summary

Undone = defaultdict[tuple[str, str, str], float]
"""Quantities by kind, site and material."""
TOLERANCE = 1e-4


def standing_plan(
    case: Case, before: Case, last: EnterprisePlan, search: Summary
) -> Outcome[EnterprisePlan] | None:
    """None unless `last_orders` can still be run, and leave no more undone than `last` did in `before`.

    `search` is the summary of the search that it competes with, whose work it reports.
    """
    grid = TimeGrid(case.settings)
    orders = tuple(_due_from(grid, Order(**vars(order))) for order in case.last_orders)
    if not orders or case.network_safety_stock != before.network_safety_stock:
        return None
    if bars_to_a_replay(case, EnterprisePlan(orders=orders)):
        return None
    plan = plan_of_orders(case, orders)
    known, undone = _undone(before, last, grid.first), _undone(case, plan, grid.first)
    if any(quantity > known[key] + TOLERANCE for key, quantity in undone.items()):
        return None
    report = audit_enterprise(case, plan)
    summary = search.model_copy(update={"conflict": (), "warnings": ()})
    return rejudged(Outcome(summary, plan), report, None) if report.passed else None


def _due_from(grid: TimeGrid, order: Order) -> Order:
    """Demand that has become overdue is due at the present."""
    if order.kind == "deliver" and order.due and grid.hour(order.due) < grid.now:
        return order.model_copy(update={"due": grid.moment(grid.now)})
    return order


def _undone(case: Case, plan: EnterprisePlan, first: int) -> Undone:
    """From an interval on: the demand that is late or lost, the safety stock that is missing, and all the
    demand beyond the horizon."""
    grid, lines = TimeGrid(case.settings), demand_lines(case)
    undone: Undone = defaultdict(float)
    for row in plan.shortfalls:
        if row.interval >= first:
            undone["late", row.site, row.material] += row.late
            undone["short", row.site, row.material] += row.quantity
    for line in lines:
        if line.due > grid.end(grid.count):
            undone["beyond", line.site, line.material] += line.quantity
    held: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for lot in plan.stock:
        held[lot.site, lot.material, lot.interval] += lot.quantity
    lookup = Lookup(case)
    limits, cover = DatedLimits(lookup, grid), DaysOfCover(lookup, lines)
    stores = {(row.site, row.material) for row in case.storage}
    for place in stores | {(row.site, row.material) for row in case.storage_limits}:
        for interval in range(first, grid.count + 1):
            stated = limits.safety_stock(*place, grid.last_day(interval))
            safety = max(stated, cover.quantity(*place, grid.end(interval)))
            undone["safety", *place] += max(0.0, safety - held[*place, interval])
    return undone
