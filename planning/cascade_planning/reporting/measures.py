"""Figures that a plan implies and does not list."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

TOLERANCE = 1e-5
"""A smaller quantity is the solver's rounding, and is not reported."""


class LowStock(NamedTuple):
    """A closing stock that is below its safety stock."""

    site: str
    material: str
    interval: int
    missing: float
    penalty: float


def line_utilisation(case: Case, plan: EnterprisePlan) -> dict[tuple[str, str], float]:
    """By site and line: the batches' hours at the fastest cycle, over the hours that are not downtime."""
    lookup = Lookup(case)
    calendar = TimeGrid(case.settings)
    busy = {(row.site, row.line): 0.0 for row in case.line_tasks}
    for row in plan.production:
        busy[row.site, row.line] += row.batches * lookup.ways[row.site, row.line, row.task, ""].cycle_hours
    utilisation = {}
    for (site, line), hours in busy.items():
        available = free_hours(lookup.stops(site, line), 0, calendar.end(calendar.count))
        utilisation[site, line] = hours / available if available > 0 else 0.0
    return utilisation


def below_safety_stock(case: Case, plan: EnterprisePlan) -> list[LowStock]:
    """Each site, material and interval that closes below its safety stock."""
    calendar = TimeGrid(case.settings)
    held: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for lot in plan.stock:
        held[lot.site, lot.material, lot.interval] += lot.quantity

    found = []
    for store in case.storage:
        if not store.safety_stock or store.on_demand:
            continue
        for interval in calendar.intervals:
            missing = store.safety_stock - held[store.site, store.material, interval]
            if missing > TOLERANCE:
                penalty = missing * store.safety_penalty * calendar.days(interval)
                found.append(LowStock(store.site, store.material, interval, missing, penalty))
    return found
