"""Demand under format 2: orders, and what they leave of the forecasts, each due at an hour."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import time
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.rows import Demand

LAST_PRIORITY = 10**9 + 1
"""That of demand which states none."""


class DemandLine(NamedTuple):
    """Lines sort by place and due time, and then in the order in which they are served."""

    site: str
    material: str
    due: float
    priority: int
    order: str
    """Blank for a forecast."""
    penalty: float
    quantity: float


def demand_lines(case: Case) -> list[DemandLine]:
    """All the demand that is still to be met, that beyond the horizon too."""
    grid, lose = TimeGrid(case.settings), case.settings.unmet_demand == "lose"
    standing: defaultdict[DemandLine, float] = defaultdict(float)
    for line in netted_lines(case):
        if line.quantity > 0 and (line.due > grid.now + INSTANT or not lose or _is_due_now(grid, line)):
            standing[line._replace(due=max(line.due, grid.now), quantity=0.0)] += line.quantity
    return sorted(line._replace(quantity=quantity) for line, quantity in standing.items())


def netted_lines(case: Case) -> list[DemandLine]:
    """Every row's lines, on their own dates even if those are past, and even if nothing is left of them."""
    grid = TimeGrid(case.settings)
    return _netted(grid, [line for row in case.demand for line in _lines_of(grid, row)])


def _is_due_now(grid: TimeGrid, line: DemandLine) -> bool:
    """Demand that is due at midnight is that of the day before."""
    return abs(line.due - grid.now) <= INSTANT and grid.now % 24 > 0


def _lines_of(grid: TimeGrid, row: Demand) -> Iterator[DemandLine]:
    assert row.date is not None
    due = grid.hour(row.date) + (24 if row.date.time() == time() else 0)
    days = 1 if row.until is None or row.order else max(1, (row.until - row.date.date()).days + 1)
    priority = LAST_PRIORITY if row.priority is None else row.priority
    for day in range(days):
        share = row.quantity / days
        yield DemandLine(row.site, row.material, due + 24 * day, priority, row.order, row.penalty, share)


def _netted(grid: TimeGrid, lines: list[DemandLine]) -> list[DemandLine]:
    """The forecasts of an interval shrink in proportion. All that is before the start is one interval."""
    if not any(line.order for line in lines):
        return lines
    keys = [(*line[:2], grid.first_ending_from(line.due) if line.due > 0 else 0) for line in lines]
    ordered: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    forecast: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for key, line in zip(keys, lines, strict=True):
        (ordered if line.order else forecast)[key] += line.quantity
    netted = []
    for key, line in zip(keys, lines, strict=True):
        left = 1.0 if line.order or not forecast[key] else max(0.0, 1 - ordered[key] / forecast[key])
        netted.append(line._replace(quantity=line.quantity * left))
    return netted
