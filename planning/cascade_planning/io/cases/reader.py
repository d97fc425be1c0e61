"""Grids to tables, for files, HTTP and Kafka alike. What is read first says how to read the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases import dated_columns, forecasts, naming
from cascade_planning.io.cases.columns import HOLDS, ROWS, required_columns
from cascade_planning.io.cases.formats import DATED_TABLES, NEEDS_FORMAT_2
from cascade_planning.io.cases.parse import Columns, Table, parse_table
from cascade_planning.io.cases.settings_table import read_settings, settings_of
from cascade_planning.io.cells import units, values
from cascade_planning.io.cells.countries import Spellings
from cascade_planning.io.cells.numbers import PLAIN
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Cell, Grid, column_name, text_of
from cascade_planning.io.files.sheet import Namer, Sheet, sheet_of
from cascade_planning.io.files.text_files import grid_of_bytes, grid_of_text
from cascade_planning.io.publishers import published, tariffs
from cascade_schemas.case import Case
from cascade_schemas.rows import SiteRow
from cascade_schemas.settings import Settings

FIRST = ("settings", "column_names", "codes", "defaults", "sites", "materials", "lanes", "fx_rates")
"""The tables that say how to read the others, in the order in which they are read."""
Source = Grid | tuple[str, bytes | str]
"""A worksheet, or a text file's name and content."""


def in_reading_order(tables: Iterable[str]) -> list[str]:
    """The tables with those of `FIRST` in front."""
    return sorted(tables, key=lambda table: FIRST.index(table) if table in FIRST else len(FIRST))


