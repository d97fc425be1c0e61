"""Plain rounding of the relaxation, which is the baseline that the other methods are measured against."""

import numpy as np

from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.strategies.relaxation import Relaxation
from cascade_planning.milp.matrix import Indices, Vector
from cascade_planning.milp.work import Meter

TOLERANCE = 1e-6


def round_down(instance: Instance, relaxation: Relaxation, meter: Meter) -> Vector | None:
    """Round each task's cumulative batches down, fix one level of the recipe graph at a time from upstream,
    and solve the LP again after each. It heeds neither storage limits nor shelf life, and may find nothing.
    """
    x, levels = relaxation.solution.x, instance.matrix.group[instance.batches[:, 0]]
    for level in np.unique(levels):
        if x is None:
            return None
        tasks = np.flatnonzero(levels == level)
        counts = _within_hours(instance, x[instance.batches], tasks, levels < level)[tasks].ravel()
        relaxation.lp.set_all_bounds(instance.batches[tasks].ravel(), counts, counts)
        x = relaxation.lp.solve(meter).x
    return x


def _within_hours(instance: Instance, batches: Vector, tasks: Indices, fixed: np.ndarray) -> Vector:
    """A batch that no longer fits its line's hours waits for the next interval."""
    data, rows = instance.data, instance.line_tasks
    due, counts = np.floor(batches.cumsum(axis=1) + TOLERANCE), np.zeros_like(batches)
    upper = instance.matrix.upper[instance.batches]
    for index, interval in enumerate(data.grid.intervals):
        hours = {line: data.hours[(*line, interval)] for line in data.lines}  # type: ignore[index]
        for task in np.flatnonzero(fixed):
            hours[rows[task].site, rows[task].line] -= rows[task].cycle_hours * batches[task, index]
        for task in tasks:
            row = rows[task]
            fit = np.floor(hours[row.site, row.line] / row.cycle_hours + TOLERANCE)
            most = min(upper[task, index], np.inf if row.max_batches is None else row.max_batches)
            counts[task, index] = max(0, min(due[task, index] - counts[task].sum(), fit, most))
            hours[row.site, row.line] -= row.cycle_hours * counts[task, index]
    return counts
