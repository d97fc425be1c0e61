"""The facts that can keep a line from making its batches. Each takes the line tasks that matter."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.shifts import off_shift
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_planning.explain.facts import Edit, Fact, fact, key_of
from cascade_planning.explain.words import counted, listed, moment, number
from cascade_schemas.base import LARGEST
from cascade_schemas.rows import Downtime, LineTask, Resource
from cascade_schemas.site_rows import Shift, Shutdown

WEEK_HOURS = 168
AT_ONCE = 0.001
"""The share of its cycle that a batch takes when its time is lifted."""


class Work(NamedTuple):
    """Tasks whose batches are wanted by an hour."""

    lookup: Lookup
    calendar: TimeGrid
    tasks: Sequence[LineTask]
    end: float

    def lines(self) -> dict[tuple[str, str], list[LineTask]]:
        """The tasks by site and line."""
        return grouped(self.tasks, lambda row: (row.site, row.line))


def downtime(work: Work) -> Iterator[Fact]:
    """Maintenance, trials and shutdowns between the present and the hour."""
    case, lines = work.lookup.case, work.lines()
    stops: list[tuple[str, Downtime | Shutdown, str]] = [
        ("downtime", row, f"line {row.equipment} at {row.site} is down for {_reason(row.kind)}")
        for row in case.downtime
        if (row.site, row.equipment) in lines
    ]
    sites = {site for site, _ in lines}
    stops += [("shutdowns", row, f"{row.site} is shut down") for row in case.shutdowns if row.site in sites]
    for table, row, says in stops:
        start = work.calendar.hour(row.start)
        if start < work.end and start + row.hours > work.calendar.now:
            when = f"from {moment(row.start)} until {moment(row.start + timedelta(hours=row.hours))}"
            yield fact("downtime", f"{says} {when}", table, [row], hours=0.0)


def _reason(kind: str) -> str:
    return "a trial" if kind == "trial" else kind


def shifts(work: Work) -> Iterator[Fact]:
    """A line's working week, or that its batches are longer than any shift."""
    for (site, line), tasks in work.lines().items():
        stops = off_shift(work.lookup.case, site, line)
        if len(stops) < 2:
            continue
        longest = max(following[0] - stop[1] for stop, following in pairwise(stops))
        too_long = [row for row in tasks if (row.processing_hours or row.cycle_hours) > longest]
        if too_long:
            row = too_long[0]
            hours = counted(row.processing_hours or row.cycle_hours, "hour")
            says = f"a batch of {row.task} takes {hours} and fits no shift: line {line} at {site} works"
            says += f" at most {counted(longest, 'hour')} at a stretch, and a batch cannot pause"
        else:
            weekly = counted(free_hours(stops, 0, WEEK_HOURS), "hour")
            says = f"line {line} at {site} works only in its shifts, {weekly} a week"
        always = Shift(site=site, equipment=line, day="daily", hours=24)
        yield Fact("shifts", says, ((site, line),), (Edit("shifts", always, {"hours": 24.0}),))


def long_batches(work: Work) -> Iterator[Fact]:
    """Format 1 makes a batch within one interval."""
    grid = work.calendar
    longest = max(grid.hours(interval) for interval in grid.intervals if grid.start(interval) < work.end)
    for row in [] if work.lookup.case.settings.dated else work.tasks:
        if row.cycle_hours > longest:
            says = f"a batch of {row.task} on line {row.line} at {row.site} takes"
            says += (
                f" {counted(row.cycle_hours, 'hour')}, and under format 1 it must fit within one interval,"
            )
            says += f" which has {number(longest)}"
            cells = {"cycle_hours": longest / 2, "slow_cycle_hours": None, "processing_hours": None}
            yield fact("long_batch", says, "line_tasks", [row], **cells)


def first_batches(work: Work) -> Iterator[Fact]:
    """A batch that is processed for longer than its cycle, or that could not end in time if it began now."""
    for row in work.tasks:
        hours = row.processing_hours or row.cycle_hours
        says = (
            f"the first batch of {row.task} on line {row.line} at {row.site} takes {counted(hours, 'hour')}"
        )
        if work.calendar.now + hours > work.end:
            says += f", so none can end before {moment(work.calendar.moment(work.calendar.now + hours))}"
            yield _at_once(row, says)
        elif hours > row.cycle_hours:
            yield fact("long_batch", says, "line_tasks", [row], processing_hours=None)


