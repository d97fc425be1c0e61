"""Why a model has no solution, in the terms that its rules gave."""

from dataclasses import replace

import numpy as np

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import irreducible_rows, solve_lp, solve_mip
from cascade_planning.solver.matrix import Matrix

MOST_LINES = 12
UNNAMED = "the hard limits (forbidden shortfalls, storage capacities) cannot all hold; no time to say which"


def report_conflict(channel: Channel, matrix: Matrix) -> None:
    """`matrix` must be proven infeasible."""
    channel.conflict([UNNAMED])
    channel.note("naming the conflict")
    # The limits on batch counts follow from the lines' hours, and it is the hours that should be named.
    unlimited = np.where(matrix.integer, np.inf, matrix.high)
    matrix = replace(matrix, gain=np.zeros_like(matrix.gain), offset=0.0, high=unlimited)
    fractional_too = solve_lp(matrix, channel.left()).infeasible
    rows = irreducible_rows(matrix, min(30.0, channel.left() / 2)) if fractional_too else []
    lines = _lines(matrix, rows) or _lines(matrix, _needed_rows(channel, matrix))
    if lines:
        channel.conflict(lines if fractional_too else [*lines, "batches are whole"])


def _lines(matrix: Matrix, rows: list[int]) -> list[str]:
    lines = list(dict.fromkeys(matrix.says[row] for row in sorted(rows) if row in matrix.says))
    if len(lines) > MOST_LINES:
        half = MOST_LINES // 2
        return [*lines[:half], f"({len(lines) - MOST_LINES} more requirements)", *lines[-half:]]
    return lines


def _needed_rows(channel: Channel, matrix: Matrix) -> list[int]:
    """Drop named rows, in ever smaller blocks, for as long as the rest stays proven infeasible."""
    needed = sorted(matrix.says)
    size = len(needed)
    while size > 1:
        size = (size + 1) // 2
        for block in [needed[first : first + size] for first in range(0, len(needed), size)]:
            if channel.left() < 0.5:
                return needed
            rest = set(needed) - set(block)
            dropped = [row for row in matrix.says if row not in rest]
            low, high = matrix.row_low.copy(), matrix.row_high.copy()
            low[dropped], high[dropped] = -np.inf, np.inf
            if solve_mip(replace(matrix, row_low=low, row_high=high), min(2, channel.left() / 4)).infeasible:
                needed = sorted(rest)
    return needed
