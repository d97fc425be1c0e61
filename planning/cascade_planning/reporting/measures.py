"""Figures that a plan implies and does not list."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


class Dip(NamedTuple):
    site: str
    material: str
    interval: int
    missing: float
    penalty: float


def line_utilisation(case: Case, plan: EnterprisePlan) -> dict[tuple[str, str], float]:
    """By site and line: the batches' hours at the fastest cycle, over the hours that are not downtime."""
    lookup, calendar = Lookup(case), TimeGrid(case.settings)
    busy = {(row.site, row.line): 0.0 for row in case.line_tasks}
    for row in plan.production:
        busy[row.site, row.line] += row.batches * lookup.ways[row.site, row.line, row.task, ""].cycle_hours
    free = {line: free_hours(lookup.stops(*line), 0, calendar.end(calendar.count)) for line in busy}
    return {line: hours / free[line] if free[line] > 0 else 0.0 for line, hours in busy.items()}


def held(plan: EnterprisePlan) -> defaultdict[tuple[str, str, int], float]:
    totals: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for row in plan.stock:
        totals[row.site, row.material, row.interval] += row.quantity
    return totals


def below_safety_stock(case: Case, plan: EnterprisePlan) -> list[Dip]:
    calendar, stock = TimeGrid(case.settings), held(plan)
    return [
        Dip(row.site, row.material, interval, missing, missing * row.safety_penalty * calendar.days(interval))
        for row in case.storage
        if row.safety_stock and not row.on_demand
        for interval in calendar.intervals
        if (missing := row.safety_stock - stock[row.site, row.material, interval]) > 1e-5
    ]
