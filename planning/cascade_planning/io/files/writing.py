"""Rows to CSV files and to worksheets. Text stays text in both."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, TextIO

from cascade_planning.domain.faults import InputError

MOST_ROWS = 1_048_575
"""What a worksheet holds under its header."""
LONGEST_TEXT = 32_767
"""What a cell holds."""
CREATED = datetime(2000, 1, 1, tzinfo=UTC)
"""Every workbook's date of creation, so that the same content gives the same bytes."""
FORMATS: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "num_format": "@"},
    "optional": {"bold": True, "bg_color": "#DCE6F2", "num_format": "@"},
    "title": {"bold": True, "font_size": 14},
    "warning": {"bold": True, "font_color": "#9C2B00", "num_format": "@"},
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True, "valign": "top"},
    "date": {"num_format": "yyyy-mm-dd"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm"},
    "money": {"num_format": "#,##0.00"},
    "share": {"num_format": "0.0##%"},
}
TEXT_FORMATS = {"heading", "optional", "title", "warning", "prose"}


def write_csv(
    path: Path, header: Sequence[str] | None, rows: Iterable[Sequence[str]], encoding: str = "utf-8"
) -> None:
    """Write a comma-separated file with Unix line endings."""
    with path.open("w", newline="", encoding=encoding) as file:
        # With this ending the writer also quotes a lone carriage return.
        writer = csv.writer(_UnixLines(file), lineterminator="\r\n")
        if header:
            writer.writerow(header)
        writer.writerows(rows)


class _UnixLines:
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, line: str) -> None:
        self._file.write(line[:-2] + "\n")


class _Exact(float):
    """XlsxWriter keeps 16 digits, and a double can need 17."""

    __slots__ = ()

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


class Workbook:
    """An .xlsx file that is built in memory."""

    def __init__(self) -> None:
        import xlsxwriter

        self._buffer = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self._book.set_properties({"created": CREATED})
        self._formats = {name: self._book.add_format(spec) for name, spec in FORMATS.items()}
        self._names: set[str] = set()

    def sheet(self, name: str) -> Any:
        """Add a worksheet, under the nearest name that is allowed and free."""
        name = "".join("_" if character in "[]:*?/\\'" else character for character in name)[:31] or "_"
        while name.lower() in self._names:
            name = f"{name[:26]} ({len(self._names)})"
        self._names.add(name.lower())
        return self._book.add_worksheet(name)

    def table(
        self,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Any]],
        formats: Sequence[str],
        needed: Sequence[str] | None = None,
    ) -> Any:
        """Add a worksheet with a frozen header and a filter.

        `formats` has a key of `FORMATS`, or a blank, for each column. If `needed` is given, the headings of
        the other columns are paler.
        """
        if len(rows) > MOST_ROWS:
            raise InputError.at(name, f"has {len(rows):,} rows, and a worksheet holds {MOST_ROWS:,}")
        sheet = self.sheet(name)
        for column, (heading, kind) in enumerate(zip(header, formats, strict=True)):
            sample = [row[column] for row in rows[:200]]
            sheet.set_column(column, column, _width(heading, sample), self._formats.get(kind))
            is_needed = needed is None or heading in needed
            self.put(sheet, 0, column, heading, "heading" if is_needed else "optional")
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                self.put(sheet, number, column, value, formats[column])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, kind: str = "") -> None:
        """Write one cell as its value's type. `kind` is a key of `FORMATS`, or blank."""
        if isinstance(value, str):
            self._put_text(sheet, row, column, value, kind)
        elif isinstance(value, bool):
            self._put_text(sheet, row, column, "yes" if value else "no", kind)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, _Exact(value), self._formats.get(kind))
        elif isinstance(value, date):
            self._put_date(sheet, row, column, value, kind)

    def content(self) -> bytes:
        """Close the workbook, and give the file."""
        self._book.close()
        return self._buffer.getvalue()

    def _put_date(self, sheet: Any, row: int, column: int, value: date, kind: str) -> None:
        clock = value.time() if isinstance(value, datetime) else time()
        # A workbook cannot hold these exactly as dates.
        if value.year <= 1900 or clock.microsecond:
            self._put_text(sheet, row, column, str(value), kind)
        else:
            sheet.write_datetime(row, column, value, self._formats["date" if clock == time() else "moment"])

    def _put_text(self, sheet: Any, row: int, column: int, text: str, kind: str) -> None:
        if not text:
            return
        if len(text) > LONGEST_TEXT:
            raise InputError.at(sheet.name, f"row {row + 1} has more text in one cell than a workbook holds")
        style = self._formats[kind if kind in TEXT_FORMATS else "text"]
        # XlsxWriter takes such text for markup of its own, and would write it unescaped.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)


def _width(heading: str, values: list[Any]) -> int:
    """In characters, with room for the filter's button."""
    widths = [len(value) if isinstance(value, str) else 14 for value in values]
    return min(60, max(len(heading) + 3, 12, *widths) + 2)
