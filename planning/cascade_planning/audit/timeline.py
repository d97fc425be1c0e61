"""Levels and loads replayed instant by instant. Campaigns and schedules are both audited with these."""

from collections.abc import Iterable, Iterator

from cascade_planning.audit.facts import Facts
from cascade_planning.audit.report import HOUR_TOLERANCE, exceeds, later

Move = tuple[float, float]
"""An hour and a signed amount."""
Work = tuple[str, str, float, float, float]
"""Equipment, task, batch size, start and end."""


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
    uses = [use for use in facts.case.resource_use if use.site == site]
    moves: dict[str, list[Move]] = {use.resource: [] for use in uses}
    for equipment, task, size, start, end in work:
        for use in uses:
            if (use.equipment, use.task) == (equipment, task):
                held = use.fixed + use.per_unit * size
                moves[use.resource] += [(start, held), (end, -held)]
    return moves


def overloads(facts: Facts, site: str, work: Iterable[Work]) -> Iterator[str]:
    limits = {row.resource: row.capacity for row in facts.case.resources if row.site == site}
    for resource, moves in resource_moves(facts, site, work).items():
        hour, peak = max(levels(moves), key=lambda pair: pair[1], default=(0.0, 0.0))
        if (limit := limits[resource]) is not None and exceeds(peak, limit):
            yield f"{site} uses {peak:g} of {resource} at hour {hour:g}, and has {limit:g}"


def clashes(stops: list[tuple[float, float]], start: float, end: float) -> bool:
    return any(later(end, begins) and later(ends, start) for begins, ends in stops)


def has_room(stops: list[tuple[float, float]], start: float, end: float, hours: float) -> bool:
    """Whether `hours` with no downtime can be found, unbroken, between `start` and `end`."""
    if not hours:
        return not later(start, end)
    openings = (start, *(ends for _, ends in stops if ends > start))
    return any(not later(at + hours, end) and not clashes(stops, at, at + hours) for at in openings)
