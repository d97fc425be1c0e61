"""A working week as downtime."""

import math
from datetime import datetime, time
from itertools import pairwise

from cascade_planning.domain.time_grid import Span, TimeGrid, merged
from cascade_schemas.case import Case

WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAYS = {"daily": WEEK, "weekdays": WEEK[:5]}


def off_shift(case: Case, site: str, equipment: str) -> list[Span]:
    """Until past the end of every level's horizon."""
    here = [row for row in case.shifts if row.site == site]
    rows = [row for row in here if row.equipment == equipment] or [row for row in here if not row.equipment]
    settings = case.settings
    if not rows or settings.start is None:
        return []
    midnight = datetime.combine(settings.start, time())
    until = ((settings.now or midnight) - midnight).total_seconds() / 3600 + settings.schedule_hours
    if settings.interval and settings.intervals:
        until = max(until, TimeGrid(settings).end(settings.intervals))
    shifts = merged(
        (24 * day + row.from_hour, 24 * day + row.from_hour + row.hours)
        for day in range(-14, math.ceil(until / 24) + 15)
        for row in rows
        if WEEK[(settings.start.weekday() + day) % 7] in DAYS.get(row.day, (row.day,))
    )
    return [(end, start) for (_, end), (start, _) in pairwise(shifts) if start > max(0, end + 1e-9)]
