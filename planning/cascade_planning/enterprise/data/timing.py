"""When things happen in the model. Format 1 rounds every time to the end of an interval, here alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from typing import NamedTuple

from cascade_planning.domain.lots import Lot
from cascade_planning.domain.time_grid import INSTANT, TimeGrid, free_hours
from cascade_planning.enterprise.data.keys import LineKey, Place, StockKey
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.data.trade import Terms
from cascade_schemas.rows import Lane, LineTask


class DemandClass(NamedTuple):
    """The demand at a place that no rule of the model tells apart."""

    priority: int
    penalty: float


class Timing:
    """The interval rules of format 1. `DatedTiming` has those of format 2."""

    def __init__(self, routes: Routes, grid: TimeGrid) -> None:
        self.routes, self.grid = routes, grid
        self.closing = grid.last_ended_by(routes.horizon)
        """The interval that ends with the horizon."""
        self.typical = grid.first
        """An interval in which to measure how many intervals something takes."""
        self._new_lots: dict[tuple[str, int], Lot] = {}
        self._arrivals: dict[tuple[object, ...], int] = {}
        self._life_asked: defaultdict[str, float] = defaultdict(float)
        for lane in routes.case.lanes:
            self._life_asked[lane.material] = max(self._life_asked[lane.material], lane.min_life_days * 24)

    def reported(self, interval: int) -> int:
        """The case's interval, by which limits are stated, in which one of the model's ends."""
        return interval

    def spanned(self, interval: int) -> int:
        """How many of the case's intervals one of the model's stands for."""
        return 1

    def days_held(self, place: Place, interval: int) -> float:
        """For how long the stock at the end of an interval is charged."""
        return self.grid.days(interval)

    def new_lot(self, material: str, interval: int) -> Lot:
        """The lot of what is made or bought in an interval."""
        if (material, interval) not in self._new_lots:
            lot = self._lot(material, self.grid.start(interval) + self.routes.life(material))
            self._new_lots[material, interval] = Lot(max(interval, lot.expiry))
        return self._new_lots[material, interval]

    def made_lot(self, row: LineTask, material: str, interval: int) -> Lot:
        """The lot that an interval's batches make."""
        return self.new_lot(material, interval)

    def bought_lot(self, lane: Lane, interval: int, arrival: int) -> Lot:
        """The lot that leaves a place with no stock in an interval."""
        return self.new_lot(lane.material, interval)

    def taken(self, row: LineTask, material: str, interval: int) -> int:
        """When an interval's batches take an input."""
        return interval

    def stocked(self, row: LineTask, material: str, interval: int) -> int:
        """When an output of an interval's batches comes into stock."""
        return interval

    def released(self, row: LineTask, material: str, interval: int) -> int:
        """When that output can be used."""
        return self._after_testing(material, self.grid.end(interval))

    def arrival(self, lane: Lane, interval: int) -> int:
        """When goods come into stock that leave in an interval; the interval after the last if too late."""
        key, grid = (lane.lead_days, interval), self.grid
        if key not in self._arrivals:
            hour = min(grid.end(interval) + 24 * lane.lead_days, grid.end(grid.count + 1))
            self._arrivals[key] = grid.first_ending_from(hour)
        return self._arrivals[key]

    def usable(self, lane: Lane, interval: int) -> int:
        """When those goods can be used."""
        if self.routes.sites[lane.origin].own or not self.routes.keeps_stock(lane.destination, lane.material):
            return self.arrival(lane, interval)
        return self._after_testing(lane.material, self.grid.end(interval) + 24 * lane.lead_days)

    def legs(self, lane: Lane, departure: int) -> list[tuple[int, int]]:
        """The trips that leave in an interval, each as the interval of its key and that of its arrival."""
        return [(departure, self.arrival(lane, departure))]

    def lag(self, lane: Lane) -> int:
        """About how many intervals a lane takes."""
        return self.arrival(lane, self.typical) - self.typical

    def least_expiry(self, lane: Lane, arrival: int) -> int:
        """The earliest expiry that the lane's destination accepts."""
        if not lane.min_life_days:
            return arrival
        return self.grid.first_ending_from(self.grid.end(arrival) + 24 * lane.min_life_days)

    def terms(self, lane: Lane, arrival: int) -> Terms | None:
        """The price and duty of what arrives in an interval, or None if the lane has no price then."""
        return self.routes.trade.terms(
            lane.origin, lane.destination, lane.material, self.grid.period(arrival)
        )

    def line_hours(self) -> dict[LineKey, float]:
        """The hours that downtime, shutdowns and shifts leave each line."""
        routes, hours = self.routes, {}
        for site, line in dict.fromkeys(
            [*((row.site, row.line) for row in routes.case.lines), *routes.lines]
        ):
            stops = routes.stops(site, line)
            for interval in self.grid.intervals:
                free = free_hours(stops, self.grid.start(interval), self.grid.end(interval))
                hours[LineKey(site, line, interval)] = max(0.0, free)
        return hours

    def most_batches(self, row: LineTask, interval: int, hours: float) -> int:
        """As many as the line's `hours` in the interval hold."""
        return math.floor(hours / row.cycle_hours + 1e-9)

    def is_frozen(self, interval: int) -> bool:
        """Whether the interval must keep the last plan's batches."""
        case = self.routes.case
        days = case.settings.frozen_days if case.last_production else 0
        return bool(days) and self.grid.start(interval) < self.grid.now + 24 * days

    def demand(self) -> Iterator[tuple[StockKey, DemandClass, float]]:
        """Each quantity that is due in one of the model's intervals."""
        for row in sorted(self.routes.case.demand, key=lambda row: (row.site, row.material, row.penalty)):
            assert row.date is not None
            interval = self.grid.containing(row.date)
            if row.quantity and interval in self.grid.intervals:
                yield StockKey(row.site, row.material, interval), DemandClass(0, row.penalty), row.quantity

    def opening(self) -> Iterator[tuple[StockKey, Lot, float]]:
        """Each row of stock, with the interval from which it is there."""
        routes, first = self.routes, self.grid.first
        for row in routes.case.stock:
            interval = max(first, self.grid.containing(row.arrives)) if row.arrives else first
            lot = self.new_lot(row.material, first)
            if row.expires:
                lot = self._lot(row.material, routes.hour(datetime.combine(row.expires, time())) + 24)
            yield StockKey(row.site, row.material, interval), lot, row.quantity

    def _after_testing(self, material: str, hour: float) -> int:
        grid, days = self.grid, self.routes.materials[material].qc_days
        return grid.first_ending_from(min(hour + 24 * days, grid.end(grid.count + 1)))

    def _lot(self, material: str, expiry_hour: float) -> Lot:
        """Lots that no rule can tell apart are one, which keeps the model small."""
        grid = self.grid
        far = grid.first_ending_from(grid.end(grid.count) + self._life_asked[material])
        if expiry_hour + INSTANT >= grid.end(max(far, grid.count + 1)):
            return Lot()
        return Lot(grid.last_ended_by(expiry_hour))
