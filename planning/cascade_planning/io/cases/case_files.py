"""Read a case from a folder of tables or from a workbook."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.formats import DATED_TABLES
from cascade_planning.io.cases.located_faults import JoinedTable, located_faults
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cases.reader import Reader, in_reading_order
from cascade_planning.io.files.grid import Grid
from cascade_planning.io.files.sheet import EMPTY
from cascade_planning.io.files.sources import Sources, sources_at
from cascade_planning.io.publishers.published import publication
from cascade_planning.io.validation import findings
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings

TABLES = ("settings", *Case.tables())


@dataclass
class Reading:
    """A case's tables as they were read, before they are checked against each other."""

    settings: Settings
    tables: dict[str, list[Table]]
    """A table of the case's own comes before any publisher's."""
    as_published: dict[str, Grid]
    """Publishers' files, by name."""
    faults: list[Fault]


def read_case(folder: str | Path) -> Case:
    """The case in a folder or workbook. Raises `InputError`, with every fault, unless all are warnings."""
    case, _ = load(Path(folder))
    return case


def check_case(folder: str | Path) -> list[Fault]:
    """Every error and warning in the case in a folder or workbook."""
    try:
        _, warnings = load(Path(folder))
    except InputError as error:
        return list(error.faults)
    return warnings


def load(path: Path, level: str | None = None) -> tuple[Case, list[Fault]]:
    """The case and its warnings. `level` is checked even if the case has no tables for it."""
    reading = read_all(sources_at(path, TABLES), path)
    tables = {name: JoinedTable.of(parts) for name, parts in reading.tables.items()}
    case = unchecked_case(reading.settings, {name: joined.table for name, joined in tables.items()})
    faults = [*reading.faults, *located_faults(findings(case, level), tables)]
    faults.sort(key=lambda fault: (fault.warning, fault.file, fault.row or 0))
    if any(not fault.warning for fault in faults):
        raise InputError(faults)
    return case, faults


def read_all(sources: Sources, place: object) -> Reading:
    """Read every table. The sources are used up, so that each file's memory is freed in turn."""
    if not sources.tables:
        raise InputError.at(place, "has none of a case's tables, such as materials")
    reader = Reader(Case())
    reading = Reading(Settings(), {}, {}, list(sources.faults))
    names = dict.fromkeys([*sources.tables, *(table for table, _, _ in sources.published)])
    with collector_paused():
        for name in in_reading_order(names):
            for label, grid in _take_grids(sources, name, reader):
                if grid.is_blank() and (reader.case.settings.dated or name not in DATED_TABLES):
                    grid.refused(None, EMPTY)
                if publication(grid) == name:
                    reading.as_published[label] = grid
                table = reader.read(name, grid)
                reading.faults += table.faults
                if table.ignored:
                    # A converted case states its format, and could not then use our name for it.
                    sources.others[f"other {label}" if reader.case.settings.dated else label] = grid
                else:
                    reading.tables.setdefault(name, []).append(table)
    reading.settings = reader.case.settings
    return reading


def unchecked_case(settings: Settings, tables: dict[str, Table]) -> Case:
    """The case with these tables' rows, which may hold stand-ins for cells that could not be read."""
    rows: dict[str, Any] = {name: tuple(table.rows) for name, table in tables.items() if name != "settings"}
    return Case.model_construct(None, settings=settings, **rows)


def _take_grids(sources: Sources, name: str, reader: Reader) -> list[tuple[str, Grid]]:
    """The table's own grid and then the publishers', each with its label."""
    grids = []
    if name in sources.tables:
        grids.append((name, reader.grid(sources.tables.pop(name))))
    for table, label, grid in sources.published:
        if table == name:
            grids.append((label, grid))
    return grids
