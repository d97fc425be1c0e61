"""Where a plan is below its safety stocks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from cascade_planning.domain.dated_limits import DatedLimits, DaysOfCover
from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.replay.calendar import Calendar, instant
from cascade_planning.enterprise.replay.flows import Flows
from cascade_planning.reporting.measures import TOLERANCE
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import Storage


class LowStock(NamedTuple):
    """Stock below its safety stock: at an interval's end or, under format 2, at its worst within it."""

    site: str
    material: str
    interval: int
    missing: float
    penalty: float
    hours: float = 0.0
    """Format 2: for how long."""
    since: date | None = None
    """Format 2: the first day."""


class SafetyStocks:
    """The safety stock of each store of a format 2 case, as it stands at any hour."""

    def __init__(self, lookup: Lookup, grid: TimeGrid) -> None:
        case = lookup.case
        self._case, self._grid, lines = case, grid, demand_lines(case)
        self._limits, self._cover = DatedLimits(lookup, grid), DaysOfCover(lookup, lines)
        self._dues = {line.due for line in lines}
        places = [row.identity() for row in case.storage if row.safety_stock or row.safety_days]
        places += [(row.site, row.material) for row in case.storage_limits if row.safety_stock]
        stores = (lookup.storage(*place) for place in dict.fromkeys(places))
        self.stores = [store for store in stores if not store.on_demand]

    def at(self, store: Storage, hour: float) -> float:
        """The larger of the stated quantity and the days of cover."""
        stated = self._limits.safety_stock(store.site, store.material, self._grid.moment(hour).date())
        return max(stated, self._cover.quantity(store.site, store.material, hour))

    def changes(self, store: Storage) -> set[float]:
        """The hours at which it may change."""
        hours, start = set(), self._grid.origin.date()
        for row in self._case.storage_limits:
            if (row.site, row.material) == store.identity():
                hours.add(24.0 * ((row.valid_from or start) - start).days)
                hours.add(24.0 * ((row.valid_to or start) - start).days + 24)
        if store.safety_days:
            hours |= self._dues | {due - 24 * store.safety_days for due in self._dues}
        return hours


def below_safety_stock(case: Case, plan: EnterprisePlan) -> list[LowStock]:
    """Each site, material and interval in which the stock is too low."""
    return _by_the_clock(case, plan) if case.settings.dated else _at_interval_ends(case, plan)


def _at_interval_ends(case: Case, plan: EnterprisePlan) -> list[LowStock]:
    calendar = TimeGrid(case.settings)
    held: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for lot in plan.stock:
        held[lot.site, lot.material, lot.interval] += lot.quantity

    found = []
    for store in case.storage:
        if not store.safety_stock or store.on_demand:
            continue
        for interval in calendar.intervals:
            missing = store.safety_stock - held[store.site, store.material, interval]
            if missing > TOLERANCE:
                penalty = missing * store.safety_penalty * calendar.days(interval)
                found.append(LowStock(store.site, store.material, interval, missing, penalty))
    return found


def _by_the_clock(case: Case, plan: EnterprisePlan) -> list[LowStock]:
    lookup, calendar = Lookup(case), Calendar(case.settings)
    safety = SafetyStocks(lookup, calendar.grid)
    stores = Flows(lookup, calendar, plan.orders).stores if safety.stores else {}
    found: dict[tuple[str, str, int], LowStock] = {}
    for store in safety.stores:
        place = store.site, store.material
        changes = stores[place].changes if place in stores else []
        for start, end, held in _spells(calendar, changes, safety.changes(store)):
            missing = safety.at(store, (start + end) / 2) - held
            if missing > TOLERANCE:
                key = *place, calendar.interval(end)
                low = found.get(key) or LowStock(*key, 0.0, 0.0, since=calendar.grid.moment(start).date())
                penalty = low.penalty + missing * store.safety_penalty * (end - start) / 24
                worst = max(low.missing, missing)
                found[key] = low._replace(missing=worst, penalty=penalty, hours=low.hours + end - start)
    return list(found.values())


def _spells(
    calendar: Calendar, changes: Sequence[tuple[float, float]], breaks: set[float]
) -> Iterator[tuple[float, float, float]]:
    """The start and end of each time in which nothing changes, and the stock that is held in it."""
    steps: defaultdict[float, float] = defaultdict(float)
    for hour, change in changes:
        steps[max(calendar.now, instant(hour))] += change
    hours = {calendar.now, *steps, *calendar.edges, *map(instant, breaks)}
    held = 0.0
    for start, end in pairwise(sorted(hour for hour in hours if calendar.now <= hour <= calendar.horizon)):
        held += steps.get(start, 0.0)
        yield start, end, held
        if end in calendar.edges and steps.get(end, 0.0) < 0:
            # Goods that leave as an interval ends are out of its closing stock.
            yield end, end, held + steps[end]
