"""How each column is written: decided from the column, then its file, then the settings."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

from pydantic import BaseModel

from cascade_planning.io.cases.columns import column_type, is_money, largest_fraction
from cascade_planning.io.cells import dates, numbers, values
from cascade_planning.io.cells.values import Style
from cascade_planning.io.files.grid import Cell, text_of
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.settings import Settings

PERCENT_HEADING = re.compile(r"%|percent|\bpct\b", re.I)
DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")


class StyleFinder:
    """Finds the styles of one sheet's columns, and warns in the sheet of any that rests on a guess.

    `distinct` has the different cells of each of the model's columns, other than blanks.
    """

    def __init__(
        self, sheet: Sheet, model: type[BaseModel], distinct: dict[str, set[Cell]], settings: Settings
    ) -> None:
        self._sheet = sheet
        self._model = model
        self._distinct = distinct
        self._settings = settings
        self._marks: dict[str, Counter[str]] = {}
        self._orders: dict[str, set[str]] = {}
        self._marks_in_file: Counter[str] = Counter()
        self._orders_in_file: set[str] = set()
        for name, cells in distinct.items():
            kind = column_type(model, name)
            if kind in (int, float):
                self._marks[name] = numbers.evident_marks(cells)
                self._marks_in_file += self._marks[name]
            elif kind in (date, datetime):
                self._orders[name] = dates.evident_orders(cells)
                self._orders_in_file |= self._orders[name]

    def style(self, name: str) -> Style:
        """How that column is written."""
        style = Style(name, escaped=bool(self._sheet.delimiter))
        if name in self._orders:
            return replace(style, order=self._date_order(name))
        if name not in self._marks:
            return style
        style = replace(style, mark=self._decimal_mark(name), currency=self._currency(name))
        most = largest_fraction(self._model, name)
        if most is None:
            return style
        style = replace(style, share=True)
        return replace(style, in_percent=self._is_in_percent(style, most))

    def _warn(self, name: str, cause: str) -> None:
        self._sheet.warn(self._sheet.header_row, cause, name)

    def _texts(self, name: str) -> list[str]:
        return [cell for cell in self._distinct[name] if isinstance(cell, str)]

    def _currency(self, name: str) -> str | None:
        """The currency that the column's cells may name."""
        rows_name_their_own = any(self._sheet.columns.get("currency", ())) and self._model is not Settings
        if is_money(self._model, name) and not rows_name_their_own:
            return self._settings.currency
        return None

    def _decimal_mark(self, name: str) -> str:
        """Blank if it cannot be told."""
        own = self._marks[name]
        if own:
            return "," if own[","] > own["."] else "."
        if len(self._marks_in_file) == 1:
            return next(iter(self._marks_in_file))
        if self._settings.decimal_mark:
            return "." if self._settings.decimal_mark == "point" else ","
        if self._marks_in_file or self._sheet.delimiter not in (",", ""):
            return ""
        with_comma = [text for text in self._texts(name) if "," in text]
        if not with_comma:
            return "."
        if not self._sheet.delimiter:
            return ""
        # Spreadsheets divide cells with commas only where the decimal mark is a point.
        self._warn(name, f"has {min(with_comma)[:30]!r}, whose comma is read as a thousands separator")
        return "."

    def _date_order(self, name: str) -> str:
        """Blank if it cannot be told."""
        evident = self._orders[name] or self._orders_in_file
        setting = self._settings.date_order or ""
        if len(evident) == 1 and setting != "ymd":
            return next(iter(evident))
        if setting or evident:
            return setting
        numeric = [text for text in self._texts(name) if dates.THREE_NUMBERS.match(text)]
        if numeric and all(DOTTED_DATE.match(text) for text in numeric):
            self._warn(name, f"has dates with dots, such as {min(numeric)!r}, which are read day first")
            return "dmy"
        return ""

    def _is_in_percent(self, style: Style, most: float) -> bool:
        """Whether the bare numbers of a column of shares are percentages, by its heading or their size."""
        if PERCENT_HEADING.search(text_of(self._sheet.headings.get(style.name, ""))):
            return True
        bare = set()
        for cell in self._distinct[style.name]:
            if "%" not in text_of(cell):
                with suppress(ValueError):
                    bare.add(values.number(cell, style))
        bare.discard(0)
        if bare and min(bare) > 1 and most < max(bare) <= 100:
            self._warn(style.name, f"has values such as {max(bare):g}, which are read as per cent")
            return True
        return False
