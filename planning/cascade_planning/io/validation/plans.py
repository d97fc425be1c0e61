"""Targets and plans that a caller passes in must fit the case that they come with."""

from collections.abc import Iterator
from typing import Any

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.base import Tables
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets

LEAST = {"interval": 1, "batches": 0, "quantity": 0, "late_penalty": 0, "qc_days": 0, "lead_days": 0}
"""The lowest value of each of these columns, in whichever table has it."""
TOLERANCE = 1e-6
"""A solver may leave a quantity this far below zero."""


def targets_that_do_not_fit(case: Case, site: str, targets: SiteTargets) -> Iterator[Finding]:
    """Targets are all for the one site, and name only its tasks and the case's materials."""
    for table, index, named in _cells(targets, "site"):
        if named != site:
            yield Finding(table, index, "site", f"is {named!r}, and {site!r} is being planned")
    for index, order in enumerate(targets.orders):
        if site not in (order.origin, order.destination):
            yield Finding("orders", index, "origin", f"the order neither starts nor ends at {site}")
    yield from _unknown_tasks(case, targets, "production_targets", site)
    yield from _unknown_names(targets, "material", {row.material for row in case.materials})
    yield from _numbers_too_low(targets)


def plan_that_does_not_fit(case: Case, plan: EnterprisePlan) -> Iterator[Finding]:
    """An enterprise plan uses only the case's names, lanes and intervals. Its rules are for the audit."""
    yield from _unknown_names(plan, "site", {row.site for row in case.sites})
    yield from _unknown_names(plan, "material", {row.material for row in case.materials})
    yield from _unknown_tasks(case, plan, "production")
    yield from _numbers_too_low(plan)
    lanes = {lane.identity() for lane in case.lanes}
    for index, sent in enumerate(plan.shipments):
        if (sent.origin, sent.destination, sent.material) not in lanes:
            cause = f"no lane carries {sent.material} from {sent.origin} to {sent.destination}"
            yield Finding("shipments", index, "destination", cause)
    for table, index, interval in _cells(plan, "interval"):
        if interval > (case.settings.intervals or 0):
            yield Finding(
                table, index, "interval", f"is after the case's {case.settings.intervals} intervals"
            )


def _unknown_tasks(case: Case, tables: Tables, table: str, site: str | None = None) -> Iterator[Finding]:
    line_tasks = {row.identity() for row in case.line_tasks}
    for index, row in enumerate(getattr(tables, table)):
        if site in (None, row.site) and (row.site, row.line, row.task) not in line_tasks:
            yield Finding(table, index, "task", f"{row.site} has no line {row.line!r} that runs {row.task!r}")


def _unknown_names(tables: Tables, column: str, known: set[str]) -> Iterator[Finding]:
    reported = set()
    for table, index, name in _cells(tables, column):
        if name not in known and name not in reported and (name or table != "orders"):
            reported.add(name)
            yield Finding(table, index, column, f"unknown {column} {name!r}{suggestion(name, known)}")


def _numbers_too_low(tables: Tables) -> Iterator[Finding]:
    for column, least in LEAST.items():
        for table, index, value in _cells(tables, column):
            if value is not None and value < least - TOLERANCE:
                yield Finding(table, index, column, f"must be at least {least}")


def _cells(tables: Tables, column: str) -> Iterator[tuple[str, int, Any]]:
    """The table, the row's index and the value, wherever the column occurs."""
    for table in tables.tables_with(column):
        for index, row in enumerate(getattr(tables, table)):
            yield table, index, getattr(row, column)
