"""Where and when new facts touch a format 1 plan."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from typing import Any, NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import Focus
from cascade_schemas.topics import CASE_TABLES

STOCK_LASTS = 6
"""The intervals for which goods that turn up are taken to replace others."""
GAP = 6
"""Changes of one material that are this few intervals apart are one."""
STATE_TABLES = {"stock", "lines", "running_batches", "firm_batches", "downtime"}
"""They change whenever the present does."""
TOLERANCE = 1e-5


class Reach(NamedTuple):
    """What has changed."""

    foci: tuple[Focus, ...]
    is_local: bool
    """False if the best plan may have changed elsewhere too, as it can with a tax rate or a new lane."""


def reach_of_facts(before: Case, case: Case) -> Reach:
    """What only breaks the last plan, such as a line that goes down, shows when that is carried on."""
    grid, foci = TimeGrid(case.settings), list[Focus]()
    is_local = before.settings.model_copy(update={"now": case.settings.now}) == case.settings
    skipped = {"settings", *(STATE_TABLES if before.settings.now != case.settings.now else ())}
    for table in CASE_TABLES:
        old, new = getattr(before, table), getattr(case, table)
        if table in skipped or old == new:
            continue
        if table in ("demand", "stock", "prices", "duties"):
            foci += [_focus_of(grid, table, row) for row in {*old} ^ {*new}]
        elif {*old} - {*new} or (table != "downtime" and {*new} - {*old}):
            is_local = False
    return Reach(merged(foci), is_local)


def reach_of_plan(case: Case, last: EnterprisePlan, plan: EnterprisePlan) -> tuple[Focus, ...]:
    """The batches that have been dropped, and the demand that has become short."""
    lookup, first = Lookup(case), TimeGrid(case.settings).first
    lost: Counter[tuple[str, int]] = Counter()
    for sign, each in ((1, last), (-1, plan)):
        for made in each.production:
            if made.task in lookup.outputs:
                lost[lookup.main_output(made.task), made.interval] += sign * made.batches
    short: dict[tuple[str, int], float] = {}
    for sign, each in ((-1, last), (1, plan)):
        for row in each.shortfalls:
            key = row.material, row.interval
            short[key] = short.get(key, 0.0) + sign * row.quantity
    keys = [key for found in (lost, short) for key in found if found[key] > TOLERANCE]
    return merged(Focus(material=material, first=t, last=t) for material, t in keys if t >= first)


def merged(foci: Iterable[Focus]) -> tuple[Focus, ...]:
    """In the order of materials and time, with those that are close made one."""
    by_material = grouped(
        sorted(foci, key=lambda each: (each.material, each.first)), lambda each: each.material
    )
    return tuple(focus for own in by_material.values() for focus in _joined(own))


def interval_of(grid: TimeGrid, when: date | None) -> int:
    """What has no date, such as stock on hand, belongs to the present."""
    if when is None:
        return grid.first
    moment = when if isinstance(when, datetime) else datetime.combine(when, time())
    return min(max(grid.containing(moment), grid.first), grid.count)


def _joined(foci: list[Focus]) -> Iterator[Focus]:
    current = foci[0]
    for focus in foci[1:]:
        if focus.first > current.last + GAP:
            yield current
            current = focus
        elif focus.last > current.last:
            current = current.model_copy(update={"last": focus.last})
    yield current


def _focus_of(grid: TimeGrid, table: str, row: Any) -> Focus:
    if table in ("prices", "duties"):
        return Focus(material=row.material, first=interval_of(grid, row.valid_from), last=grid.count)
    first = interval_of(grid, getattr(row, row.DATE))
    last = min(grid.count, first + STOCK_LASTS) if table == "stock" else first
    return Focus(material=row.material, first=first, last=last)
