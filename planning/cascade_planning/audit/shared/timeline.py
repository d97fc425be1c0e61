"""Levels and loads replayed instant by instant. Campaigns and schedules are both audited with these."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cascade_planning.audit.report import HOUR_TOLERANCE, exceeds, later
from cascade_planning.audit.shared.facts import Facts, Stops
from cascade_schemas.rows import LineTask, Resource

Move = tuple[float, float]
"""An hour and a signed amount."""


class Work(NamedTuple):
    equipment: str
    task: str
    size: float
    start: float
    end: float
    mode: str = ""
    good: float = 1.0
    """Its yield."""


def in_a_row(spec: LineTask, mode: str, first: float, count: int) -> list[Work]:
    hours = spec.processing_hours or spec.cycle_hours
    starts = (first + k * spec.cycle_hours for k in range(count))
    return [
        Work(spec.line, spec.task, spec.batch_size, at, at + hours, mode, spec.yield_rate) for at in starts
    ]


def pinned_batches(facts: Facts) -> list[tuple[str, Work]]:
    """Those still to start, with their sites."""
    return [
        (pin.site, work)
        for pin in facts.case.pinned_campaigns
        if (spec := facts.spec(pin.site, pin.line, pin.task, pin.mode))
        for work in in_a_row(spec, pin.mode, facts.hour(pin.start), pin.batches)
        if not later(facts.now, work.start)
    ]


def levels(moves: Iterable[Move]) -> Iterator[Move]:
    """The level after each instant at which something moves. Moves at one instant net out."""
    level, instant = 0.0, None
    for hour, amount in sorted(moves):
        if instant is not None and hour - instant > HOUR_TOLERANCE:
            yield instant, level
            instant = None
        level += amount
        instant = hour if instant is None else instant
    if instant is not None:
        yield instant, level


def shortages(site: str, material: str, moves: list[Move]) -> Iterator[str]:
    scale = sum(abs(amount) for _, amount in moves) / 100
    for hour, level in levels(moves):
        if exceeds(0, level, scale):
            yield f"{site} lacks {-level:g} of {material} at hour {hour:g}"
            return


def resource_moves(facts: Facts, site: str, work: Iterable[Work]) -> dict[str, list[Move]]:
    """Of rate resources."""
    moves: dict[str, list[Move]] = {
        r.resource: [] for r in facts.case.resources if r.site == site and r.kind == "rate"
    }
    for batch in work if moves else ():
        for resource, held in facts.needs(site, batch.equipment, batch.task, batch.mode, batch.size).items():
            moves.get(resource, []).extend([(batch.start, held), (batch.end, -held)])
    return moves


def overloads(facts: Facts, site: str, work: Iterable[Work]) -> Iterator[str]:
    usual = {row.resource: row.capacity for row in facts.case.resources if row.site == site}
    for resource, moves in resource_moves(facts, site, work).items():
        rows = (
            row for row in facts.case.resource_availability if (row.site, row.resource) == (site, resource)
        )
        spells = [(facts.hour(row.start), facts.hour(row.start) + row.hours, row.capacity) for row in rows]
        for hour, used in levels([*moves, *((edge, 0.0) for spell in spells for edge in spell[:2])]):
            special = [most for begins, ends, most in spells if not later(begins, hour) and later(ends, hour)]
            if (limit := min(special) if special else usual[resource]) is not None and exceeds(used, limit):
                yield f"{site} uses {used:g} of {resource} at hour {hour:g}, and has {limit:g}"
                break


def bulk_use(facts: Facts, site: str, work: Iterable[Work]) -> list[tuple[Resource, float]]:
    bulk = [row for row in facts.case.resources if row.site == site and row.kind == "bulk"]
    needs = [facts.needs(site, w.equipment, w.task, w.mode, w.size) for w in (work if bulk else ())]
    return [(row, sum(need.get(row.resource, 0.0) for need in needs)) for row in bulk]


def overspent(facts: Facts, site: str, work: Iterable[Work]) -> Iterator[str]:
    for row, used in bulk_use(facts, site, work):
        if row.capacity is not None and exceeds(used, row.capacity):
            yield f"{site} uses up {used:g} of {row.resource}, and has {row.capacity:g}"


def open_hours(stops: Stops, start: float, end: float) -> float:
    return end - start - sum(max(0.0, min(end, ends) - max(start, begins)) for begins, ends in stops)


def clashes(stops: Stops, start: float, end: float) -> bool:
    first = bisect_right(stops, start + HOUR_TOLERANCE, key=lambda stop: stop[1])
    return first < len(stops) and later(end, stops[first][0])


def has_room(stops: Stops, start: float, end: float, hours: float) -> bool:
    """Whether `hours` with no downtime can be found, unbroken, between `start` and `end`."""
    if not hours:
        return not later(start, end)
    openings = (start, *(ends for _, ends in stops if start < ends <= end))
    return any(not later(at + hours, end) and not clashes(stops, at, at + hours) for at in openings)
