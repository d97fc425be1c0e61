"""Read a case from a folder of tables or from a workbook."""

import gc
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cases.reader import Reader, in_reading_order
from cascade_planning.io.cases.settings_table import KEYS
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Grid
from cascade_planning.io.files.sheet import EMPTY
from cascade_planning.io.files.sources import Sources, sources_at
from cascade_planning.io.publishers.published import publication
from cascade_planning.io.validation import findings
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings

TABLES = ("settings", *Case.tables())


@dataclass
class Reading:
    settings: Settings
    tables: dict[str, list[Table]]
    """A table of the case's own comes before any publisher's."""
    as_published: dict[str, Grid]
    """Publishers' files, by name."""
    faults: list[Fault]


def read_case(folder: str | Path) -> Case:
    """The case in a folder or workbook. Raises `InputError`, with every fault, unless all are warnings."""
    return load(Path(folder))[0]


def check_case(folder: str | Path) -> list[Fault]:
    """Every error and warning in the case in a folder or workbook."""
    try:
        return load(Path(folder))[1]
    except InputError as error:
        return list(error.faults)


def load(path: Path, level: str | None = None) -> tuple[Case, list[Fault]]:
    """The case and its warnings. `level` is checked even if the case has no tables for it."""
    return checked(read_all(sources_at(path, TABLES), path), level)


def read_all(sources: Sources, place: object) -> Reading:
    if not sources.tables:
        raise InputError.at(place, "has none of a case's tables, such as materials")
    reader, reading = Reader(Case()), Reading(Settings(), {}, {}, list(sources.faults))
    # Rows by the million make no cycles, and collecting among them takes longer than reading them.
    collecting = gc.isenabled()
    gc.disable()
    try:
        for name in in_reading_order(dict.fromkeys([*sources.tables, *(t for t, _, _ in sources.published)])):
            grids = [(name, reader.grid(sources.tables.pop(name)))] if name in sources.tables else []
            for label, grid in grids + [(label, grid) for t, label, grid in sources.published if t == name]:
                if not grid.faults and not any(map(any, grid.rows)):
                    grid.refused(None, EMPTY)
                reading.as_published |= {label: grid} if publication(grid) == name else {}
                reading.tables.setdefault(name, []).append(table := reader.read(name, grid))
                reading.faults += table.faults
    finally:
        if collecting:
            gc.enable()
    return replace(reading, settings=reader.case.settings)


def checked(reading: Reading, level: str | None = None) -> tuple[Case, list[Fault]]:
    tables = {name: _joined(parts) for name, parts in reading.tables.items()}
    rows: dict[str, Any] = {
        name: tuple(table.rows) for name, (table, _) in tables.items() if name != "settings"
    }
    case = Case.model_construct(None, settings=reading.settings, **rows)
    faults, counts = list(reading.faults), Counter[str]()
    unread = {name: table for name, (table, _) in tables.items() if table.bad_cells or not table.whole}
    unread_columns = {(name, column) for name, table in unread.items() for _, column in table.bad_cells}
    for finding in findings(case, level):
        if not _an_echo(finding, unread, unread_columns):
            counts[finding.table] += not finding.warning
            if counts[finding.table] <= limits.FAULTS_LISTED:
                faults.append(
                    _placed(finding, *tables[finding.table]) if finding.table in tables else finding.fault()
                )
    faults += [
        Fault(name, None, "", f"has {count - limits.FAULTS_LISTED:,} more faults")
        for name, count in counts.items()
        if count > limits.FAULTS_LISTED
    ]
    faults.sort(key=lambda fault: (fault.warning, fault.file, fault.row or 0))
    if any(not fault.warning for fault in faults):
        raise InputError(faults)
    return case, faults


def _joined(parts: list[Table]) -> tuple[Table, list[str]]:
    """With the file of each row, if there are several. The first to give a key has its way."""
    if len(parts) == 1:
        return parts[0], []
    joined, files = Table(parts[0].file, whole=all(part.whole for part in parts)), list[str]()
    for part in parts:
        taken = {row.identity() for row in joined.rows}
        for index, row in enumerate(part.rows):
            if row.identity() not in taken:
                joined.bad_cells |= {
                    (len(files), c) for c in type(row).model_fields if (index, c) in part.bad_cells
                }
                joined.rows.append(row)
                joined.numbers.append(part.numbers[index])
                files.append(part.file)
    return joined, files


def _an_echo(finding: Finding, unread: dict[str, Table], columns: set[tuple[str, str]]) -> bool:
    """Whether a finding may only follow from a cell or file that is already reported as unreadable."""
    own, cells = unread.get(finding.table), (finding.column, *finding.reads)
    if finding.table == "settings" and any(("settings", key) in columns for key in cells):
        return True
    if own and any((finding.index, column) in own.bad_cells for column in cells):
        return True
    sources = (source.partition(".")[::2] for source in finding.rests_on)
    return any(name in unread and (not unread[name].whole or (name, c) in columns) for name, c in sources)


def _placed(finding: Finding, table: Table, files: list[str]) -> Fault:
    if finding.table == "settings":
        numbers = {row.key: number for row, number in zip(table.rows, table.numbers, strict=True)}
        return finding.fault(table.file, [numbers.get(key, 0) for key in KEYS])
    file = files[finding.index] if files and finding.index is not None else table.file
    return replace(finding, column=table.column_at(finding.index, finding.column)).fault(file, table.numbers)
