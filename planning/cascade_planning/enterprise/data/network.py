"""The supply network over the time grid: lines, lanes, opening stock and demand."""

import math
from collections import defaultdict
from datetime import datetime, time

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.lots import Lot
from cascade_planning.domain.recipe_graph import levels
from cascade_planning.domain.time_grid import INSTANT, TimeGrid, free_hours
from cascade_planning.enterprise.data.keys import DemandKey, LineKey, Place, StockKey
from cascade_planning.enterprise.data.trade import Trade
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane, LineTask


class Network(Lookup):
    """What is quick to work out from a case. `EnterpriseData` adds where each lot can be."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.grid = TimeGrid(case.settings)
        self.trade = Trade(self, self.grid)
        self.level = levels(self)
        self.line_tasks = {(row.site, row.line, row.task): row for row in case.line_tasks}
        self.lines = grouped(case.line_tasks, lambda row: (row.site, row.line))
        self.lanes = {(lane.origin, lane.destination, lane.material): lane for lane in case.lanes}
        self._unstocked = {(row.site, row.material) for row in case.storage if row.on_demand}
        self._own = set(case.own_sites())
        self._new_lots: dict[tuple[str, int], Lot] = {}
        self._arrivals: dict[tuple[float, int], int] = {}
        self._life_asked: defaultdict[str, float] = defaultdict(float)
        for lane in case.lanes:
            self._life_asked[lane.material] = max(self._life_asked[lane.material], lane.min_life_days * 24)
        self.hours = self._working_hours()
        self.penalties: dict[Place, list[float]] = {}
        """Of each class of demand at a place."""
        self.demand = self._demand()
        self.opening = self._opening()
        """Stock on hand or on its way. A lot that comes too late to use expires before its key's interval."""

    def keeps_stock(self, site: str, material: str) -> bool:
        """False for other companies' sites, and for what is there on demand."""
        return site in self._own and (site, material) not in self._unstocked

    def new_lot(self, material: str, interval: int) -> Lot:
        """The lot of what is made or bought in an interval."""
        if (material, interval) not in self._new_lots:
            days = self.materials[material].shelf_life_days
            lot = Lot() if days is None else self._lot(material, self.grid.start(interval) + days * 24)
            self._new_lots[material, interval] = Lot(max(interval, lot.expiry))
        return self._new_lots[material, interval]

    def arrival(self, lane: Lane, interval: int) -> int:
        """When goods arrive that leave at an interval's end; the interval after the last if too late."""
        key, grid = (lane.lead_days, interval), self.grid
        if key not in self._arrivals:
            hour = min(grid.end(interval) + 24 * lane.lead_days, grid.end(grid.count + 1))
            self._arrivals[key] = grid.first_ending_from(hour)
        return self._arrivals[key]

    def least_expiry(self, lane: Lane, arrival: int) -> int:
        """The earliest expiry that the lane's destination accepts."""
        if not lane.min_life_days:
            return arrival
        return self.grid.first_ending_from(self.grid.end(arrival) + 24 * lane.min_life_days)

    def most_batches(self, row: LineTask, interval: int) -> int:
        """As many as the line's hours hold."""
        return math.floor(self.hours[LineKey(row.site, row.line, interval)] / row.cycle_hours + 1e-9)

    def is_frozen(self, interval: int) -> bool:
        """Whether the interval must keep the last plan's batches."""
        days = self.case.settings.frozen_days if self.case.last_production else 0
        return bool(days) and self.grid.start(interval) < self.grid.now + 24 * days

    def _lot(self, material: str, expiry_hour: float) -> Lot:
        """Lots that no rule can tell apart are one, which keeps the model small."""
        grid = self.grid
        far = grid.first_ending_from(grid.end(grid.count) + self._life_asked[material])
        if expiry_hour + INSTANT >= grid.end(max(far, grid.count + 1)):
            return Lot()
        return Lot(grid.last_ended_by(expiry_hour))

    def _working_hours(self) -> dict[LineKey, float]:
        hours = {}
        for site, line in dict.fromkeys([*((row.site, row.line) for row in self.case.lines), *self.lines]):
            stops = self.stops(site, line)
            for interval in self.grid.intervals:
                free = free_hours(stops, self.grid.start(interval), self.grid.end(interval))
                hours[LineKey(site, line, interval)] = max(0.0, free)
        return hours

    def _demand(self) -> dict[DemandKey, float]:
        demand: defaultdict[DemandKey, float] = defaultdict(float)
        rows = sorted(self.case.demand, key=lambda row: (row.site, row.material, row.penalty))
        for row in rows:
            assert row.date is not None
            interval = self.grid.containing(row.date)
            if row.quantity and interval in self.grid.intervals:
                classes = self.penalties.setdefault((row.site, row.material), [])
                if row.penalty not in classes[-1:]:
                    classes.append(row.penalty)
                demand[DemandKey(row.site, row.material, interval, len(classes) - 1)] += row.quantity
        return dict(sorted(demand.items()))

    def _opening(self) -> dict[StockKey, dict[Lot, float]]:
        opening: dict[StockKey, dict[Lot, float]] = {}
        first = self.grid.first
        for row in self.case.stock:
            interval = max(first, self.grid.containing(row.arrives)) if row.arrives else first
            if interval > self.grid.count or not row.quantity or not self.keeps_stock(row.site, row.material):
                continue
            lot = self.new_lot(row.material, first)
            if row.expires:
                lot = self._lot(row.material, self.hour(datetime.combine(row.expires, time())) + 24)
            lots = opening.setdefault(StockKey(row.site, row.material, interval), {})
            lots[lot] = lots.get(lot, 0.0) + row.quantity
        return opening
