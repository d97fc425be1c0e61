"""Levels and loads replayed instant by instant. Campaigns and schedules are both audited with these."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cascade_planning.audit.report import HOUR_TOLERANCE, exceeds, later
from cascade_planning.audit.shared.facts import Facts, Stops
from cascade_schemas.rows import LineTask, Resource

Move = tuple[float, float]
"""An hour and a signed amount."""


class Work(NamedTuple):
    """One batch on a line or a unit."""

    equipment: str
    task: str
    size: float
    start: float
    end: float
    mode: str = ""
    good: float = 1.0
    """Its yield."""


class _Availability(NamedTuple):
    """Hours in which a resource has a capacity other than its usual one."""

    start: float
    end: float
    capacity: float


def in_a_row(spec: LineTask, mode: str, first: float, count: int) -> list[Work]:
    """`count` batches that start a cycle apart, from the hour `first`."""
    hours = spec.processing_hours or spec.cycle_hours
    batches = []
    for number in range(count):
        start = first + number * spec.cycle_hours
        batches.append(
            Work(spec.line, spec.task, spec.batch_size, start, start + hours, mode, spec.yield_rate)
        )
    return batches


def pinned_batches(facts: Facts) -> list[tuple[str, Work]]:
    """The batches of pinned campaigns that are still to start, each with its site."""
    batches = []
    for pin in facts.case.pinned_campaigns:
        spec = facts.spec(pin.site, pin.line, pin.task, pin.mode)
        if spec is None:
            continue
        for batch in in_a_row(spec, pin.mode, facts.hour(pin.start), pin.batches):
            if not later(facts.now, batch.start):
                batches.append((pin.site, batch))
    return batches


def levels(moves: Iterable[Move]) -> Iterator[Move]:
    """The level after each instant at which something moves. Moves at one instant net out."""
    level = 0.0
    instant = None
    for hour, amount in sorted(moves):
        if instant is None:
            instant = hour
        elif later(hour, instant):
            yield instant, level
            instant = hour
        level += amount
    if instant is not None:
        yield instant, level


def shortages(site: str, material: str, moves: list[Move]) -> Iterator[str]:
    """Describe the first instant at which the stock is negative, if there is one."""
    scale = sum(abs(amount) for _, amount in moves) / 100
    for hour, level in levels(moves):
        if exceeds(0, level, scale):
            yield f"{site} lacks {-level:g} of {material} at hour {hour:g}"
            return


def resource_moves(facts: Facts, site: str, work: Iterable[Work]) -> dict[str, list[Move]]:
    """When the batches take and release each of the site's renewable (`rate`) resources."""
    moves: dict[str, list[Move]] = {row.resource: [] for row in _resources(facts, site, "rate")}
    if not moves:
        return moves
    for batch in work:
        needs = facts.needs(site, batch.equipment, batch.task, batch.mode, batch.size)
        for resource, amount in needs.items():
            if resource in moves:
                moves[resource] += [(batch.start, amount), (batch.end, -amount)]
    return moves


def overloads(facts: Facts, site: str, work: Iterable[Work], begun: Sequence[Work] = ()) -> Iterator[str]:
    """Describe the first instant at which each renewable resource is used beyond its capacity.

    The batches that have `begun` hold their resources too, but their own overload is no plan's fault.
    """
    held = resource_moves(facts, site, begun)
    usual = {row.resource: row.capacity for row in _resources(facts, site, "rate")}
    for resource, moves in resource_moves(facts, site, [*work, *begun]).items():
        windows = _availability(facts, site, resource)
        # The load is also looked at whenever the capacity changes.
        edges = [(window.start, 0.0) for window in windows] + [(window.end, 0.0) for window in windows]
        for hour, used in levels(moves + edges):
            limit = _capacity_at(hour, windows, usual[resource])
            unavoidable = sum(amount for moved, amount in held[resource] if not later(moved, hour))
            if limit is not None and exceeds(used, max(limit, unavoidable)):
                yield f"{site} uses {used:g} of {resource} at {facts.when(hour)}, and has {limit:g}"
                break


def bulk_use(facts: Facts, site: str, work: Iterable[Work]) -> list[tuple[Resource, float]]:
    """Each of the site's consumable (`bulk`) resources, and how much of it the batches use up."""
    consumables = _resources(facts, site, "bulk")
    if not consumables:
        return []
    needs = [facts.needs(site, batch.equipment, batch.task, batch.mode, batch.size) for batch in work]
    totals = []
    for row in consumables:
        used = sum(need.get(row.resource, 0.0) for need in needs)
        totals.append((row, used))
    return totals


def overspent(facts: Facts, site: str, work: Iterable[Work]) -> Iterator[str]:
    """Describe each consumable resource of which the batches use more than there is."""
    for row, used in bulk_use(facts, site, work):
        if row.capacity is not None and exceeds(used, row.capacity):
            yield f"{site} uses up {used:g} of {row.resource}, and has {row.capacity:g}"


def open_hours(stops: Stops, start: float, end: float) -> float:
    """The hours from `start` to `end` that no stop covers."""
    first = bisect_right(stops, start, key=_end)
    last = bisect_left(stops, end, key=_start)
    stopped = sum(max(0.0, min(end, ends) - max(start, begins)) for begins, ends in stops[first:last])
    return end - start - stopped


def clashes(stops: Stops, start: float, end: float) -> bool:
    """Whether a stop overlaps the hours from `start` to `end`."""
    first = bisect_right(stops, start + HOUR_TOLERANCE, key=_end)
    return first < len(stops) and later(end, stops[first][0])


def has_room(stops: Stops, start: float, end: float, hours: float) -> bool:
    """Whether `hours` with no downtime can be found, unbroken, between `start` and `end`."""
    if not hours:
        return not later(start, end)
    first = bisect_right(stops, start, key=_end)
    last = bisect_right(stops, end, key=_end)
    restarts = [_end(stop) for stop in stops[first:last]]
    for opening in (start, *restarts):
        if not later(opening + hours, end) and not clashes(stops, opening, opening + hours):
            return True
    return False


def _start(stop: tuple[float, float]) -> float:
    return stop[0]


def _end(stop: tuple[float, float]) -> float:
    return stop[1]


def _resources(facts: Facts, site: str, kind: str) -> list[Resource]:
    return [row for row in facts.case.resources if row.site == site and row.kind == kind]


def _availability(facts: Facts, site: str, resource: str) -> list[_Availability]:
    windows = []
    for row in facts.case.resource_availability:
        if row.site == site and row.resource == resource:
            start = facts.hour(row.start)
            windows.append(_Availability(start, start + row.hours, row.capacity))
    return windows


def _capacity_at(hour: float, windows: list[_Availability], usual: float | None) -> float | None:
    """The least capacity of the windows that are open at `hour`, or else the usual one."""
    capacities = [
        window.capacity for window in windows if not later(window.start, hour) and later(window.end, hour)
    ]
    return min(capacities) if capacities else usual
