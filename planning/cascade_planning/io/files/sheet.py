"""A grid as named columns: its header found, and its titles, totals and notes left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cascade_planning.domain.faults import Fault
from cascade_planning.io.files.grid import Cell, Grid, column_name, text_of
from cascade_planning.io.files.totals import TotalsAndNotes

EMPTY = "is empty, as a failed export would be; a table with no rows still has its header"
TITLE_ROWS = 50
"""The header is looked for among this many rows."""

Namer = Callable[[Cell], str | None]
"""Our name for a heading: None if we have none, and blank if it is to be left out."""
Cells = tuple[Cell, ...]
Body = list[tuple[int, Cells]]
"""The rows under the header, each with its number."""


@dataclass
class Sheet:
    """A table's cells by column, not yet parsed."""

    file: str
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    """Each row's number in the file."""
    headings: dict[str, Cell] = field(default_factory=dict)
    """As the file has them."""
    header_row: int = 1
    delimiter: str = ""
    faults: list[Fault] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    """For a table that was unpivoted, the heading that each row comes from."""

    def refuse(self, row: int | None, cause: str, column: str = "") -> None:
        """Add an error."""
        self.faults.append(Fault(self.file, row, column, cause))

    def warn(self, row: int | None, cause: str, column: str = "") -> None:
        """Add a warning."""
        self.faults.append(Fault(self.file, row, column, cause, warning=True))

    def has_errors(self) -> bool:
        """Whether any fault is more than a warning."""
        return any(not fault.warning for fault in self.faults)

    def drop_rows(self, indices: set[int]) -> None:
        """Remove these rows from every column."""
        kept = [index for index in range(len(self.numbers)) if index not in indices]
        self.numbers = [self.numbers[index] for index in kept]
        for name, cells in self.columns.items():
            self.columns[name] = [cells[index] for index in kept]


def sheet_of(grid: Grid, name_of: Namer, needed: Sequence[str] = ()) -> Sheet:
    """The grid's table. The `needed` columns help to tell data from totals and notes."""
    sheet = Sheet(grid.file, delimiter=grid.delimiter, faults=list(grid.faults))
    top = _header_index(grid, name_of)
    if top is None:
        return sheet
    header = grid.rows[top]
    sheet.header_row = top + grid.first_row
    for number, row in enumerate(grid.rows[:top], grid.first_row):
        if _filled(row) >= max(2, _filled(header)):
            sheet.warn(number, f"is above the header in row {sheet.header_row}, and is left out")

    below = enumerate(grid.rows[top + 1 :], sheet.header_row + 1)
    body = [(number, row) for number, row in below if any(row) and row != header]
    sheet.numbers = [number for number, _ in body]
    _add_columns(sheet, header, body, name_of)
    _report_cells_past_the_header(sheet, header, body)
    _report_nameless_columns(sheet, header, body)
    _drop_totals_and_notes(sheet, [name for name in needed if name in sheet.columns])
    return sheet


def _filled(row: Cells) -> int:
    return sum(map(bool, row))


def _header_index(grid: Grid, name_of: Namer) -> int | None:
    """The first row with the most names that we know, or failing any, the first of the widest."""

    def score(index: int) -> tuple[int, int]:
        row = grid.rows[index]
        names = {name_of(cell) for cell in row if cell} - {None}
        return (len(names), 0) if names else (0, _filled(row))

    candidates = [index for index, row in enumerate(grid.rows[:TITLE_ROWS]) if any(row)]
    if candidates:
        return max(candidates, key=score)
    return next((index for index, row in enumerate(grid.rows) if any(row)), None)


def _add_columns(sheet: Sheet, header: Cells, body: Body, name_of: Namer) -> None:
    for index, heading in enumerate(header):
        name = name_of(heading) if heading else ""
        if name is None:
            name = column_name(heading)
        if name in sheet.columns:
            sheet.refuse(sheet.header_row, "appears twice in the header", name)
        elif name:
            sheet.headings[name] = heading
            sheet.columns[name] = [row[index] if index < len(row) else "" for _, row in body]


def _width(header: Cells) -> int:
    """Up to the last heading."""
    return 1 + max(index for index, heading in enumerate(header) if heading)


def _report_cells_past_the_header(sheet: Sheet, header: Cells, body: Body) -> None:
    """In a text file such a cell is an error, since it may be the other half of a number."""
    width = _width(header)
    for number, row in body:
        if len(row) <= width or not any(row[width:]):
            continue
        stray = text_of(next(filter(None, row[width:])))[:60]
        if not sheet.delimiter:
            sheet.warn(number, f"has {stray!r} under no column name, and such cells are left out")
            return
        sheet.refuse(number, f"has {stray!r} under no column name; put quotes round text that has a comma")


def _report_nameless_columns(sheet: Sheet, header: Cells, body: Body) -> None:
    for index in range(_width(header)):
        if header[index]:
            continue
        for number, row in body:
            if index < len(row) and row[index]:
                stray = text_of(row[index])[:60]
                sheet.warn(number, f"has {stray!r} under no column name, and that column is left out")
                break


def _drop_totals_and_notes(sheet: Sheet, needed: list[str]) -> None:
    found = TotalsAndNotes(sheet.columns, len(sheet.numbers), needed)
    for index, cause in found.warnings:
        sheet.warn(sheet.numbers[index], cause)
    if found.indices:
        sheet.drop_rows(found.indices)
