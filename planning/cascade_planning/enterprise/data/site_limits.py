"""The limits that the sites have set on their lines, as far as they apply."""

import math
from typing import NamedTuple

from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.domain.time_grid import free_hours
from cascade_planning.enterprise.data.keys import BatchKey, LineKey
from cascade_planning.enterprise.data.network import Network


class Campaign(NamedTuple):
    """What it takes to run a task at all in an interval."""

    set_up_hours: float
    least: int
    most: int


class SiteLimit(NamedTuple):
    """One line in one interval."""

    hours: float
    """For batches and set-ups."""
    hours_after_wait: float | None
    """For the batches whose inputs are not there as the interval opens. None if the line need not wait."""
    campaigns: dict[BatchKey, Campaign]
    """Only the tasks that have a set-up or a minimum to count."""
    carried: float
    """The hours of the one set-up that is free, as the line opens the interval set up for something."""


def site_limits(network: Network) -> dict[LineKey, SiteLimit]:
    """Frozen intervals are past helping, so they have none. Format 2 counts set-ups and waits by itself."""
    if network.dated:
        return {}
    case, grid, limits = network.case, network.grid, {}
    lines = {(row.site, row.line) for row in case.line_limits} & network.lines.keys()
    set_ups = {line: set_up_hours(case, network.lines[line]) for line in lines}
    stops = {line: network.stops(*line) for line in lines}
    for row in case.line_limits:
        line, key = (row.site, row.line), LineKey(row.site, row.line, row.interval)
        if line not in lines or row.interval not in grid.intervals or network.is_frozen(row.interval):
            continue
        hours = max(0.0, network.hours[key] - row.lost_hours)
        carried, campaigns = min(set_ups[line].values()), {}
        for task, set_up in set_ups[line].items():
            most = math.floor((hours + carried - set_up) / task.cycle_hours + 1e-9)
            least = min(task.min_batches, most)
            if row.set_ups and ((set_up and len(set_ups[line]) > 1) or least > 1):
                campaigns[BatchKey(*line, task.task, row.interval)] = Campaign(
                    set_up, max(1, least), max(0, most)
                )
        closes = grid.end(row.interval)
        after_wait = free_hours(stops[line], min(grid.start(row.interval) + row.wait_hours, closes), closes)
        limits[key] = SiteLimit(
            hours, max(0.0, after_wait) if row.wait_hours else None, campaigns, carried if campaigns else 0.0
        )
    return limits
