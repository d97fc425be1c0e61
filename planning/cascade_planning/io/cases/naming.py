"""Headings and codes, from a company's own to ours."""

import re
from functools import cache

from cascade_planning.io.cases.columns import HOLDS, IN_UNITS, ROWS
from cascade_planning.io.files.grid import Cell, column_name, shown
from cascade_planning.io.files.sheet import Namer, Sheet
from cascade_schemas.case import Case

NOTE = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(%))")
PERCENT = ("%", "in %", "percent", "pct")


def heading_and_note(cell: Cell) -> tuple[str, str]:
    """`Quantity (kg)` is the column `quantity` with the note `kg`."""
    match = NOTE.fullmatch(shown(cell)[:200])
    return (column_name(match[1]), (match[2] or match[3] or "").strip()) if match else (column_name(cell), "")


def namer(table: str, case: Case, also: tuple[str, ...] = ()) -> Namer:
    columns = [*ROWS[table].model_fields, *(["unit"] if table in IN_UNITS else []), *also]
    ours = {column.replace("_", ""): column for column in columns} | (
        {"uom": "unit"} if "unit" in columns else {}
    )
    rows = sorted((row for row in case.column_names if row.table in ("", table)), key=lambda row: row.table)
    theirs = {column_name(row.theirs): row.ours for row in rows if row.ours in ("", *columns)}
    measured = [column for group in IN_UNITS.get(table, ()) for column in group]

    @cache
    def name_of(cell: Cell) -> str | None:
        if column_name(cell) in theirs:
            return theirs[column_name(cell)]
        name, note = heading_and_note(cell)
        column = theirs.get(name, ours.get(name.replace("_", "")))
        # Any other note, such as `minutes`, would change what the numbers mean.
        harmless = note in ("", *PERCENT, case.settings.currency) or column in measured
        return column if column and (harmless or f"_{note.lower()}" in f"_{column}") else None

    return name_of


def translate(sheet: Sheet, case: Case) -> None:
    for name, cells in sheet.columns.items():
        if codes := {row.theirs: row.ours for row in case.codes if row.column in (name, HOLDS.get(name))}:
            sheet.columns[name] = [codes.get(shown(cell), cell) for cell in cells]


def units_of(table: str, sheet: Sheet, currency: str) -> dict[str, list[str]]:
    """The unit of each measured cell, from its row or else its heading. The `unit` column is taken out."""
    if table not in IN_UNITS:
        return {}
    by_row, found = [shown(cell) for cell in sheet.columns.pop("unit", ())], {}
    for column in (c for group in IN_UNITS[table] for c in group if c in sheet.columns):
        note = heading_and_note(sheet.headings.get(column, ""))[1]
        note = "" if note in PERCENT else re.sub(rf"^({re.escape(currency)}\b)? ?(/|per )?", "", note).strip()
        if by_row or note:
            found[column] = [unit or note for unit in by_row] or [note] * len(sheet.numbers)
    return found
