"""LPs that are solved by the thousand, for which building a model would cost more than solving it."""

from collections.abc import Sequence

import highspy
import numpy as np

from cascade_planning.milp.highs import Status, set_options


class Inequalities:
    """Rows of the form `values @ x[columns] <= limit`, written straight into arrays."""

    def __init__(self) -> None:
        self.starts = [0]
        self.columns: list[int] = []
        self.values: list[float] = []
        self.limits: list[float] = []

    def add(self, columns: Sequence[int], values: Sequence[float], limit: float) -> int:
        """Append a row, and return its number."""
        self.columns += columns
        self.values += values
        self.starts.append(len(self.columns))
        self.limits.append(limit)
        return len(self.limits) - 1


class TinyLp:
    """One HiGHS with presolve and scaling off, used again and again. The caller counts the work."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        set_options(self._highs, output_flag=False, threads=1, presolve="off", simplex_scale_strategy=0)
        set_options(self._highs, simplex_dual_edge_weight_strategy=0)

    def minimise(
        self, costs: list[float], lower: list[float], upper: list[float], rows: Inequalities, cutoff: float
    ) -> tuple[list[float], list[float]] | None:
        """Values and duals. None if there are none, or as soon as the cost is known to pass `cutoff`."""
        highs, count = self._highs, len(rows.limits)
        highs.passModel(
            len(costs),
            count,
            len(rows.columns),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            costs,
            lower,
            upper,
            np.full(count, -np.inf),
            rows.limits,
            rows.starts,
            rows.columns,
            rows.values,
            np.zeros(len(costs), dtype=np.int32),
        )
        set_options(highs, objective_bound=cutoff)
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        solution = highs.getSolution()
        return solution.col_value, solution.row_dual
