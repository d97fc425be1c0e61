"""Lagrangian relaxation: charge for some rows at given prices, and stop enforcing them."""

from dataclasses import replace

import numpy as np

from cascade_planning.milp.matrix import Mask, Matrix, Vector

DUAL_TOLERANCE = 1e-9


def priced(matrix: Matrix, rows: Mask, prices: Vector) -> Matrix:
    """The rows stay in place with no limits. At any prices, the optimum is a bound on the matrix's."""
    limits = np.where(prices > 0, matrix.row_upper, matrix.row_lower)
    prices = np.where(rows & np.isfinite(limits), prices, 0.0)
    objective = matrix.objective - matrix.rows.T @ prices
    # A column that only these rows held would earn without limit on a rounding error.
    objective[np.abs(objective) < DUAL_TOLERANCE] = 0.0
    return replace(
        matrix,
        objective=objective,
        offset=matrix.offset + float(prices @ np.where(prices != 0, limits, 0.0)),
        row_lower=np.where(rows, -np.inf, matrix.row_lower),
        row_upper=np.where(rows, np.inf, matrix.row_upper),
    )
