"""Headings and codes, from a company's own to ours."""

import re
from functools import cache

from cascade_planning.io.cases.columns import HOLDS, IN_UNITS, ROWS
from cascade_planning.io.files.grid import Cell, column_name, text_of
from cascade_planning.io.files.sheet import Namer, Sheet
from cascade_schemas.case import Case
from cascade_schemas.compatibility import fields_of_format

HEADING_WITH_NOTE = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(%))")
PERCENT = ("%", "in %", "percent", "pct")


def heading_and_note(cell: Cell) -> tuple[str, str]:
    """`Quantity (kg)` is the column `quantity` with the note `kg`."""
    match = HEADING_WITH_NOTE.fullmatch(text_of(cell)[:200])
    if match is None:
        return column_name(cell), ""
    return column_name(match[1]), (match[2] or match[3] or "").strip()


def namer(table: str, case: Case, version: int, also: tuple[str, ...] = ()) -> Namer:
    """What gives our name for each of the table's headings in a format. `also` are more names to accept."""
    columns = [*fields_of_format(ROWS[table], version), *also]
    if table in IN_UNITS:
        columns.append("unit")
    ours = {column.replace("_", ""): column for column in columns}
    if "unit" in columns:
        ours["uom"] = "unit"
    theirs = _their_names(table, case, columns)
    measured = _measured_columns(table)
    harmless_notes = ("", *PERCENT, case.settings.currency)

    @cache
    def name_of(cell: Cell) -> str | None:
        if column_name(cell) in theirs:
            return theirs[column_name(cell)]
        name, note = heading_and_note(cell)
        column = theirs.get(name, ours.get(name.replace("_", "")))
        if not column:
            return None
        repeats_the_name = f"_{note.lower()}" in f"_{column}"
        # Any other note, such as `minutes`, would change what the numbers mean.
        return column if note in harmless_notes or column in measured or repeats_the_name else None

    return name_of


def translate(sheet: Sheet, case: Case) -> None:
    """Replace the company's codes in the sheet's cells with ours."""
    for name, cells in sheet.columns.items():
        codes = {row.theirs: row.ours for row in case.codes if row.column in (name, HOLDS.get(name))}
        if codes:
            sheet.columns[name] = [codes.get(text_of(cell), cell) for cell in cells]


def units_of(table: str, sheet: Sheet, currency: str) -> dict[str, list[str]]:
    """The unit of each measured cell, from its row or else its heading. The `unit` column is taken out."""
    if table not in IN_UNITS:
        return {}
    row_units = [text_of(cell) for cell in sheet.columns.pop("unit", ())]
    units = {}
    for column in _measured_columns(table):
        if column not in sheet.columns:
            continue
        heading_unit = _unit_in_heading(sheet.headings.get(column, ""), currency)
        if row_units:
            units[column] = [unit or heading_unit for unit in row_units]
        elif heading_unit:
            units[column] = [heading_unit] * len(sheet.numbers)
    return units


def _their_names(table: str, case: Case, columns: list[str]) -> dict[str, str]:
    """Our name for each of the company's headings. A row for this table overrides a row for any."""
    names = {}
    for scope in ("", table):
        for row in case.column_names:
            if row.table == scope and row.ours in ("", *columns):
                names[column_name(row.theirs)] = row.ours
    return names


def _measured_columns(table: str) -> tuple[str, ...]:
    amounts, rates = IN_UNITS.get(table, ((), ()))
    return (*amounts, *rates)


def _unit_in_heading(heading: Cell, currency: str) -> str:
    """`kg` from `Quantity (kg)`, and also from `Cost (EUR per kg)`."""
    _, note = heading_and_note(heading)
    if note in PERCENT:
        return ""
    return re.sub(rf"^({re.escape(currency)}\b)? ?(/|per )?", "", note).strip()
