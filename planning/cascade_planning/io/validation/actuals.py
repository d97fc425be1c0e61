"""Actuals must name what the case has, at a time that it covers."""

from collections.abc import Iterator

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.rows import SiteRow


def actual_findings(case: Case, actuals: Actuals) -> Iterator[Finding]:
    """For each actual, its first unknown name, and a time outside the horizon."""
    grid = TimeGrid(case.settings)
    horizon = f"{grid.origin.date()} to {grid.last_day(grid.count)}"
    for table, time_column in actuals.date_columns().items():
        for index, row in enumerate(getattr(actuals, table)):
            for column, known in _known_names(case, row).items():
                name = getattr(row, column, None)
                if name is not None and name not in known:
                    cause = f"unknown {column} {name!r} here{suggestion(name, known)}"
                    yield Finding(table, index, column, cause)
                    break
            if not 1 <= grid.containing(getattr(row, time_column)) <= grid.count:
                yield Finding(table, index, time_column, f"is outside the horizon ({horizon})")


def _known_names(case: Case, actual: SiteRow) -> dict[str, set[str]]:
    """What each column may hold, given the actual's site and line."""
    line_tasks = [row for row in case.line_tasks if row.site == actual.site]
    lines = {row.line for row in line_tasks}
    units = {row.unit for row in case.unit_tasks if row.site == actual.site}
    return {
        "site": set(case.own_sites()),
        "material": {row.material for row in case.materials},
        "line": lines,
        "task": {row.task for row in line_tasks if row.line == getattr(actual, "line", "")},
        "equipment": lines | units,
    }