def batch_times(work: Work) -> Iterator[Fact]:
    """The time that any batch takes."""
    for row in work.tasks:
        hours = counted(row.processing_hours or row.cycle_hours, "hour")
        yield _at_once(row, f"a batch of {row.task} on line {row.line} at {row.site} takes {hours}")


def _at_once(row: LineTask, says: str) -> Fact:
    return fact("long_batch", says, "line_tasks", [row], processing_hours=AT_ONCE * row.cycle_hours)


def site_limits(work: Work) -> Iterator[Fact]:
    """Format 2: the hours that a site has asked the plan to leave alone."""
    by_line = grouped(work.lookup.case.line_limits, lambda row: (row.site, row.line))
    for site, line in work.lines():
        hours = sum(row.lost_hours + row.delay_hours for row in by_line[site, line])
        if hours:
            says = f"{site} has asked the plan to allow line {line} {number(hours)} hours in reserve"
            says += " (line_limits)"
            yield fact(
                "site_limit", says, "line_limits", by_line[site, line], lost_hours=0.0, delay_hours=0.0
            )


def changeovers(work: Work) -> Iterator[Fact]:
    """All those of one line together."""
    by_line = grouped(work.lookup.case.changeovers, lambda row: (row.site, row.equipment))
    for site, line in work.lines():
        rows = [row for row in by_line[site, line] if row.hours or row.cost]
        if rows:
            hours, cost = max(row.hours for row in rows), max(row.cost for row in rows)
            burdens = [f"takes up to {counted(hours, 'hour')}"] if hours else []
            burdens += [f"costs up to {number(cost)}"] if cost else []
            says = f"a changeover on line {line} at {site} {' and '.join(burdens)}"
            yield fact("changeovers", says, "changeovers", rows, hours=0.0, cost=0.0)


def minimum_campaigns(work: Work) -> Iterator[Fact]:
    """Of any task on the lines, since another's long campaign takes their hours too."""
    lines = work.lines()
    for row in work.lookup.case.line_tasks:
        if row.min_batches > 1 and (row.site, row.line) in lines:
            says = f"a campaign of {row.task} on line {row.line} at {row.site} has at least"
            yield fact(
                "minimum_campaign", f"{says} {row.min_batches} batches", "line_tasks", [row], min_batches=0
            )


def resources(work: Work) -> Iterator[Fact]:
    """Crews and utilities that the tasks use."""
    case = work.lookup.case
    tasks = {row.identity() for row in work.tasks}
    used = {(use.site, use.resource) for use in case.resource_use if use.identity()[:3] in tasks}
    for row in case.resources:
        spells = [each for each in case.resource_availability if each.identity()[:2] == row.identity()]
        if row.identity() in used and (row.capacity is not None or spells):
            edits = [Edit("resource_availability", each, {"capacity": LARGEST}) for each in spells]
            edits.append(Edit("resources", row, {"capacity": None}))
            yield Fact("resource", resource_words(work.lookup, row), (key_of(row),), tuple(edits))


def resource_words(lookup: Lookup, row: Resource) -> str:
    """How much a site has of a resource, and the lines that need it."""
    case, lines = lookup.case, {each.line for each in lookup.case.line_tasks if each.site == row.site}
    uses = (use for use in case.resource_use if (use.site, use.resource) == row.identity())
    users = sorted({use.equipment for use in uses} & lines)
    needed = f"shared by lines {listed(users, ' and ')}" if len(users) > 1 else f"needed by line {users[0]}"
    spells = [each for each in case.resource_availability if each.identity()[:2] == row.identity()]
    amounts = []
    if row.capacity is not None:
        amounts.append(f"{number(row.capacity)} {'at a time' if row.kind == 'rate' else 'in all'}")
    if spells:
        least = min(spells, key=lambda each: (each.capacity, each.start))
        hours = counted(least.hours, "hour")
        amounts.append(f"{number(least.capacity)} for {hours} from {moment(least.start)}")
        amounts[-1] += f", one of {len(spells)} spells in resource_availability" if len(spells) > 1 else ""
    return f"{row.site} has too little {row.resource}, which is {needed}: {', and '.join(amounts)}"