class Reader:
    """Reads tables one after another, and keeps in `case` those that it needs for the rest.

    `case` starts as what is known already. `defaults` fill in missing columns. A `feed` may delete rows.
    """

    def __init__(self, case: Case, defaults: Mapping[str, str] | None = None, feed: bool = False) -> None:
        self.case = case
        self._defaults = defaults or {}
        self._feed = feed

    def grid(self, source: Source) -> Grid:
        """The source's cells. A text file is divided where that shows most of the names that are known."""
        if isinstance(source, Grid):
            return source
        file, content = source
        if len(content) > limits.FILE_BYTES:
            return Grid(file).refused(None, f"is over the limit of {limits.FILE_BYTES:,} bytes")
        headings = self._possible_headings()

        def known(cell: str) -> bool:
            return naming.heading_and_note(cell)[0] in headings

        if isinstance(content, str):
            return grid_of_text(file, content, known)
        return grid_of_bytes(file, content, self.case.settings.encoding, known)

    def sheet(self, table: str, grid: Grid) -> Sheet:
        """The grid in the table's own layout, with our names for its columns and its codes."""
        is_published = published.publication(grid) == table
        name_of = self._namer(table, is_published)
        needed = required_columns(ROWS[table])
        if "date" in ROWS[table].model_fields and "date" not in needed:
            needed.append("date")
        sheet = sheet_of(grid, name_of, needed)
        if table == "demand" and self._may_be_pivoted(sheet):
            sheet = self._unpivoted_demand(grid, name_of, needed)
        elif is_published and table == "tax_rates":
            sheet = published.tax_sheet(sheet)
        elif is_published and table == "fx_rates":
            sheet = published.euro_sheet(sheet)
        dated_columns.respell(table, sheet)
        self._fill_in_defaults(table, sheet)
        naming.translate(sheet, self.case)
        return sheet

    def read(self, name: str, grid: Grid) -> Table:
        """The grid as the rows of that table. They count in reading the tables that follow."""
        if name in DATED_TABLES and not self.case.settings.dated:
            return _ignored(grid, f"{NEEDS_FORMAT_2}, and is ignored")
        sheet = self.sheet(name, grid)
        is_published = published.publication(grid) == name
        deleted = self._take_deletions(sheet)
        if is_published and name == "duties":
            return tariffs.duties_of(sheet, self.case, self._valid_from(sheet))
        if name == "settings":
            table = read_settings(sheet, self.case.settings, deleted)
        else:
            table = self._in_its_format(name, sheet, deleted)
        if name in DATED_TABLES and not table.whole and not self.case.settings.states_format:
            return _ignored(grid, f"lacks the columns of Cascade's table {name}, and is ignored")
        if is_published and name == "fx_rates":
            published.rebase(table, self.case.settings.currency)
        if name in (*FIRST, "duties"):
            self._remember(name, table, keep_known_rows=is_published and not self._feed)
        return table

    def forget(self, table: str) -> None:
        """Drop what is known of a table that is about to be replaced. A stated format stays."""
        empty, settings = Case.model_fields[table].default, self.case.settings
        if table == "settings" and settings.states_format:
            empty = Settings(format_version=settings.format_version)
        self.case = self.case.model_copy(update={table: empty})

    def _possible_headings(self) -> set[str]:
        """Our columns and the company's. A forecast may also have products across."""
        texts = [row.theirs for row in self.case.column_names]
        texts += [row.theirs for row in self.case.codes]
        texts += [row.material for row in self.case.materials]
        return _our_headings() | set(map(column_name, texts))

    def _namer(self, table: str, is_published: bool) -> Namer:
        also = ["delete"] if self._feed else []
        if is_published:
            also += sorted(published.HEADINGS)
        return naming.namer(table, self.case, self.case.settings.format_version, tuple(also))

    def _may_be_pivoted(self, demand: Sheet) -> bool:
        keyed = not {"date", "order", *dated_columns.SPELLINGS["order"]}.isdisjoint(demand.columns)
        only_deletes = self._feed and "delete" in demand.columns and keyed
        return "quantity" not in demand.columns and not only_deletes

    def _unpivoted_demand(self, grid: Grid, name_of: Namer, needed: list[str]) -> Sheet:
        materials = {row.material for row in self.case.materials}
        materials.update(row.theirs for row in self.case.codes if row.column == "material")

        def name_or_own_text(cell: Cell) -> str | None:
            """Dates and products help to find the header, and a product's case tells it from another."""
            name = name_of(cell)
            if name is not None:
                return name
            text = text_of(cell)
            is_date = not PLAIN.fullmatch(text) and forecasts.is_date(cell)
            return f"={text}" if text in materials or is_date else None

        return forecasts.unpivoted(sheet_of(grid, name_or_own_text, needed), materials)

    def _fill_in_defaults(self, table: str, sheet: Sheet) -> None:
        if not sheet.columns:
            return
        defaults = {row.column: row.value for row in self.case.defaults if row.table == table}
        markets = [site.site for site in self.case.sites if site.kind == "market"]
        if table == "demand" and sheet.across and len(markets) == 1:
            defaults.setdefault("site", markets[0])
        defaults.update(self._defaults)
        for column, value in defaults.items():
            sheet.columns.setdefault(column_name(column), [value] * len(sheet.numbers))

    def _take_deletions(self, sheet: Sheet) -> set[int]:
        """Take a feed's `delete` column out of the sheet, and give the rows that it marks."""
        deleted: set[int] = set()
        if not self._feed:
            return deleted
        for index, cell in enumerate(sheet.columns.pop("delete", ())):
            try:
                if cell and values.flag(cell):
                    deleted.add(index)
            except ValueError as error:
                sheet.refuse(sheet.numbers[index], f"{text_of(cell)[:60]!r} {error}", "delete")
        return deleted

    def _in_its_format(self, name: str, sheet: Sheet, deleted: set[int]) -> Table:
        """The rows, without the columns of format 2 that this case cannot mean."""
        settings = self.case.settings
        if settings.dated:
            table = self._parsed(name, _copy(sheet), deleted)
            unread = (
                {} if settings.states_format else dated_columns.meaning_something_else(name, sheet, table)
            )
            if not unread:
                return table
        else:
            unread = dated_columns.not_in_format_1(name, sheet, naming.namer(name, self.case, 2))
        cells = dated_columns.set_aside(sheet, unread)
        table = self._parsed(name, sheet, deleted)
        # A converted format 2 case has our own column of that name too.
        table.extras |= {
            f"other {heading}" if settings.dated else heading: cells[heading] for heading in cells
        }
        return table

    def _parsed(self, name: str, sheet: Sheet, deleted: set[int]) -> Table:
        given_units = naming.units_of(name, sheet, self.case.settings.currency)

        def adjust(columns: Columns) -> None:
            if given_units:
                own_units = {row.material: row.unit for row in self.case.materials}
                units.convert(name, columns, given_units, own_units)
            self._respell_countries(name, columns)

        also_needed = ("site",) if self.case.sites and issubclass(ROWS[name], SiteRow) else ()
        return parse_table(sheet, ROWS[name], self.case.settings, also_needed, adjust, deleted)

    def _respell_countries(self, table: str, columns: Columns) -> None:
        """Spell each country as the sites first do."""
        for column, countries in columns.items():
            if HOLDS.get(column, column) != "country":
                continue
            given = [country for country in countries if isinstance(country, str)]
            used = [site.country for site in self.case.sites]
            spellings = Spellings(used + given if table == "sites" else used)
            respelt = {country: spellings.of(country) for country in set(given)}
            columns[column] = [respelt.get(country, country) for country in countries]

    def _valid_from(self, sheet: Sheet) -> date | None:
        """The date from which a tariff schedule holds, which a default gives to all its rows."""
        cells = sheet.columns.get("valid_from")
        if not cells or not cells[0]:
            return None
        try:
            return values.day(cells[0], values.Style(order=self.case.settings.date_order or ""))
        except ValueError as error:
            fault = Fault(sheet.file, None, "valid_from", f"{text_of(cells[0])!r} {error}")
            raise InputError([fault]) from None

    def _remember(self, name: str, table: Table, keep_known_rows: bool) -> None:
        if name == "settings":
            self.case = self.case.model_copy(update={name: settings_of(table, self.case.settings)})
            return
        known = {row.identity(): row for row in getattr(self.case, name)}
        new: dict[Any, Any] = {}
        for index, row in enumerate(table.rows):
            new[row.identity()] = None if index in table.deleted else row
        merged = new | known if keep_known_rows else known | new
        rows = tuple(row for row in merged.values() if row is not None)
        self.case = self.case.model_copy(update={name: rows})


def _copy(sheet: Sheet) -> Sheet:
    """Parsing takes columns out of a sheet, and adds faults to it."""
    return replace(sheet, columns=dict(sheet.columns), faults=list(sheet.faults))


def _ignored(grid: Grid, cause: str) -> Table:
    faults = [] if grid.is_blank() else [Fault(grid.file, None, "", cause, warning=True)]
    return Table(grid.file, faults=faults, ignored=True)


@cache
def _our_headings() -> set[str]:
    headings = set(published.HEADINGS)
    for row_type in ROWS.values():
        headings.update(row_type.model_fields)
    return headings
