"""How far a site plans and reports, and the buckets in which it sizes its lots."""

import math
from collections.abc import Iterable

from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.settings import Settings

YEAR_HOURS = 366 * 24


def last_reported(settings: Settings, alone: bool) -> int:
    """The last interval of the site's plan. Under targets it is a year ahead, unless the settings say."""
    grid = TimeGrid(settings)
    if settings.campaign_intervals:
        return min(grid.count, grid.first - 1 + settings.campaign_intervals)
    if alone:
        return grid.count
    year = grid.last_ended_by(grid.start(grid.first) + YEAR_HOURS)
    return min(grid.count, max(grid.first, year))


def last_foreseen(grid: TimeGrid, reported: int, dues: Iterable[float]) -> int:
    """A site alone plans on for the demand beyond its horizon, and reports only what lies within it.

    It looks a year further, or as far again as its horizon if that is longer.
    """
    end, length = grid.end(reported), reported - grid.first + 1
    within_a_year = min(grid.first_ending_from(end + YEAR_HOURS), reported + PARAMS.foreseen_intervals)
    limit = grid.end(max(reported + length, within_a_year))
    return max(reported, grid.first_ending_from(max((due for due in dues if due <= limit), default=0.0)))


def bucket_edges(grid: TimeGrid, last: int, dues: Iterable[float]) -> list[float]:
    """The intervals' edges, and between them as many of the due times as keep the model small."""
    edges = grid.edges[: last + 1]
    inside = sorted({due for due in dues if grid.now + INSTANT < due < edges[-1]})
    allowance = max(1, PARAMS.due_time_buckets // (last - grid.first + 1))
    for interval, hours in grouped(inside, grid.first_ending_from).items():
        between = [hour for hour in hours if hour < grid.end(interval) - INSTANT]
        edges += between[:: max(1, math.ceil(len(between) / allowance))]
    return sorted(edges)
