"""A file or a worksheet as rows of cells, before anything is known of what they mean."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from cascade_planning.domain.faults import Fault

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


class Percentage(NamedTuple):
    """A number that its workbook shows as a percentage."""

    value: float
    """As a fraction."""


class ErrorCell(NamedTuple):
    """A cell of a workbook that has no value, such as `#N/A`."""

    text: str
    cause: str


Cell = str | float | datetime | timedelta | Percentage | ErrorCell
"""Whole numbers are text, so that a code is never mistaken for an amount. Only a blank cell is false."""


@dataclass
class Grid:
    """The cells of one file or worksheet, and the faults that were found in getting them."""

    file: str
    rows: list[tuple[Cell, ...]] = field(default_factory=list)
    delimiter: str = ""
    """Blank unless it was a text file."""
    first_row: int = 1
    faults: list[Fault] = field(default_factory=list)

    def refused(self, row: int | None, cause: str) -> "Grid":
        """Add an error, and give the grid back."""
        self.faults.append(Fault(self.file, row, "", cause))
        return self

    def is_blank(self) -> bool:
        """Whether it was read without a fault, and has nothing in any cell."""
        return not self.faults and not any(map(any, self.rows))


class Tidied(dict[str, str]):
    """Each text without invisible characters and the spaces round it. Equal texts share their memory."""

    def __missing__(self, text: str) -> str:
        plain = text
        if not text.isascii():
            plain = unicodedata.normalize("NFC", INVISIBLE.sub("", text)).replace("\u00a0", " ")
        self[text] = plain.strip()
        return self[text]


def number_cell(value: float) -> Cell:
    """The cell for a number: text if it is whole, and otherwise a float."""
    if abs(value) < 1e15 and float(value).is_integer():
        return str(int(value))
    return float(value)


def text_of(cell: Cell) -> str:
    """The cell as a spreadsheet would show it."""
    if isinstance(cell, Percentage):
        return f"{100 * cell.value:.12g}%"
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, ErrorCell):
        return cell.text
    return str(cell)


def column_name(cell: Cell) -> str:
    """A heading in lower case with underscores, and with no star or colon at either end."""
    words = text_of(cell).strip().strip("*:").strip().lower()
    return re.sub(r"[\s_-]+", "_", words)
