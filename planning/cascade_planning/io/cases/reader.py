"""Grids to tables, for files, HTTP and Kafka alike. What is read first says how to read the rest."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from typing import Any

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases import forecasts, naming
from cascade_planning.io.cases.columns import HOLDS, ROWS
from cascade_planning.io.cases.parse import Columns, Table, parse_table
from cascade_planning.io.cases.settings_table import read_settings, settings_of
from cascade_planning.io.cells import units
from cascade_planning.io.cells import values as cells
from cascade_planning.io.cells.countries import Spellings
from cascade_planning.io.cells.numbers import PLAIN
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Cell, Grid, column_name, shown
from cascade_planning.io.files.sheet import Sheet, sheet_of
from cascade_planning.io.files.text_files import grid_of_bytes, grid_of_text
from cascade_planning.io.publishers import published, tariffs
from cascade_schemas.case import Case
from cascade_schemas.rows import SiteRow

FIRST = ("settings", "column_names", "codes", "defaults", "sites", "materials", "lanes", "fx_rates")
Source = Grid | tuple[str, bytes | str]
"""A worksheet, or a text file's name and content."""


def in_reading_order(tables: Iterable[str]) -> list[str]:
    return sorted(tables, key=lambda table: FIRST.index(table) if table in FIRST else len(FIRST))


class Reader:
    def __init__(self, case: Case, defaults: Mapping[str, str] | None = None, feed: bool = False) -> None:
        """`case` is what is known already. A `feed` may delete rows."""
        self.case, self._defaults, self._feed = case, defaults or {}, feed

    def grid(self, source: Source) -> Grid:
        if isinstance(source, Grid):
            return source
        file, content = source
        if len(content) > limits.FILE_BYTES:
            return Grid(file).refused(None, f"is over the limit of {limits.FILE_BYTES:,} bytes")
        names = {
            *_column_names(),
            *(column_name(row.theirs) for row in self.case.column_names),
            *(column_name(row.theirs) for row in self.case.codes),
        }
        names.update(column_name(row.material) for row in self.case.materials)

        def known(cell: str) -> bool:
            return naming.heading_and_note(cell)[0] in names

        if isinstance(content, str):
            return grid_of_text(file, content, known)
        return grid_of_bytes(file, content, self.case.settings.encoding, known)

    def sheet(self, table: str, grid: Grid) -> Sheet:
        """With our names for its columns and its codes."""
        source = published.publication(grid) == table
        also = (*(["delete"] if self._feed else []), *(sorted(published.HEADINGS) if source else []))
        name_of, codes = naming.namer(table, self.case, also), self.case.codes
        materials = {row.material for row in self.case.materials} | {
            c.theirs for c in codes if c.column == "material"
        }

        def or_across(cell: Cell) -> str | None:
            """A grid's headings help to find it, and a product's case tells it from another."""
            across = shown(cell) in materials or (
                not PLAIN.fullmatch(shown(cell)) and forecasts.is_date(cell)
            )
            return f"={shown(cell)}" if (name := name_of(cell)) is None and across else name

        needed = [
            name for name, spec in ROWS[table].model_fields.items() if spec.is_required() or name == "date"
        ]
        sheet = sheet_of(grid, name_of, needed)
        if table == "demand" and "quantity" not in sheet.columns and not self._feed_deletes(sheet):
            sheet = forecasts.unpivoted(sheet_of(grid, or_across, needed), materials.__contains__)
        elif source and table != "duties":
            sheet = published.tax_sheet(sheet) if table == "tax_rates" else published.euro_sheet(sheet)
        defaults = {row.column: row.value for row in self.case.defaults if row.table == table}
        markets = [site.site for site in self.case.sites if site.kind == "market"]
        if sheet.across and table == "demand" and len(markets) == 1:
            defaults.setdefault("site", markets[0])
        for column, value in (defaults | dict(self._defaults)).items() if sheet.columns else ():
            sheet.columns.setdefault(column_name(column), [value] * len(sheet.numbers))
        naming.translate(sheet, self.case)
        return sheet

    def read(self, name: str, grid: Grid) -> Table:
        """Its rows count in reading the tables that follow."""
        sheet, source = self.sheet(name, grid), published.publication(grid) == name
        deleted = self._deleted(sheet)
        if name == "settings":
            table = read_settings(sheet, self.case.settings, deleted)
        elif source and name == "duties":
            return tariffs.duties_of(sheet, self.case, self._valid_from(sheet))
        else:
            table = self._parsed(name, sheet, deleted)
        if source and name == "fx_rates":
            published.rebase(table, self.case.settings.currency)
        if name in (*FIRST, "duties") and not (source and name == "duties"):
            self._learn(name, table, under=source)
        return table

    def forget(self, table: str) -> None:
        self.case = self.case.model_copy(update={table: Case.model_fields[table].default})

    def _parsed(self, name: str, sheet: Sheet, deleted: set[int]) -> Table:
        case, kind = self.case, ROWS[name]
        given = naming.units_of(name, sheet, case.settings.currency)

        def adjust(columns: Columns) -> None:
            if given:
                units.convert(name, columns, given, {row.material: row.unit for row in case.materials})
            for column in (c for c in columns if HOLDS.get(c, c) == "country"):
                texts = [value for value in columns[column] if isinstance(value, str)]
                spellings = Spellings(
                    [*(site.country for site in case.sites), *(texts if name == "sites" else ())]
                )
                ours = {text: spellings.of(text) for text in set(texts)}
                columns[column] = [ours.get(value, value) for value in columns[column]]

        needs_site = case.sites and issubclass(kind, SiteRow)
        return parse_table(sheet, kind, case.settings, ("site",) if needs_site else (), adjust, deleted)

    def _feed_deletes(self, sheet: Sheet) -> bool:
        return self._feed and "delete" in sheet.columns and "date" in sheet.columns

    def _deleted(self, sheet: Sheet) -> set[int]:
        found = set()
        for index, cell in enumerate(sheet.columns.pop("delete", ()) if self._feed else ()):
            try:
                if cell and cells.flag(cell):
                    found.add(index)
            except ValueError as error:
                sheet.refuse(sheet.numbers[index], f"{shown(cell)[:60]!r} {error}", "delete")
        return found

    def _valid_from(self, sheet: Sheet) -> date | None:
        if not (cell := next(iter(sheet.columns.get("valid_from", ())), "")):
            return None
        try:
            return cells.day(cell, cells.Style(order=self.case.settings.date_order or ""))
        except ValueError as error:
            raise InputError([Fault(sheet.file, None, "valid_from", f"{shown(cell)!r} {error}")]) from None

    def _learn(self, name: str, table: Table, under: bool) -> None:
        """With `under`, rows that are known already stay as they are."""
        new: Any
        if name == "settings":
            new = settings_of(table, self.case.settings)
        else:
            old = {row.identity(): row for row in getattr(self.case, name)}
            rows = {row.identity(): None if i in table.deleted else row for i, row in enumerate(table.rows)}
            new = tuple(filter(None, (rows | old if under and not self._feed else old | rows).values()))
        self.case = self.case.model_copy(update={name: new})


@cache
def _column_names() -> set[str]:
    return {column for kind in ROWS.values() for column in kind.model_fields} | published.HEADINGS
