"""The settings, whose rows each have a type of their own."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from cascade_planning.domain.faults import Fault, suggestion
from cascade_planning.io.cases.formats import NEEDS_FORMAT_2
from cascade_planning.io.cases.parse import Table, header_faults, parse_table
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import Cell, column_name, text_of
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.compatibility import dated_fields
from cascade_schemas.settings import Setting, Settings

KEYS = list(Settings.model_fields)
CONVENTIONS = ("date_order", "decimal_mark")
"""The settings that say how to read the others."""


def read_settings(sheet: Sheet, known: Settings, deleted: Collection[int] = ()) -> Table:
    """Rows of `Setting`, each value in the one spelling that needs no convention."""
    sheet.columns.pop("meaning", None)
    only_deleting = bool(deleted) and len(deleted) == len(sheet.numbers)
    needed = ["key"] if only_deleting else ["key", "value"]
    missing = [column for column in needed if sheet.columns and column not in sheet.columns]
    faults = [*sheet.faults, *header_faults(sheet, ["key", "value"], missing)]
    table = Table(sheet.file, faults=faults, whole=not sheet.has_errors() and not missing)
    given = {} if missing else _cells_by_key(sheet, deleted, table)

    conventions = {key: cell for key, cell in given.items() if key in CONVENTIONS}
    version = known.format_version
    known, _ = _parsed(conventions, sheet, known)
    known, value_faults = _parsed(given, sheet, known)
    if not text_of(given.get("format_version", "")):
        known = known.model_copy(update={"format_version": version})
    for fault in value_faults:
        key = fault.column
        index = list(given).index(key)
        faults.append(replace(fault, row=table.numbers[index], column="value", cause=f"{key}: {fault.cause}"))
        if not fault.warning:
            table.bad_cells.add((index, key))
    if not known.dated:
        given |= _without_dated_settings(given, table)
    for key, cell in given.items():
        table.rows.append(Setting(key=key, value=_text(getattr(known, key)) if text_of(cell) else ""))
    return table


def settings_from(rows: Iterable[Setting]) -> Settings:
    """The settings that the rows give. A blank value means the default."""
    return Settings.model_validate({row.key: row.value for row in rows if row.value})


def rows_of(settings: Settings) -> list[Setting]:
    """The format's version, and then the settings that are not at their defaults."""
    changed = {"format_version": settings.format_version} | settings.model_dump(exclude_defaults=True)
    return [Setting(key=key, value=_text(value)) for key, value in changed.items()]


def settings_of(table: Table, before: Settings) -> Settings:
    """The earlier settings, with the table's rows in place of theirs. Only a value changes the format."""
    earlier = [row for row in rows_of(before) if row.key != "format_version" or before.states_format]
    later = [row for row in table.rows if row.key != "format_version" or row.value]
    return settings_from({row.key: row for row in (*earlier, *later)}.values())


def _without_dated_settings(given: dict[str, Cell], table: Table) -> dict[str, Cell]:
    """A blank, and a warning, for each setting that format 1 does not have."""
    keys = [key for key in dated_fields(Settings) if given.get(key, "") != ""]
    for key in keys:
        number = table.numbers[list(given).index(key)]
        table.faults.append(Fault(table.file, number, "key", f"{key} {NEEDS_FORMAT_2}, and is ignored", True))
    return dict.fromkeys(keys, "")


def _cells_by_key(sheet: Sheet, deleted: Collection[int], table: Table) -> dict[str, Cell]:
    """Each setting's cell. The rows' numbers, and the faults of their keys, go into `table`."""
    given: dict[str, Cell] = {}
    for index, number in enumerate(sheet.numbers):
        key = column_name(sheet.columns["key"][index])
        if key not in KEYS:
            cause = f"unknown setting {key[:60]!r}{suggestion(key, KEYS)}"
            table.faults.append(Fault(sheet.file, number, "key", cause))
            continue
        if key in given:
            first = table.numbers[list(given).index(key)]
            table.faults.append(Fault(sheet.file, number, "key", f"duplicate of row {first}: both set {key}"))
            continue
        if index in deleted:
            table.deleted.add(len(given))
            given[key] = ""
        else:
            given[key] = sheet.columns["value"][index]
        table.numbers.append(number)
    return given


def _parsed(cells: dict[str, Cell], sheet: Sheet, known: Settings) -> tuple[Settings, list[Fault]]:
    """`known` with these settings changed. They are parsed as one row, with a column for each key."""
    columns = {key: [cell] for key, cell in cells.items()}
    table = parse_table(Sheet(sheet.file, columns, [0], delimiter=sheet.delimiter), Settings, known)
    changes = {key: getattr(table.rows[0], key) for key in cells}
    return known.model_copy(update=changes), table.faults


def _text(value: object) -> str:
    return value if isinstance(value, str) else written(value, "")
