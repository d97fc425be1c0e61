"""Figures that a plan implies and does not list."""

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

TOLERANCE = 1e-5
"""A smaller quantity is the solver's rounding, and is not reported."""


def line_utilisation(case: Case, plan: EnterprisePlan) -> dict[tuple[str, str], float]:
    """By site and line: the batches' hours at the fastest cycle, over the hours that are not downtime."""
    lookup = Lookup(case)
    calendar = TimeGrid(case.settings)
    busy = {(row.site, row.line): 0.0 for row in case.line_tasks}
    for row in plan.production:
        # A dated plan has no slow cycles, and its batches may run in a mode with a cycle of its own.
        fastest = row.batches * lookup.ways[row.site, row.line, row.task, ""].cycle_hours
        busy[row.site, row.line] += row.hours if case.settings.dated else fastest
    utilisation = {}
    for (site, line), hours in busy.items():
        available = free_hours(lookup.stops(site, line), 0, calendar.end(calendar.count))
        utilisation[site, line] = hours / available if available > 0 else 0.0
    return utilisation
