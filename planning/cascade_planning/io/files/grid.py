"""A file or a worksheet as rows of cells, before anything is known of what they mean."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from cascade_planning.domain.faults import Fault


class Share(NamedTuple):
    """A number that its workbook shows as a percentage."""

    value: float


class Broken(NamedTuple):
    """A cell of a workbook that has no value, such as `#N/A`."""

    shown: str
    cause: str


Cell = str | float | datetime | timedelta | Share | Broken
"""Whole numbers are text, so that a code is never mistaken for an amount."""
UNSEEN = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


@dataclass
class Grid:
    file: str
    rows: list[tuple[Cell, ...]] = field(default_factory=list)
    delimiter: str = ""
    """Blank unless it was a text file."""
    first_row: int = 1
    faults: list[Fault] = field(default_factory=list)

    def refused(self, row: int | None, cause: str) -> "Grid":
        self.faults.append(Fault(self.file, row, "", cause))
        return self


class Tidied(dict[str, str]):
    """Each text without the spaces round it. Equal texts share their memory."""

    def __missing__(self, text: str) -> str:
        plain = (
            text
            if text.isascii()
            else unicodedata.normalize("NFC", UNSEEN.sub("", text)).replace("\u00a0", " ")
        )
        self[text] = plain = plain.strip()
        return plain


def number_cell(value: float) -> Cell:
    return str(int(value)) if abs(value) < 1e15 and float(value).is_integer() else float(value)


def shown(cell: Cell) -> str:
    if isinstance(cell, Share):
        return f"{100 * cell.value:.12g}%"
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    return cell.shown if isinstance(cell, Broken) else str(cell)


def column_name(cell: Cell) -> str:
    return re.sub(r"[\s_-]+", "_", shown(cell).strip().strip("*:").strip().lower())
