"""A model as arrays, and the ways in which a search restricts or loosens one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
NO_GROUP = -1


@dataclass(frozen=True)
class Matrix:
    """Maximise `objective @ x + offset`, with `row_lower <= rows @ x <= row_upper`, `lower <= x <= upper`."""

    objective: Vector
    offset: float
    rows: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    stage: Indices
    """The interval or slot that each column belongs to."""
    group: Indices
    """The scheduled unit that each column belongs to, or its task's level in the recipe graph."""

    def value(self, x: Vector) -> float:
        """The objective at `x`."""
        return float(self.objective @ x + self.offset)

    def violation(self, x: Vector) -> float:
        """The most by which `x` breaks any row or bound."""
        activity = self.rows @ x
        excesses = (self.row_lower - activity, activity - self.row_upper, self.lower - x, x - self.upper)
        return max(float(excess.max(initial=0.0)) for excess in excesses)

    def relaxed(self) -> "Matrix":
        """The LP relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: Mask, x: Vector) -> "Matrix":
        """With these columns fixed at their values in `x`."""
        return replace(self, lower=np.where(columns, x, self.lower), upper=np.where(columns, x, self.upper))

    def subproblem(self, free: Mask, x: Vector) -> "Matrix":
        """The model over the free columns alone, the others held at `x`. Its rows are `rows_with(free)`."""
        held = np.where(free, 0.0, x)
        kept = self.rows_with(free)
        rows = self.rows[kept]
        shift = rows @ held
        return Matrix(
            objective=self.objective[free],
            offset=self.value(held),
            rows=rows[:, free],
            row_lower=self.row_lower[kept] - shift,
            row_upper=self.row_upper[kept] - shift,
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            stage=self.stage[free],
            group=self.group[free],
        )

    def part(self, rows: Indices, columns: Indices) -> "Matrix":
        """These rows and columns alone, with no offset."""
        return Matrix(
            objective=self.objective[columns],
            offset=0.0,
            rows=self.rows[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            stage=self.stage[columns],
            group=self.group[columns],
        )

    def with_rows(self, rows: Any, lower: Vector, upper: Vector) -> "Matrix":
        """With more rows at the end."""
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_columns(self, entries: Any, objective: Vector, stage: Indices | None = None) -> "Matrix":
        """With more continuous, non-negative columns at the end."""
        count = len(objective)
        return replace(
            self,
            objective=np.append(self.objective, objective),
            rows=sparse.hstack([self.rows, entries], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, dtype=bool)),
            stage=np.append(self.stage, np.zeros(count, dtype=np.int64) if stage is None else stage),
            group=np.append(self.group, np.full(count, NO_GROUP)),
        )

    def softened(self, rows: Indices, over: Vector, under: Vector) -> "Matrix":
        """These rows may go over or under their limits, at a price per unit.

        The new columns at the end are the excesses, row by row, and then the deficits.
        """
        count = 2 * len(rows)
        entries = np.repeat([-1.0, 1.0], len(rows)), (np.tile(rows, 2), np.arange(count))
        slacks = sparse.csr_array(entries, shape=(len(self.row_lower), count))
        return self.with_columns(slacks, -np.concatenate([over, under]))

    def tie_break(self, x: Vector, objective: Vector) -> "Matrix":
        """Maximise another objective among the solutions that are as good as `x`."""
        row = sparse.csr_array([self.objective])
        as_good = self.with_rows(row, np.array([self.objective @ x]), np.array([np.inf]))
        return replace(as_good, objective=objective, offset=0.0)

    def scaled(self, units: Vector) -> tuple["Matrix", Vector]:
        """With the columns in these units and each row's largest entry one, and the rows' factors."""
        rows = self.rows @ sparse.diags_array(units)
        factors = 1 / np.maximum(1e-9, abs(rows).max(axis=1).toarray().ravel())
        scaled = replace(
            self,
            objective=self.objective * units,
            rows=sparse.csr_array(sparse.diags_array(factors) @ rows),
            row_lower=self.row_lower * factors,
            row_upper=self.row_upper * factors,
            lower=self.lower / units,
            upper=self.upper / units,
        )
        return scaled, factors

    @cached_property
    def magnitudes(self) -> Any:
        """The absolute values of the coefficients."""
        return abs(self.rows)

    def rows_with(self, columns: Mask) -> Mask:
        """The rows in which any of these columns appears, apart from those that have no limits."""
        limited = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        return np.asarray(limited & (self.magnitudes @ columns.astype(float) > 0))
