"""The rows of a sheet that are not data: totals, and notes under the table."""

import math
import re
from contextlib import suppress
from datetime import datetime

from cascade_planning.io.cells import numbers
from cascade_planning.io.files.grid import Cell, ErrorCell, text_of

TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt\w*|somme)( general)?:?", re.I)
SENTENCE = re.compile(r"[#*]|[^:]+: |(\S+ ){3}")
MOST_CANDIDATES = 1_000
"""Checking a row takes a pass over the table, so only this many of the last are checked."""


class TotalsAndNotes:
    """Finds them among `count` rows. A row of data has a value in each of the `needed` columns.

    A site or a material may be called Total, so the label alone is never enough.
    """

    def __init__(self, columns: dict[str, list[Cell]], count: int, needed: list[str]) -> None:
        self._columns = columns
        self._count = count
        self._needed = needed
        self.indices: set[int] = set()
        self.warnings: list[tuple[int, str]] = []
        """Each with the index of its row."""

        last = self._take_notes()
        candidates = self._labelled_rows() | {last}
        for index in sorted(candidates - self.indices)[-MOST_CANDIDATES:]:
            if index > 0 and self._is_total(index):
                self.indices.add(index)

    def _take_notes(self) -> int:
        """Take the notes off the end, and give the index of the last row above them."""
        last = self._count - 1
        while len(self._needed) > 1 and last > 0 and self._is_note(last):
            self.warnings.append((last, "is taken as a note under the table, and is left out"))
            self.indices.add(last)
            last -= 1
        return last

    def _is_note(self, index: int) -> bool:
        """Whether the row is one sentence, alone."""
        cells = self._filled(index).values()
        return len(cells) == 1 and all(SENTENCE.match(text_of(cell)) for cell in cells)

    def _filled(self, index: int) -> dict[str, Cell]:
        return {name: cells[index] for name, cells in self._columns.items() if cells[index]}

    def _labelled_rows(self) -> set[int]:
        indices: set[int] = set()
        for cells in self._columns.values():
            labels = set(filter(_is_label, set(cells)))
            if labels:
                indices.update(index for index, cell in enumerate(cells) if cell in labels)
        return indices

    def _is_total(self, index: int) -> bool:
        """A totals row has figures, at most one label, and nothing else."""
        row = self._filled(index)
        labels = [name for name, cell in row.items() if _is_label(cell)]
        figures = [name for name, cell in row.items() if isinstance(cell, ErrorCell) or _readings(cell)]
        if not figures or len(labels) > 1 or len(labels) + len(figures) < len(row):
            return False
        could_be_data = all(name in row for name in self._needed)
        if not labels:
            return not could_be_data and self._adds_up(index, figures)
        if not could_be_data:
            # One in the middle is a subtotal, of rows that are not known.
            if index == self._count - 1 and not self._adds_up(index, figures):
                self.warnings.append((index, "is a totals row, and is not the sum of the rows above it"))
            return True
        if index >= 2 and self._adds_up(index, figures):
            self.warnings.append((index, "is taken as a totals row, and is left out"))
            return True
        return False

    def _adds_up(self, index: int, columns: list[str]) -> bool:
        return all(self._is_sum_of_those_above(self._columns[name], index) for name in columns)

    def _is_sum_of_those_above(self, cells: list[Cell], index: int) -> bool:
        """With either decimal mark. A formula that has no value is taken on trust."""
        if isinstance(cells[index], ErrorCell):
            return True
        above = [cells[row] for row in range(index) if row not in self.indices]
        readings = {cell: _readings(cell) for cell in set(above)}
        for mark, total in _readings(cells[index]).items():
            if math.isclose(total, sum(readings[cell].get(mark, 0) for cell in above), rel_tol=1e-3):
                return True
        return False


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and TOTAL.fullmatch(cell) is not None


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not cell or isinstance(cell, datetime):
        return {}
    if isinstance(cell, float):
        return dict.fromkeys(numbers.MARK_NAMES, cell)
    readings = {}
    for mark in numbers.MARK_NAMES:
        with suppress(ValueError):
            readings[mark] = numbers.number(text_of(cell), mark, share=True)
    return readings
