"""Actuals must name what the case has, at a time that it covers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.horizon import rolled
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.io.cases.formats import NEEDS_FORMAT_2
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.actuals import Actual, Actuals, FinishedBatch, Sale, ShippedGoods, SnapshotOrder
from cascade_schemas.case import Case


def actual_findings(case: Case, actuals: Actuals, present: datetime | None = None) -> Iterator[Finding]:
    """For each actual, its first unknown name, and a time past the horizon as it stands at the `present`."""
    grid = _grid_at(case, present)
    horizon, names = f"{grid.origin.date()} to {grid.last_day(grid.count)}", _Names(case)
    for table, time_column in actuals.date_columns().items():
        for index, row in enumerate(getattr(actuals, table)):
            for column, known in names.allowed(row).items():
                name = getattr(row, column, None)
                if name and name not in known:
                    yield Finding(
                        table, index, column, f"unknown {column} {name!r} here{suggestion(name, known)}"
                    )
                    break
            if not 1 <= grid.containing(row.when()) <= grid.count:
                advice = "" if case.settings.rolling or row.when() < grid.origin else "; set rolling to yes"
                yield Finding(table, index, time_column, f"is outside the horizon ({horizon}){advice}")
            yield from (Finding(table, index, *fault) for fault in _faults(case, grid, row))


def horizon_findings(case: Case, present: datetime) -> Iterator[Finding]:
    """New settings leave some of the horizon after a present that the actuals have reached."""
    grid = _grid_at(case, present)
    if not grid.intervals:
        cause = f"ends the horizon on {grid.last_day(grid.count)}, before the present, {present}"
        yield Finding.setting("intervals", cause)


def _grid_at(case: Case, present: datetime | None) -> TimeGrid:
    now = max(filter(None, (case.settings.now, present)), default=None)
    return TimeGrid(
        rolled(case.model_copy(update={"settings": case.settings.model_copy(update={"now": now})})).settings
    )


def _faults(case: Case, grid: TimeGrid, row: Actual) -> Iterator[tuple[str, str]]:
    if isinstance(row, FinishedBatch) and row.rejected:
        if row.rejected < row.time or grid.containing(row.rejected) > grid.count:
            yield "rejected", "is before the batch's end, or after the horizon"
    elif isinstance(row, ShippedGoods) and row.arrives and row.arrives < row.shipped:
        yield "arrives", "is before the goods were shipped"
    elif isinstance(row, SnapshotOrder) and not case.settings.dated:
        yield "order", f"a snapshot of orders {NEEDS_FORMAT_2}; replace the demand instead"


class _Names:
    def __init__(self, case: Case) -> None:
        self._own, self._sites = set(case.own_sites()), {row.site for row in case.sites}
        self._selling = self._own | {row.site for row in case.sites if row.kind == "market"}
        self._materials = {row.material for row in case.materials}
        self._equipment: defaultdict[str, set[str]] = defaultdict(set)
        self._tasks: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for site, equipment, task in (row.identity() for row in (*case.line_tasks, *case.unit_tasks)):
            self._equipment[site].add(equipment)
            self._tasks[site, equipment].add(task)

    def allowed(self, row: Actual) -> dict[str, set[str]]:
        """What each column may hold, given the actual's site and line."""
        sites = self._selling if isinstance(row, Sale | SnapshotOrder) else self._own
        return {
            "site": self._sites if isinstance(row, ShippedGoods) else sites,
            "origin": self._own if isinstance(row, Sale) else self._sites,
            "material": self._materials,
            "line": self._equipment[row.site],
            "task": self._tasks[row.site, getattr(row, "line", "")],
            "equipment": self._equipment[row.site],
        }
