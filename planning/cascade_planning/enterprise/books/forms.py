"""Sums of money that depend on transfer prices which are not chosen yet.

With the goods fixed, every amount is linear in the prices. A row of a sparse array is one amount: column 0 is
its value with each price at the low edge of its band, and each other column is what it gains when one price
goes to its high edge.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cascade_planning.milp.matrix import Vector

Forms = Any
"""A sparse array, stored by rows."""
NEGLIGIBLE = 1e-14


class Entries:
    """A sparse array in the making. Entries in the same place add up."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []

    def add(self, row: int, column: int, value: float = 1.0) -> None:
        """Add one entry."""
        self._rows.append(row)
        self._columns.append(column)
        self._values.append(value)

    def array(self, rows: int, columns: int) -> Forms:
        """The array, in this shape."""
        places = np.array(self._rows, dtype=int), np.array(self._columns, dtype=int)
        return sparse.csr_array((np.array(self._values, dtype=float), places), shape=(rows, columns))

    def times(self, forms: Forms, rows: int) -> Forms:
        """Weighted sums of amounts, where each entry's column has named a row of `forms`."""
        return self.array(rows, forms.shape[0]) @ forms


def constants(money: Sequence[float] | Vector, width: int) -> Forms:
    """Amounts that no price changes."""
    count = len(money)
    places = np.arange(count), np.zeros(count, dtype=int)
    return sparse.csr_array((np.asarray(money, dtype=float), places), shape=(count, width))


def scaled(factors: Sequence[float] | Vector, forms: Forms) -> Forms:
    """Each amount times its own factor."""
    count = len(factors)
    diagonal = np.asarray(factors, dtype=float), (np.arange(count), np.arange(count))
    return sparse.csr_array(diagonal, shape=(count, count)) @ forms


def rolled_up(shares: Forms, direct: Forms) -> Forms:
    """The solution of `total = direct + shares @ total`, one step of the supply chain at a time.

    Goods go only into later goods, so the steps come to an end. A recycle loop has as many steps as batches,
    and is left once what goes round it is too small to count.
    """
    total = step = direct
    negligible = NEGLIGIBLE * np.abs(direct.data).max(initial=0.0)
    while step.nnz:
        step = shares @ step
        step.data[np.abs(step.data) <= negligible] = 0.0
        step.eliminate_zeros()
        total = total + step
    return total
