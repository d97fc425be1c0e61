"""The settings, whose rows each have a type of their own."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from cascade_planning.domain.faults import Fault, suggestion
from cascade_planning.io.cases.parse import Table, header_faults, parse_table
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import Cell, column_name, shown
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.settings import Setting, Settings

KEYS = list(Settings.model_fields)
CONVENTIONS = ("date_order", "decimal_mark")


def read_settings(sheet: Sheet, known: Settings, deleted: Collection[int] = ()) -> Table:
    """Rows of `Setting`, each value in the one spelling that needs no convention."""
    sheet.columns.pop("meaning", None)
    needed = ["key"] if deleted and len(deleted) == len(sheet.numbers) else ["key", "value"]
    missing = [column for column in needed if sheet.columns and column not in sheet.columns]
    faults = [*sheet.faults, *header_faults(sheet, ["key", "value"], missing)]
    table, given = Table(sheet.file, faults=faults, whole=sheet.sound() and not missing), dict[str, Cell]()
    for index, number in enumerate(() if missing else sheet.numbers):
        key = column_name(sheet.columns["key"][index])
        if key not in KEYS:
            faults.append(
                Fault(sheet.file, number, "key", f"unknown setting {key[:60]!r}{suggestion(key, KEYS)}")
            )
        elif key in given:
            first = table.numbers[list(given).index(key)]
            faults.append(Fault(sheet.file, number, "key", f"duplicate of row {first}: both set {key}"))
        else:
            table.deleted.update([len(given)] if index in deleted else [])
            given[key] = "" if index in deleted else sheet.columns["value"][index]
            table.numbers.append(number)
    for keys in (CONVENTIONS, KEYS):
        row = Sheet(
            sheet.file, {k: [v] for k, v in given.items() if k in keys}, [0], delimiter=sheet.delimiter
        )
        parsed = parse_table(row, Settings, known)
        known = known.model_copy(update={key: getattr(parsed.rows[0], key) for key in row.columns})
    for fault in parsed.faults:
        index = list(given).index(fault.column)
        faults.append(
            replace(fault, row=table.numbers[index], column="value", cause=f"{fault.column}: {fault.cause}")
        )
        table.bad_cells.update([] if fault.warning else [(index, fault.column)])
    table.rows = [
        Setting(key=key, value=_text(getattr(known, key)) if shown(cell) else "")
        for key, cell in given.items()
    ]
    return table


def settings_from(rows: Iterable[Setting]) -> Settings:
    return Settings.model_validate({row.key: row.value for row in rows if row.value})


def rows_of(settings: Settings) -> list[Setting]:
    """Those that are not at their defaults, after the format's version."""
    changed = {"format_version": settings.format_version} | settings.model_dump(exclude_defaults=True)
    return [Setting(key=key, value=_text(value)) for key, value in changed.items()]


def settings_of(table: Table, before: Settings) -> Settings:
    return settings_from({row.key: row for row in (*rows_of(before), *table.rows)}.values())


def _text(value: object) -> str:
    return value if isinstance(value, str) else written(value, "")
