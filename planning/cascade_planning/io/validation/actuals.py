"""Actuals must name what the case has, at a time that it covers."""

from collections.abc import Iterator

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case


def actual_findings(case: Case, actuals: Actuals) -> Iterator[Finding]:
    calendar = TimeGrid(case.settings)
    for table in actuals.tables():
        for index, row in enumerate(getattr(actuals, table)):
            steps = [step for step in case.line_tasks if step.site == row.site]
            lines = {step.line for step in steps}
            known = {
                "site": set(case.own_sites()),
                "material": {material.material for material in case.materials},
                "line": lines,
                "task": {step.task for step in steps if step.line == getattr(row, "line", "")},
                "equipment": lines | {step.unit for step in case.unit_tasks if step.site == row.site},
            }
            unknown = [
                (c, names) for c, names in known.items() if c in vars(row) and getattr(row, c) not in names
            ]
            for column, names in unknown[:1]:
                name = getattr(row, column)
                yield Finding(
                    table, index, column, f"unknown {column} {name!r} here{suggestion(name, names)}"
                )
            if not 1 <= calendar.containing(row.time) <= calendar.count:
                horizon = f"{calendar.origin.date()} to {calendar.last_day(calendar.count)}"
                yield Finding(table, index, "time", f"is outside the horizon ({horizon})")
