"""Rows to CSV files and to worksheets. Text stays text in both."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from cascade_planning.domain.faults import InputError

MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767
"""What a worksheet holds, under its header."""
FORMATS: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "num_format": "@"},
    "optional": {"bold": True, "bg_color": "#DCE6F2", "num_format": "@"},
    "title": {"bold": True, "font_size": 14},
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True, "valign": "top"},
    "date": {"num_format": "yyyy-mm-dd"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm"},
    "money": {"num_format": "#,##0.00"},
    "share": {"num_format": "0.0##%"},
}


def write_csv(
    path: Path, header: Sequence[str] | None, rows: Iterable[Sequence[str]], encoding: str = "utf-8"
) -> None:
    with path.open("w", newline="", encoding=encoding) as file:
        # With this ending the writer also quotes a lone carriage return.
        writer = csv.writer(_UnixLines(file), lineterminator="\r\n")
        writer.writerows([header] if header else [])
        writer.writerows(rows)


class _UnixLines:
    def __init__(self, file: Any) -> None:
        self._file = file

    def write(self, line: str) -> None:
        self._file.write(line[:-2] + "\n")


class _Exact(float):
    """XlsxWriter keeps 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


class Book:
    def __init__(self) -> None:
        import xlsxwriter

        self._buffer = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self.formats = {name: self._book.add_format(spec) for name, spec in FORMATS.items()}
        self._names: set[str] = set()

    def sheet(self, name: str) -> Any:
        name = "".join("_" if c in "[]:*?/\\'" else c for c in name)[:31] or "_"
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
        """With a frozen header and a filter. `formats` has a key of `FORMATS`, or a blank, by column."""
        if len(rows) > MOST_ROWS:
            raise InputError.at(name, f"has {len(rows):,} rows, and a worksheet holds {MOST_ROWS:,}")
        sheet = self.sheet(name)
        for column, (heading, kind) in enumerate(zip(header, formats, strict=True)):
            widths = (len(row[column]) if isinstance(row[column], str) else 14 for row in rows[:200])
            sheet.set_column(
                column, column, min(60, max(len(heading) + 3, 12, *widths) + 2), self.formats.get(kind)
            )
            self.put(
                sheet, 0, column, heading, "heading" if needed is None or heading in needed else "optional"
            )
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                self.put(sheet, number, column, value, formats[column])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, kind: str = "") -> None:
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, date) and (value.year <= 1900 or "." in str(value)):
            value = str(value)
        if isinstance(value, int | float):
            sheet.write_number(row, column, _Exact(value), self.formats.get(kind))
        elif isinstance(value, date):
            timed = isinstance(value, datetime) and value.time() != time()
            sheet.write_datetime(row, column, value, self.formats["moment" if timed else "date"])
        elif value:
            if len(value) > LONGEST_TEXT:
                raise InputError.at(
                    sheet.name, f"row {row + 1} has more text in one cell than a workbook holds"
                )
            style = self.formats[kind if kind in ("heading", "optional", "title", "prose") else "text"]
            # XlsxWriter takes such text for markup of its own, and would write it unescaped.
            if value.startswith("<r>") and value.endswith("</r>"):
                sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], style)
            else:
                sheet.write_string(row, column, value, style)

    def content(self) -> bytes:
        self._book.close()
        return self._buffer.getvalue()
