"""The calendar, and rows that do not fit it."""

from collections.abc import Iterator

from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case

LONGEST_YEARS = 100
YEARS = range(1900, 3000)


def dates_with_no_start(case: Case) -> Iterator[Finding]:
    """A schedule with dates or shifts has a start, and any start is in a plausible year."""
    start = case.settings.start
    tables = case.downtime, case.shifts, case.shutdowns, case.resource_availability, case.due_orders
    dated = any(tables) or case.settings.now or any(row.arrives for row in case.stock)
    if start is None and dated and case.levels() == ["schedule"]:
        yield Finding.setting("start", "is missing, and the case's dates and shifts are counted from it")
    if start is not None and start.year not in YEARS:
        yield Finding.setting("start", f"must be in the years {YEARS[0]} to {YEARS[-1]}")


def missing_calendar(case: Case) -> Iterator[Finding]:
    """The settings give the intervals, and no more of them than can be meant."""
    settings = case.settings
    for key in ("start", "interval", "intervals"):
        if getattr(settings, key) is None:
            yield Finding.setting(key, "is missing, and enterprise and campaign plans need it")
    if _too_long(case):
        yield Finding.setting("intervals", f"makes a horizon of over {LONGEST_YEARS} years")
    if settings.intervals and (settings.campaign_intervals or 0) > settings.intervals:
        yield Finding.setting(
            "campaign_intervals", f"is cut to the {settings.intervals} intervals", warning=True
        )


def present_past_the_horizon(case: Case) -> Iterator[Finding]:
    """Some of the horizon is left after the present."""
    grid = time_grid(case)
    if grid and not grid.intervals:
        yield Finding.setting("now", f"is after the horizon, which ends on {grid.last_day(grid.count)}")


def undated_demand(case: Case) -> Iterator[Finding]:
    """All demand has a date."""
    for index, row in enumerate(case.demand):
        if row.date is None:
            yield Finding("demand", index, "date", "is blank, and enterprise and campaign plans need it")


def rows_outside_the_horizon(case: Case) -> Iterator[Finding]:
    """Warn of arrivals that the plan leaves out, and under format 1 of demand too."""
    grid = time_grid(case)
    if grid is None:
        return
    opens = grid.moment(grid.start(grid.first))
    end = grid.moment(grid.end(grid.count))
    demand = [i for i, row in enumerate(case.demand) if row.date and not opens <= row.date < end]
    if case.settings.dated:
        demand = []
    stock = [i for i, row in enumerate(case.stock) if row.arrives and row.arrives >= end]
    for table, column, outside in (("demand", "date", demand), ("stock", "arrives", stock)):
        if outside:
            cause = f"is outside the horizon ({_horizon(grid)}), so the row is left out of the plan"
            yield Finding(table, outside[0], column, cause + like_more(outside), warning=True)


def overdue_demand_that_is_lost(case: Case) -> Iterator[Finding]:
    """Warn of format 2 demand from before the start, which `lose` leaves out."""
    start = case.settings.start
    if not case.settings.dated or case.settings.unmet_demand != "lose" or start is None:
        return
    last_days = (row.date and (row.until or row.date.date()) for row in case.demand)
    overdue = [index for index, day in enumerate(last_days) if day and day < start]
    if overdue:
        cause = f"is before the start, and unmet_demand is lose, so the row is left out{like_more(overdue)}"
        yield Finding("demand", overdue[0], "date", cause, warning=True)


def stops_outside_the_horizon(case: Case) -> Iterator[Finding]:
    """Warn of downtime that is over before the start or begins after the horizon, as a wrong year would."""
    grid = time_grid(case)
    if grid is None:
        return
    for table in ("downtime", "shutdowns", "resource_availability"):
        outside = []
        for index, row in enumerate(getattr(case, table)):
            latest = getattr(row, "latest_start", None) or row.start
            if grid.hour(latest) + row.hours <= 0 or grid.hour(row.start) >= grid.end(grid.count):
                outside.append(index)
        if outside:
            cause = f"is outside the horizon ({_horizon(grid)}), so it takes no hours of the plan"
            yield Finding(table, outside[0], "start", cause + like_more(outside), True, reads=("hours",))


def lives_shorter_than_an_interval(case: Case) -> Iterator[Finding]:
    """Warn of shelf lives that the intervals of format 1 are too coarse to model."""
    grid = time_grid(case)
    if grid is None or case.settings.dated:
        return
    longest = max(grid.days(interval) for interval in range(1, grid.count + 1))
    for index, row in enumerate(case.materials):
        if row.shelf_life_days is not None and row.shelf_life_days < longest:
            cause = (
                f"is shorter than an interval of {longest:g} days, yet a lot is usable all through its first"
            )
            yield Finding("materials", index, "shelf_life_days", cause, warning=True)


def lead_times_past_the_horizon(case: Case) -> Iterator[Finding]:
    """Warn of lanes that are too slow to deliver anything."""
    grid = time_grid(case)
    if grid is None or not grid.intervals:
        return
    leaves = grid.now if case.settings.dated else grid.end(grid.first)
    days = (grid.end(grid.count) - leaves) / 24
    for index, lane in enumerate(case.lanes):
        if lane.lead_days > days + 1e-9:
            cause = (
                f"a lead time of {lane.lead_days:g} days lets no {lane.material} reach {lane.destination} "
            )
            yield Finding("lanes", index, "lead_days", f"{cause}within the horizon", warning=True)


def like_more(indices: list[int]) -> str:
    """The tail of a message about the first of these rows."""
    return f", like {len(indices) - 1} more" if len(indices) > 1 else ""


def _horizon(grid: TimeGrid) -> str:
    return f"{grid.moment(grid.start(grid.first)).date()} to {grid.last_day(grid.count)}"


def _too_long(case: Case) -> bool:
    interval, count = case.settings.interval, case.settings.intervals
    if interval is None or count is None:
        return False
    hours = {"month": 730.0, "week": 168.0, "day": 24.0}.get(interval) or float(interval[:-1])
    return hours * count > LONGEST_YEARS * 8766


def time_grid(case: Case) -> TimeGrid | None:
    """None if the settings give no sound calendar."""
    settings = case.settings
    complete = settings.start and settings.start.year in YEARS and settings.interval and settings.intervals
    return TimeGrid(settings) if complete and not _too_long(case) else None
