"""What calamine does not tell of a workbook, found in its XML.

Calamine gives errors and uncalculated formulas as blanks, drops number formats, and fills a rectangle
however sparse the sheet. So each sheet is searched for those first.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import ErrorCell

CELL = rb"<(?:\w+:)?c\s"
REFERENCE = re.compile(rb"""\sr=["']([A-Z]{1,3})([0-9]{1,9})["']""")
FILLED = re.compile(CELL + rb"""[^<>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["'][^<>]*(?<!/)>(?!</)""")
ERROR = re.compile(
    CELL + rb"""([^<>]*\bt=["']e["'][^<>]*)>(?:<[^<>]*>[^<>#]*){0,4}?(#[^<>]{1,20})?</(?:\w+:)?v>"""
)
UNCALCULATED = re.compile(
    CELL + rb"""((?![^<>]*\bt=["']str)[^<>]*)><(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</(?:\w+:)?f>)"""
    rb"(?!<(?:\w+:)?v>[^<])"
)
NO_RESULT = ErrorCell("=…", "is a formula with no saved result; open the workbook and save it again")
BUILT_IN_PERCENT_FORMATS = ("9", "10")
CHUNK_BYTES = 2**23


@dataclass
class Survey:
    """What was found in one worksheet."""

    too_large: str = ""
    """Why it is refused, if it is."""
    special_cells: dict[tuple[int, int], ErrorCell | str] = field(default_factory=dict)
    """By row and column, from 0: a cell with no value, or a number's format, which is `%` or some zeros."""


def survey_sheets(archive: ZipFile) -> dict[str, Survey]:
    """Each worksheet's survey, by its name."""
    formats = _number_formats(archive)
    return {name: _survey(archive, part, formats) for name, part in _worksheet_parts(archive).items()}


def _elements(archive: ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(archive.read(part)).findall(path)


def _worksheet_parts(archive: ZipFile) -> dict[str, str]:
    """Each worksheet's file in the archive."""
    links = {link.get("Id"): link for link in _elements(archive, "xl/_rels/workbook.xml.rels", "*")}
    parts = {}
    for sheet in _elements(archive, "xl/workbook.xml", "{*}sheets/*"):
        name = sheet.attrib["name"]
        link = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if link.attrib["Type"].endswith("/worksheet"):
            parts[name] = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
    return parts


def _number_formats(archive: ZipFile) -> dict[bytes, str]:
    """By style number, the formats that change what a number means: percentages, and zero-padded codes."""
    part = "xl/styles.xml"
    if part not in archive.namelist():
        return {}
    meanings: dict[str | None, str] = dict.fromkeys(BUILT_IN_PERCENT_FORMATS, "%")
    for custom in _elements(archive, part, "{*}numFmts/*"):
        meanings[custom.get("numFmtId")] = _meaning(custom.get("formatCode", ""))
    formats = {}
    for number, style in enumerate(_elements(archive, part, "{*}cellXfs/*")):
        meaning = meanings.get(style.get("numFmtId"))
        if meaning:
            formats[b"%d" % number] = meaning
    return formats


def _meaning(format_code: str) -> str:
    without_literals = re.sub(r'"[^"]*"|\\.', "", format_code)
    if "%" in without_literals:
        return "%"
    return without_literals if re.fullmatch("0{2,30}", without_literals) else ""


def _survey(archive: ZipFile, part: str, formats: dict[bytes, str]) -> Survey:
    survey = Survey()
    rows = 0
    columns = 0
    for chunk in _chunks(archive, part):
        filled = FILLED.findall(chunk)
        if filled:
            rows = max(rows, *(int(row) for _, row in filled))
            columns = max(columns, *map(_column_number, {letters for letters, _ in filled}))
        too_large = limits.excess(rows, columns)
        if too_large:
            return Survey(too_large)
        for attributes, special in _special_cells(chunk, formats):
            reference = REFERENCE.search(b" " + attributes)
            if reference:
                survey.special_cells[int(reference[2]) - 1, _column_number(reference[1]) - 1] = special
    return survey


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """The part in pieces that each end with a row."""
    rest = b""
    with archive.open(part) as stream:
        for block in iter(lambda: stream.read(CHUNK_BYTES), b""):
            head, end, rest = (rest + block).rpartition(b"row>")
            yield head + end
    yield rest


def _special_cells(chunk: bytes, formats: dict[bytes, str]) -> Iterator[tuple[bytes, ErrorCell | str]]:
    """Each with the attributes of its element. A cheap test comes before each slow search."""
    if formats:
        styled = CELL + rb"""([^<>]*\bs=["'](%b)["'][^<>]*)(?<!/)>""" % b"|".join(formats)
        for match in re.finditer(styled, chunk):
            yield match[1], formats[match[2]]
    if b'"e"' in chunk or b"'e'" in chunk:
        for match in ERROR.finditer(chunk):
            yield match[1], ErrorCell((match[2] or b"#").decode(), "is a spreadsheet's error, not a value")
    if b"<f" in chunk or b":f" in chunk:
        for match in UNCALCULATED.finditer(chunk):
            yield match[1], NO_RESULT


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
