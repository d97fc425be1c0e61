"""A compiled model as arrays, which the searches cut into smaller ones."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
SHARED = -1


@dataclass(frozen=True)
class Matrix:
    """Maximise `gain @ x + offset`, with `row_low <= rows @ x <= row_high` and `low <= x <= high`."""

    gain: Vector
    offset: float
    rows: Any
    row_low: Vector
    row_high: Vector
    low: Vector
    high: Vector
    integer: Mask
    stage: Indices
    """The interval or slot that each column belongs to."""
    group: Indices
    """The scheduled unit that each column belongs to, or its task's place in the chain, or `SHARED`."""
    says: dict[int, str] = field(default_factory=dict)
    """The rows that a user could change, in the user's terms."""
    links: tuple[int, ...] = ()
    """The rows without which the model falls into independent blocks."""

    def value(self, x: Vector) -> float:
        return float(self.gain @ x + self.offset)

    def relaxed(self) -> "Matrix":
        return replace(self, integer=np.zeros_like(self.integer))

    def pinned(self, columns: Mask, x: Vector) -> "Matrix":
        return replace(self, low=np.where(columns, x, self.low), high=np.where(columns, x, self.high))

    def scaled(self, units: Vector) -> tuple["Matrix", Vector]:
        """With the columns in these units, and each row's largest entry one. Also the rows' factors."""
        rows = self.rows @ sparse.diags_array(units)
        factors = 1 / np.maximum(1e-9, abs(rows).max(axis=1).toarray().ravel())
        limits = {name: getattr(self, name) * factors for name in ("row_low", "row_high")}
        limits |= {name: getattr(self, name) / units for name in ("low", "high")}
        rows = sparse.csr_array(sparse.diags_array(factors) @ rows)
        return replace(self, gain=self.gain * units, rows=rows, **limits), factors

    def tie_break(self, x: Vector, gain: Vector) -> "Matrix":
        """Seek `gain` among the solutions that are as good as `x`."""
        return replace(
            self,
            gain=gain,
            offset=0.0,
            rows=sparse.vstack([self.rows, sparse.csr_array([self.gain])], format="csr"),
            row_low=np.append(self.row_low, self.gain @ x),
            row_high=np.append(self.row_high, np.inf),
        )

    @cached_property
    def sizes(self) -> Any:
        return abs(self.rows)

    def columns_in(self, rows: Mask) -> Mask:
        return np.asarray(self.sizes.T @ rows.astype(float) > 0)

    def touching(self, columns: Mask) -> Mask:
        """The rows that have any of these columns."""
        return np.asarray(self.sizes @ columns.astype(float) > 0)

    def part(self, free: Mask, x: Vector) -> "Matrix":
        """The model over the free columns, the others held at `x`. Its rows are `touching(free)`."""
        held = np.where(free, 0.0, x)
        kept = self.touching(free)
        rows = self.rows[kept]
        shift = rows @ held
        return Matrix(
            self.gain[free],
            self.value(held),
            rows[:, free],
            self.row_low[kept] - shift,
            self.row_high[kept] - shift,
            self.low[free],
            self.high[free],
            self.integer[free],
            self.stage[free],
            self.group[free],
        )

    def elastic(self, rows: Indices, over: Vector, under: Vector) -> "Matrix":
        """Let these rows go over or under their limits, at a price per unit, through columns at the end."""
        count = 2 * len(rows)
        entries = np.repeat([-1.0, 1.0], len(rows)), (np.tile(rows, 2), np.arange(count))
        slack = sparse.csr_array(entries, shape=(len(self.row_low), count))
        return replace(
            self,
            gain=np.concatenate([self.gain, -over, -under]),
            rows=sparse.hstack([self.rows, slack], format="csr"),
            low=np.append(self.low, np.zeros(count)),
            high=np.append(self.high, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, dtype=bool)),
            stage=np.append(self.stage, np.zeros(count, dtype=np.int64)),
            group=np.append(self.group, np.full(count, SHARED)),
        )
