"""One CSV file as numbered rows of text."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from cascade_planning.faults import Fault
from cascade_planning.tables.cells import written
from cascade_schemas.base import Row

EMPTY = "is empty, as a failed export would be; a table with no rows still has its header"


@dataclass
class Sheet:
    file: str
    header: list[str] = field(default_factory=list)
    header_row: int = 1
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    def refuse(self, row: int | None, cause: str, column: str = "") -> None:
        self.faults.append(Fault(self.file, row, column, cause))


def column_name(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def read_sheet(path: Path) -> Sheet:
    sheet = Sheet(path.name)
    try:
        sheet = sheet_of(path.name, decoded(path.read_bytes()))
        if not sheet.header and not sheet.faults:
            sheet.refuse(None, EMPTY)
    except OSError as error:
        sheet.refuse(None, f"cannot be read: {error.strerror}")
    except UnicodeDecodeError as error:
        row = error.object.count(b"\n", 0, error.start) + 1
        sheet.refuse(row, "is not UTF-8 text; save the file as CSV UTF-8")
    return sheet


def sheet_of(name: str, text: str) -> Sheet:
    sheet, number = Sheet(name), 0
    try:
        lines = io.StringIO(text, newline="")
        for number, cells in enumerate(csv.reader(lines, strict=True, skipinitialspace=True), start=1):
            _add_row(sheet, number, list(map(str.strip, cells)))
            if sheet.faults and not sheet.header:
                break
    except csv.Error as error:
        sheet.refuse(number + 1, f"is not valid CSV ({error}); look for a stray quotation mark")
    return sheet


def write_sheet(path: Path, kind: type[Row], rows: Iterable[Row]) -> None:
    columns = list(kind.model_fields)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([written(getattr(row, column), column) for column in columns] for row in rows)


def decoded(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig")
    if "\0" in text:
        raise UnicodeDecodeError("utf-8", data, 0, 1, "not text")
    return text


def _add_row(sheet: Sheet, number: int, cells: list[str]) -> None:
    if not any(cells):
        return
    if not sheet.header:
        _set_header(sheet, number, cells)
        return
    regular = len(cells) <= len(sheet.header) and all(sheet.header)
    if not regular and (stray := [c for c, name in zip_longest(cells, sheet.header) if c and not name]):
        sheet.refuse(number, f"has {stray[0]!r} under no column name; put quotes round text that has a comma")
    sheet.rows.append((number, dict(zip(sheet.header, cells, strict=False))))


def _set_header(sheet: Sheet, number: int, cells: list[str]) -> None:
    if len(cells) == 1 and re.search(r"[;\t|]", cells[0]):
        sheet.refuse(number, "is not separated by commas; save the file as comma-separated CSV")
        return
    sheet.header, sheet.header_row = [column_name(cell) for cell in cells], number
    for name in sorted({name for name in sheet.header if name and sheet.header.count(name) > 1}):
        sheet.refuse(number, "appears twice in the header", name)
