"""Why a model has no solution, in the words of its rules."""

from dataclasses import replace

import numpy as np

from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.highs import load, set_options
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Meter

MOST_LINES = 12
WORK_PER_TRIAL, WORK_IN_ALL = 2.0, 60.0
IIS_BY_ELASTIC_FILTER = 6
"""HiGHS's default strategy finds nothing."""


def find_conflict(model: CompiledModel, matrix: Matrix, meter: Meter) -> list[str]:
    """Requirements that cannot hold together. `matrix` is the model's, re-bounded, and proven infeasible."""
    # The upper bounds on counts follow from rows, such as a line's hours, and it is those that have words.
    unbounded, own = matrix.upper.copy(), model.matrix
    unbounded[np.flatnonzero(own.integer & (own.upper == matrix.upper[: len(own.upper)]))] = np.inf
    matrix = replace(matrix, objective=np.zeros_like(matrix.objective), offset=0.0, upper=unbounded)
    relaxation_too = solve_lp(matrix, meter).infeasible
    lines = _lines(model, _irreducible_rows(matrix)) if relaxation_too else []
    if not lines:
        lines = _lines(model, _deletion_filter(model, matrix, meter))
    if lines and not relaxation_too:
        lines.append("batches are whole")
    return lines


def _lines(model: CompiledModel, rows: list[int]) -> list[str]:
    explanations = [model.explanation(row) for row in sorted(rows) if row < len(model.row_names)]
    lines = list(dict.fromkeys(filter(None, explanations)))
    if len(lines) <= MOST_LINES:
        return lines
    half = MOST_LINES // 2
    return [*lines[:half], f"({len(lines) - MOST_LINES} more requirements)", *lines[-half:]]


def _irreducible_rows(matrix: Matrix) -> list[int]:
    highs = load(matrix.relaxed())
    set_options(highs, iis_strategy=IIS_BY_ELASTIC_FILTER)
    _, subsystem = highs.getIis()
    return list(subsystem.row_index_) if subsystem.valid_ else []


def _deletion_filter(model: CompiledModel, matrix: Matrix, meter: Meter) -> list[int]:
    """Drop the rows that have words, in ever smaller blocks, while the rest stays proven infeasible."""
    explained = [row for row in range(len(model.row_names)) if model.explanation(row)]
    needed, size, until = explained, len(explained), meter.work + WORK_IN_ALL
    while size > 1:
        size = (size + 1) // 2
        for block in [needed[first : first + size] for first in range(0, len(needed), size)]:
            if meter.stopped() or meter.work > until:
                return needed
            rest = set(needed) - set(block)
            dropped = [row for row in explained if row not in rest]
            lower, upper = matrix.row_lower.copy(), matrix.row_upper.copy()
            lower[dropped], upper[dropped] = -np.inf, np.inf
            if solve_mip(replace(matrix, row_lower=lower, row_upper=upper), meter, WORK_PER_TRIAL).infeasible:
                needed = sorted(rest)
    return needed
