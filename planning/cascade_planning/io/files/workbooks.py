"""A workbook to grids.

Calamine reads the values. It gives errors and uncalculated formulas as blanks, drops number formats, and
fills a rectangle however sparse the sheet, so the sheet's XML is first searched for those.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Broken, Cell, Grid, Share, Tidied, number_cell

ZIP, OLD_OR_LOCKED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
CELL = rb"<(?:\w+:)?c\s"
PLACE = re.compile(rb"""\sr=["']([A-Z]{1,3})([0-9]{1,9})["']""")
FILLED = re.compile(CELL + rb"""[^<>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["'][^<>]*(?<!/)>(?!</)""")
ERROR = re.compile(
    CELL + rb"""([^<>]*\bt=["']e["'][^<>]*)>(?:<[^<>]*>[^<>#]*){0,4}?(#[^<>]{1,20})?</(?:\w+:)?v>"""
)
UNCALCULATED = re.compile(
    CELL + rb"""((?![^<>]*\bt=["']str)[^<>]*)><(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</(?:\w+:)?f>)"""
    rb"(?!<(?:\w+:)?v>[^<])"
)
Oddities = dict[tuple[int, int], Broken | str]
"""By row and column: a cell with no value, or its number format."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_OR_LOCKED))


def grids_of_workbook(file: str, data: bytes) -> dict[str, Grid]:
    """By sheet name. Raises `ValueError`, with the reason, if it cannot be read as a whole."""
    from python_calamine import CalamineWorkbook

    if data.startswith(OLD_OR_LOCKED):
        raise ValueError("is an old .xls workbook, or has a password; save it as a plain .xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
                raise OverflowError
            formats = _formats(archive)
            surveys = {name: _survey(archive, part, formats) for name, part in _parts(archive).items()}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            name: Grid(f"{file}, sheet {name}").refused(None, cause)
            if cause
            else _grid(f"{file}, sheet {name}", book.get_sheet_by_name(name), odd)
            for name, (cause, odd) in surveys.items()
        }
    except OverflowError:
        raise ValueError(f"unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Damage shows as an error of the zip, the XML or calamine, whose panics are not `Exception`s.
        raise ValueError(f"is damaged, or is not an .xlsx workbook ({str(error)[:100]})") from None


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(archive.read(part)).findall(path)


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = {e.get("Id"): e for e in _elements(archive, "xl/_rels/workbook.xml.rels", "*")}
    sheets = {
        sheet.attrib["name"]: links[next(v for k, v in sheet.items() if k.endswith("}id"))]
        for sheet in _elements(archive, "xl/workbook.xml", "{*}sheets/*")
    }
    return {
        name: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        for name, link in sheets.items()
        if link.attrib["Type"].endswith("/worksheet")
    }


def _formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The styles that change what a number means: percentages, and codes padded with zeros."""
    if (part := "xl/styles.xml") not in archive.namelist():
        return {}
    codes: dict[str | None, str] = {"9": "%", "10": "%"}
    for custom in _elements(archive, part, "{*}numFmts/*"):
        code = re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", ""))
        codes[custom.get("numFmtId")] = "%" if "%" in code else code if re.fullmatch("0{2,30}", code) else ""
    styles = enumerate(codes.get(style.get("numFmtId")) for style in _elements(archive, part, "{*}cellXfs/*"))
    return {b"%d" % index: code for index, code in styles if code}


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Each ends with a row."""
    rest = b""
    with archive.open(part) as stream:
        while more := stream.read(2**23):
            head, end, rest = (rest + more).rpartition(b"row>")
            yield head + end
    yield rest


def _survey(archive: zipfile.ZipFile, part: str, formats: dict[bytes, str]) -> tuple[str, Oddities]:
    """Also why the sheet is too large, if it is."""
    odd: Oddities = {}
    rows = columns = 0
    styled = re.compile(CELL + rb"""([^<>]*\bs=["'](%b)["'][^<>]*)(?<!/)>""" % b"|".join(formats))
    for chunk in _chunks(archive, part):
        if filled := FILLED.findall(chunk):
            rows = max(rows, *(int(row) for _, row in filled))
            columns = max(columns, *map(_column, {letters for letters, _ in filled}))
        if cause := limits.excess(rows, columns):
            return cause, {}
        found: list[tuple[bytes, Broken | str]] = (
            [(m[1], formats[m[2]]) for m in styled.finditer(chunk)] if formats else []
        )
        if b'"e"' in chunk or b"'e'" in chunk:
            cause = "is a spreadsheet's error, not a value"
            found += [(m[1], Broken((m[2] or b"#").decode(), cause)) for m in ERROR.finditer(chunk)]
        if b"<f" in chunk or b":f" in chunk:
            formula = Broken("=…", "is a formula with no saved result; open the workbook and save it again")
            found += [(m[1], formula) for m in UNCALCULATED.finditer(chunk)]
        for attributes, oddity in found:
            if place := PLACE.search(b" " + attributes):
                odd[int(place[2]) - 1, _column(place[1]) - 1] = oddity
    return "", odd


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _grid(file: str, sheet: Any, odd: Oddities) -> Grid:
    tidy = Tidied()
    rows = sheet.to_python(skip_empty_area=False)
    for number, row in enumerate(rows):
        rows[number] = tuple(tidy[value] if type(value) is str else _cell(value, tidy) for value in row)

    def put(row: int, column: int, cell: Cell) -> None:
        rows.extend([()] * (row + 1 - len(rows)))
        cells = rows[row] + ("",) * (column + 1 - len(rows[row]))
        rows[row] = (*cells[:column], cell, *cells[column + 1 :])

    for (row, column), oddity in odd.items():
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else ""
        if isinstance(oddity, Broken):
            put(row, column, oddity)
        elif isinstance(cell, float) or (isinstance(cell, str) and re.fullmatch(r"-?[0-9]+", cell)):
            put(row, column, Share(float(cell)) if oddity == "%" else str(cell).zfill(len(oddity)))
    # A cell merged downwards stands for each of its rows.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if column < len(rows[top]) and any(rows[row]):
                put(row, column, rows[top][column])
    return Grid(file, rows)


def _cell(value: Any, tidy: Tidied) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return tidy[cell] if isinstance(cell := number_cell(value), str) else cell
    if isinstance(value, time):
        return timedelta(hours=value.hour, minutes=value.minute, seconds=value.second) or "0"
    if isinstance(value, datetime):
        # Days are stored as binary fractions, so a time comes back a hair out.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0) if value.year < 9999 else value
    return datetime.combine(value, time()) if isinstance(value, date) else value or "0"
