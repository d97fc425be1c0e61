"""A store's safety stock through time, under format 2."""

from collections.abc import Sequence
from datetime import datetime, time

from cascade_planning.domain.dated_limits import DatedLimits, DaysOfCover
from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid

Levels = list[tuple[float, float]]
"""Each hour from which there is a new level, with that level."""


def safety_levels(
    lookup: Lookup, grid: TimeGrid, site: str, demand: Sequence[DemandLine], until: float
) -> dict[str, Levels]:
    """From the present, for each of the site's stores that has a safety stock before `until`."""
    limits, cover = DatedLimits(lookup, grid), DaysOfCover(lookup, demand)
    dues = {line.due for line in demand}
    dated = grouped((row for row in lookup.case.storage_limits if row.site == site), lambda row: row.material)
    found = {}
    for material in sorted({*dated, *(row.material for row in lookup.case.storage if row.site == site)}):
        store, changes = lookup.storage(site, material), {grid.now}
        for row in dated[material]:
            days = ((row.valid_from, 0), (row.valid_to, 24))
            changes.update(grid.hour(datetime.combine(day, time())) + hours for day, hours in days if day)
        if store.safety_days:
            changes.update(dues, (due - 24 * store.safety_days for due in dues))
        levels = []
        for hour in sorted(hour for hour in changes if grid.now <= hour < until):
            stated = limits.safety_stock(site, material, grid.moment(hour).date())
            levels.append((hour, max(stated, cover.quantity(site, material, hour))))
        if any(level for _, level in levels) and not store.on_demand:
            found[material] = levels
    return found
