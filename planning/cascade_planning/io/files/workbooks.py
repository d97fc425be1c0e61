"""A workbook to grids. Calamine reads the values, and a survey of the XML adds what it leaves out."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Cell, ErrorCell, Grid, Percentage, Tidied, number_cell
from cascade_planning.io.files.workbook_xml import Survey, survey_sheets

ZIP_SIGNATURE = b"PK\x03\x04"
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""An .xls workbook starts with this, and so does one that has a password."""

Rows = list[tuple[Cell, ...]]


class _TooLargeError(Exception):
    pass


def is_workbook(data: bytes) -> bool:
    """Whether the content starts as a workbook of any age does."""
    return data.startswith((ZIP_SIGNATURE, OLE_SIGNATURE))


def grids_of_workbook(file: str, data: bytes) -> dict[str, Grid]:
    """The grids by sheet name. Raises `ValueError`, with the reason, if it cannot be read as a whole."""
    from python_calamine import CalamineWorkbook

    if data.startswith(OLE_SIGNATURE):
        raise ValueError("is an old .xls workbook, or has a password; save it as a plain .xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
                raise _TooLargeError
            surveys = survey_sheets(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: _grid(file, book, name, survey) for name, survey in surveys.items()}
    except _TooLargeError:
        raise ValueError(f"unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Damage shows as an error of the zip, the XML or calamine, whose panics are not `Exception`s.
        raise ValueError(f"is damaged, or is not an .xlsx workbook ({str(error)[:100]})") from None


def _grid(file: str, book: Any, name: str, survey: Survey) -> Grid:
    place = f"{file}, sheet {name}"
    if survey.too_large:
        return Grid(place).refused(None, survey.too_large)
    sheet = book.get_sheet_by_name(name)
    tidied = Tidied()
    rows = sheet.to_python(skip_empty_area=False)
    # Each row is replaced in turn, so that a large sheet is not held twice.
    for number, row in enumerate(rows):
        rows[number] = tuple(tidied[value] if type(value) is str else _cell(value, tidied) for value in row)
    _apply_survey(rows, survey)
    _fill_merged_cells(rows, sheet.merged_cell_ranges or [])
    return Grid(place, rows)


def _cell(value: Any, tidied: Tidied) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        cell = number_cell(value)
        return tidied[cell] if isinstance(cell, str) else cell
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime):
        # Days are stored as binary fractions, so a time comes back a hair out.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0) if value.year < 9999 else value
    if isinstance(value, date):
        return datetime.combine(value, time())
    # A duration of zero is false, and would pass for a blank.
    return value or "0"


def _apply_survey(rows: Rows, survey: Survey) -> None:
    """Put in the cells that have no value, and make formatted numbers what they show."""
    for (row, column), special in survey.special_cells.items():
        if isinstance(special, ErrorCell):
            _put(rows, row, column, special)
            continue
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else ""
        if isinstance(cell, float) or (isinstance(cell, str) and re.fullmatch(r"-?[0-9]+", cell)):
            formatted = Percentage(float(cell)) if special == "%" else str(cell).zfill(len(special))
            _put(rows, row, column, formatted)


def _fill_merged_cells(rows: Rows, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A cell that is merged downwards stands for each of its rows, unless the row is blank."""
    for (top, column), (bottom, _) in ranges:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if column < len(rows[top]) and any(rows[row]):
                _put(rows, row, column, rows[top][column])


def _put(rows: Rows, row: int, column: int, cell: Cell) -> None:
    """Set a cell, and add any rows and cells that are missing before it."""
    rows.extend([()] * (row + 1 - len(rows)))
    cells = rows[row] + ("",) * (column + 1 - len(rows[row]))
    rows[row] = (*cells[:column], cell, *cells[column + 1 :])
