"""Read a case from a folder of CSV files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cascade_planning.checks import findings
from cascade_planning.checks.finding import Finding
from cascade_planning.faults import Fault, InputError, suggestion
from cascade_planning.tables.parse import Table, header_faults, parse_row, parse_table
from cascade_planning.tables.sheet import Sheet, column_name, read_sheet
from cascade_schemas.case import Case
from cascade_schemas.rows import SiteRow
from cascade_schemas.settings import Settings


def read_case(folder: str | Path) -> Case:
    """The case in `folder`. Raises `InputError`, with every fault, unless it has only warnings."""
    return load(Path(folder))[0]


def check_case(folder: str | Path) -> list[Fault]:
    """Every error and warning in the case in `folder`."""
    try:
        return load(Path(folder))[1]
    except InputError as error:
        return list(error.faults)


def load(folder: Path, level: str | None = None) -> tuple[Case, list[Fault]]:
    """The case and its warnings. `level` is checked even if the case has no tables for it."""
    sheets, faults = _sheets(folder)
    has_sites = "sites" in sheets and bool(sheets["sites"].rows)
    tables = {
        name: parse_table(sheets[name], kind, ("site",) if has_sites and issubclass(kind, SiteRow) else ())
        for name, kind in Case.tables().items()
        if name in sheets
    }
    rows: dict[str, Any] = {name: tuple(table.rows) for name, table in tables.items()}
    settings, tables["settings"] = _settings(sheets.get("settings", Sheet("settings.csv")))
    case = Case.model_construct(None, settings=settings, **rows)
    faults += [fault for table in tables.values() for fault in table.faults]
    faults += [_placed(finding, tables) for finding in findings(case, level) if not _an_echo(finding, tables)]
    faults.sort(key=lambda fault: (fault.warning, fault.file, fault.row or 0))
    if any(not fault.warning for fault in faults):
        raise InputError(faults)
    return case, faults


def _sheets(folder: Path) -> tuple[dict[str, Sheet], list[Fault]]:
    try:
        paths = sorted(p for p in folder.iterdir() if p.suffix.lower() == ".csv" and p.name[0] not in ".~")
    except OSError as error:
        raise InputError.at(folder, f"is not a folder of CSV files: {error.strerror}") from None
    known = [*Case.tables(), "settings"]
    sheets: dict[str, Sheet] = {}
    faults = []
    for path in paths:
        name = column_name(path.stem)
        if name in sheets:
            faults.append(Fault(path.name, None, "", f"is the same table as {sheets[name].file}"))
        elif name in known:
            sheets[name] = read_sheet(path)
        else:
            near = suggestion(path.name, [f"{table}.csv" for table in known], 0.75)
            faults.append(Fault(path.name, None, "", f"is not a table of a case, and is ignored{near}", True))
    if not sheets:
        raise InputError.at(folder, "has none of a case's tables, such as materials.csv")
    return sheets, faults


def _settings(sheet: Sheet) -> tuple[Settings, Table]:
    """The table's rows are indexed in the order of the fields of `Settings`."""
    keys = list(Settings.model_fields)
    table = Table(sheet.file, numbers=[0] * len(keys), faults=list(sheet.faults), whole=not sheet.faults)
    missing = [column for column in ("key", "value") if sheet.header and column not in sheet.header]
    table.faults += header_faults(sheet, ["key", "value"], missing)
    if missing:
        return Settings(), replace(table, whole=False)
    cells: dict[str, str] = {}
    for number, row in sheet.rows:
        key = column_name(row.get("key", ""))
        if key not in keys:
            table.faults.append(
                Fault(sheet.file, number, "key", f"unknown setting {key!r}{suggestion(key, keys)}")
            )
        elif key in cells:
            first = table.numbers[keys.index(key)]
            table.faults.append(Fault(sheet.file, number, "key", f"duplicate of row {first}: both set {key}"))
        else:
            cells[key], table.numbers[keys.index(key)] = row.get("value", ""), number
    settings, causes = parse_row(Settings, cells, [])
    for key, cause in causes.items():
        table.faults.append(Fault(sheet.file, table.numbers[keys.index(key)], "value", f"{key}: {cause}"))
        table.bad_cells.add((keys.index(key), key))
    return settings, table


def _an_echo(finding: Finding, tables: dict[str, Table]) -> bool:
    """Whether a finding may only follow from a cell or file that is already reported as unreadable."""
    own = tables.get(finding.table)
    if own and any((finding.index, column) in own.bad_cells for column in (finding.column, *finding.reads)):
        return True
    for source in finding.rests_on:
        name, _, column = source.partition(".")
        table = tables.get(name)
        if table and (not table.whole or any(bad == column for _, bad in table.bad_cells)):
            return True
    return False


def _placed(finding: Finding, tables: dict[str, Table]) -> Fault:
    table = tables.get(finding.table)
    if table is None:
        return finding.fault()
    return finding.fault(table.file, table.numbers)
