"""Hand a matrix to HiGHS.

HiGHS is never given a time limit, because its path would then depend on the clock.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from cascade_planning.milp.matrix import Matrix, Vector

Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Solution:
    """What a solve found. `x` is None if it found nothing."""

    x: Vector | None = None
    value: float = -np.inf
    bound: float = np.inf
    finished: bool = False
    """Solved to the gap asked for, or proven infeasible."""
    duals: Vector | None = None
    """The gain from raising each row's limit by one."""

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that there is no solution."""
        return self.finished and self.x is None


def load(matrix: Matrix) -> Any:
    """A quiet, single-threaded HiGHS that holds the matrix."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1)
    rows = matrix.rows
    status = highs.passModel(
        rows.shape[1],
        rows.shape[0],
        rows.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        matrix.offset,
        matrix.objective,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data,
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise OverflowError("the case's numbers multiply to more than the solver can hold; use larger units")
    return highs


def set_options(highs: Any, **options: object) -> None:
    """Raise for a bad option, where HiGHS only returns an error code."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
