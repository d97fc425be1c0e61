"""A grid as named columns: its header found, and its titles, totals and notes left out."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from cascade_planning.domain.faults import Fault
from cascade_planning.io.cells import numbers
from cascade_planning.io.files.grid import Broken, Cell, Grid, column_name, shown

EMPTY = "is empty, as a failed export would be; a table with no rows still has its header"
TITLE_ROWS = 50
TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt\w*|somme)( general)?:?", re.I)
Namer = Callable[[Cell], str | None]
"""Our name for a heading: None if we have none, and blank if it is to be left out."""


@dataclass
class Sheet:
    file: str
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    headings: dict[str, Cell] = field(default_factory=dict)
    """As the file has them."""
    header_row: int = 1
    delimiter: str = ""
    faults: list[Fault] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    """For a table that was a grid, the heading that each row comes from."""

    def refuse(self, row: int | None, cause: str, column: str = "") -> None:
        self.faults.append(Fault(self.file, row, column, cause))

    def warn(self, row: int | None, cause: str, column: str = "") -> None:
        self.faults.append(Fault(self.file, row, column, cause, warning=True))

    def sound(self) -> bool:
        return all(fault.warning for fault in self.faults)

    def keep(self, indices: Sequence[int]) -> None:
        self.columns = {name: [cells[i] for i in indices] for name, cells in self.columns.items()}
        self.numbers = [self.numbers[i] for i in indices]


def header_of(grid: Grid, name_of: Namer) -> int | None:
    """The first row with the most names that we know, or failing any, the first of the widest."""
    scores = {
        index: (named, 0 if named else sum(map(bool, row)))
        for index, row in enumerate(grid.rows[:TITLE_ROWS])
        if any(row)
        for named in [len({name_of(cell) for cell in row if cell} - {None})]
    }
    if scores:
        return max(scores, key=scores.__getitem__)
    return next((index for index, row in enumerate(grid.rows) if any(row)), None)


def sheet_of(grid: Grid, name_of: Namer, needed: Sequence[str] = ()) -> Sheet:
    sheet = Sheet(grid.file, delimiter=grid.delimiter, faults=list(grid.faults))
    if (top := header_of(grid, name_of)) is None:
        return sheet
    header, sheet.header_row = grid.rows[top], top + grid.first_row
    for number, row in enumerate(grid.rows[:top], grid.first_row):
        if sum(map(bool, row)) >= max(2, sum(map(bool, header))):
            sheet.warn(number, f"is above the header in row {sheet.header_row}, and is left out")
    body = [
        (n, row)
        for n, row in enumerate(grid.rows[top + 1 :], sheet.header_row + 1)
        if any(row) and row != header
    ]
    sheet.numbers = [number for number, _ in body]
    for index, heading in enumerate(header):
        name = name_of(heading) if heading else ""
        if (name := column_name(heading) if name is None else name) in sheet.columns:
            sheet.refuse(sheet.header_row, "appears twice in the header", name)
        elif name:
            sheet.headings[name] = heading
            sheet.columns[name] = [row[index] if index < len(row) else "" for _, row in body]
    _strays(sheet, header, body)
    _drop_totals_and_notes(sheet, [name for name in needed if name in sheet.columns])
    return sheet


def _strays(sheet: Sheet, header: tuple[Cell, ...], body: list[tuple[int, tuple[Cell, ...]]]) -> None:
    """Past a text file's last heading, a cell may be the other half of a number."""
    last = max(index for index, heading in enumerate(header) if heading)
    nameless = [index for index in range(last) if not header[index]]
    for number, row in body:
        if len(row) > last + 1 and any(row[last + 1 :]):
            stray = shown(next(filter(None, row[last + 1 :])))[:60]
            if not sheet.delimiter:
                sheet.warn(number, f"has {stray!r} under no column name, and such cells are left out")
                break
            sheet.refuse(
                number, f"has {stray!r} under no column name; put quotes round text that has a comma"
            )
    for index in nameless:
        if found := next(((n, row[index]) for n, row in body if index < len(row) and row[index]), None):
            sheet.warn(
                found[0], f"has {shown(found[1])[:60]!r} under no column name, and that column is left out"
            )


def _drop_totals_and_notes(sheet: Sheet, needed: list[str]) -> None:
    """A site or a material may be called Total, so the label alone is never enough."""
    count, columns = len(sheet.numbers), sheet.columns
    suspects = {count - 1} if count > 1 else set()
    for cells in columns.values():
        if labels := {cell for cell in set(cells) if isinstance(cell, str) and TOTAL.fullmatch(cell)}:
            suspects.update(index for index, cell in enumerate(cells) if cell in labels)
    dropped: set[int] = set()
    while len(needed) > 1 and count > 1 and _is_note(sheet, count - 1):
        sheet.warn(sheet.numbers[count := count - 1], "is taken as a note under the table, and is left out")
        dropped.add(count)
        suspects.add(count - 1)
    for index in sorted(suspects - dropped)[-1_000:]:
        if _is_total(sheet, index, needed, dropped):
            dropped.add(index)
    if dropped:
        sheet.keep([index for index in range(len(sheet.numbers)) if index not in dropped])


def _is_note(sheet: Sheet, index: int) -> bool:
    """One sentence, alone in its row."""
    cells = [cells[index] for cells in sheet.columns.values() if cells[index]]
    return len(cells) == 1 and bool(re.match(r"[#*]|[^:]+: |(\S+ ){3}", shown(cells[0])))


def _is_total(sheet: Sheet, index: int, needed: list[str], dropped: set[int]) -> bool:
    row = {name: cells[index] for name, cells in sheet.columns.items() if cells[index]}
    labels = [name for name, cell in row.items() if isinstance(cell, str) and TOTAL.fullmatch(cell)]
    figures = [name for name, cell in row.items() if isinstance(cell, Broken) or _readings(cell)]
    if len(labels) > 1 or len(labels) + len(figures) < len(row) or not figures or not index:
        return False
    incomplete = any(name not in row for name in needed)
    if labels and incomplete and index < len(sheet.numbers) - 1:
        return True
    adds_up = all(_adds_up(sheet.columns[name], index, dropped) for name in figures)
    if labels and incomplete and not adds_up:
        sheet.warn(sheet.numbers[index], "is a totals row, and is not the sum of the rows above it")
    if labels and adds_up and not incomplete:
        if index < 2:
            return False
        sheet.warn(sheet.numbers[index], "is taken as a totals row, and is left out")
    return (adds_up or incomplete) if labels else (adds_up and incomplete and len(figures) == len(row))


def _adds_up(cells: list[Cell], index: int, dropped: set[int]) -> bool:
    if isinstance(cells[index], Broken):
        return True
    values = {cell: _readings(cell) for cell in set(cells[:index])}
    return any(
        math.isclose(
            total, sum(values[cells[i]].get(mark, 0) for i in range(index) if i not in dropped), rel_tol=1e-3
        )
        for mark, total in _readings(cells[index]).items()
    )


def _readings(cell: Cell) -> dict[str, float]:
    found = {}
    for mark in numbers.NAMES if cell and not isinstance(cell, datetime) else ():
        try:
            found[mark] = cell if isinstance(cell, float) else numbers.number(shown(cell), mark, share=True)
        except ValueError:
            continue
    return found
