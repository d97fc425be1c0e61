"""When things happen in the model under format 2: at checkpoints, real hours apart."""

import math
from collections.abc import Iterator

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lots import Lot
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.buckets import Buckets, choose_buckets
from cascade_planning.enterprise.data.checkpoints import Checkpoints
from cascade_planning.enterprise.data.keys import LineKey, Place, StockKey
from cascade_planning.enterprise.data.pools import Pools
from cascade_planning.enterprise.data.routes import Node, Routes, processing
from cascade_planning.enterprise.data.timing import DemandClass, Timing
from cascade_planning.enterprise.data.trade import Terms
from cascade_schemas.rows import Lane, LineTask

SECOND = 1 / 3600
QUEUE_BUCKETS = 3


class DatedTiming(Timing):
    """An `interval` of the model is a bucket. Quality control is part of a lead time."""

    grid: Buckets

    def __init__(self, routes: Routes) -> None:
        grid = choose_buckets(routes)
        super().__init__(routes, grid)
        self.checkpoints = Checkpoints(routes, grid)
        self.pools = Pools(routes, grid, self.checkpoints)
        self.typical = (grid.count + 1) // 2
        self.at = self.checkpoints.at

    def reported(self, interval: int) -> int:
        """The case's interval, by which limits are stated, in which a bucket ends."""
        return self.grid.reported(interval)

    def spanned(self, interval: int) -> int:
        """How many of the case's intervals end in a bucket, or 1 if none does."""
        return max(1, self.reported(interval) - self.reported(interval - 1))

    def days_held(self, place: Place, interval: int) -> float:
        """Until the next checkpoint. The last has none, and counts as a typical bucket."""
        grid = self.grid
        if interval == grid.count:
            return max(1.0, (grid.edges[-1] - grid.now) / grid.count / 24)
        return (self.at(place, interval + 1) - self.at(place, interval)) / 24

    def made_lot(self, row: LineTask, material: str, interval: int) -> Lot:
        """The lot that a bucket's batches make."""
        waits = 24 * self.routes.materials[material].qc_days
        return self._fresh(row.identity(), material, interval, waits, self.stocked(row, material, interval))

    def bought_lot(self, lane: Lane, interval: int, arrival: int) -> Lot:
        """The lot that leaves a place with no stock at a checkpoint."""
        waits = 24 * (lane.lead_days + lane.min_life_days) + self.routes.testing(lane)
        least = self.least_expiry(lane, arrival)
        return self._fresh((lane.origin, lane.material), lane.material, interval, waits, least)

    def taken(self, row: LineTask, material: str, interval: int) -> int:
        """The last checkpoint of an input that is in time for the last batch."""
        return self.checkpoints.last_by(
            (row.site, material), self.at(row.identity(), interval) - processing(row)
        )

    def stocked(self, row: LineTask, material: str, interval: int) -> int:
        """The first checkpoint of an output after quality control."""
        hour = self.at(row.identity(), interval) + 24 * self.routes.materials[material].qc_days
        return self.checkpoints.first_from((row.site, material), hour)

    def released(self, row: LineTask, material: str, interval: int) -> int:
        """As soon as it is stocked."""
        return self.stocked(row, material, interval)

    def arrival(self, lane: Lane, interval: int) -> int:
        """The destination's first checkpoint after the lead time and quality control."""
        key = lane.origin, lane.destination, lane.material, interval
        if key not in self._arrivals:
            hour = (
                self.at((lane.origin, lane.material), interval)
                + 24 * lane.lead_days
                + self.routes.testing(lane)
            )
            self._arrivals[key] = self.checkpoints.first_from((lane.destination, lane.material), hour)
        return self._arrivals[key]

    def usable(self, lane: Lane, interval: int) -> int:
        """As soon as they are stocked."""
        return self.arrival(lane, interval)

    def legs(self, lane: Lane, departure: int) -> list[tuple[int, int]]:
        """A market holds no stock, so each of its checkpoints is served from the last one that is in time."""
        if self.routes.sites[lane.destination].kind != "market":
            return super().legs(lane, departure)
        return [(t, t) for t in range(self.arrival(lane, departure), self.arrival(lane, departure + 1))]

    def arrives(self, lane: Lane, arrival: int) -> float:
        """The hour at which goods must arrive to be there at a checkpoint."""
        return self.at((lane.destination, lane.material), arrival) - self.routes.testing(lane)

    def least_expiry(self, lane: Lane, arrival: int) -> int:
        """The earliest expiry that the lane's destination accepts."""
        if not lane.min_life_days:
            return arrival
        return max(
            arrival, self.grid.first_ending_from(self.arrives(lane, arrival) + 24 * lane.min_life_days)
        )

    def terms(self, lane: Lane, arrival: int) -> Terms | None:
        """Those of the day of arrival. Goods that are wanted at midnight come the day before if they can."""
        hour = max(self.arrives(lane, arrival) - SECOND, self.grid.now + 24 * lane.lead_days)
        day, period = self.grid.moment(hour).date(), self.grid.period(arrival)
        return self.routes.trade.terms_on(lane.origin, lane.destination, lane.material, day, period)

    def line_hours(self) -> dict[LineKey, float]:
        """The hours between each line's checkpoints."""
        pools = self.pools.lines.items()
        return {LineKey(*line, t): pool.hours[t] for line, pool in pools for t in self.grid.intervals}

    def most_batches(self, row: LineTask, interval: int, hours: float) -> int:
        """As many as can end by the checkpoint."""
        return self.pools.most_batches[row.identity()][interval]

    def is_frozen(self, interval: int) -> bool:
        """Whether the bucket ends while no batch may be added."""
        until = self.routes.frozen_until
        return until > self.grid.now and self.grid.end(interval) <= until + INSTANT

    def due(self, line: DemandLine) -> StockKey:
        """The last checkpoint at which a line of demand is on time."""
        return StockKey(line.site, line.material, max(1, self.checkpoints.last_by(line[:2], line.due)))

    def demand_lines(self) -> list[DemandLine]:
        """Those that the model sees."""
        return [line for line in self.routes.demand_lines if line.due <= self.grid.edges[-1] + INSTANT]

    def demand(self) -> Iterator[tuple[StockKey, DemandClass, float]]:
        """Each quantity that is due at a checkpoint."""
        for line in self.demand_lines():
            yield self.due(line), DemandClass(line.priority, line.penalty), line.quantity

    def opening(self) -> Iterator[tuple[StockKey, Lot, float]]:
        """Each row of stock, with the first checkpoint at which it is there."""
        routes = self.routes
        for row in routes.case.stock:
            interval = self.checkpoints.first_from((row.site, row.material), routes.hour(row.arrives))
            lot = self._lot(row.material, routes.expiry_of(row))
            yield StockKey(row.site, row.material, interval), lot, row.quantity

    def _fresh(self, node: Node, material: str, interval: int, waits: float, least: int) -> Lot:
        """Goods may be made before their checkpoint by up to a third of their spare life."""
        life = self.routes.life(material)
        if life == math.inf:
            return Lot()
        if life < waits:
            return Lot(0)
        spare = max(0.0, life - max(waits, self._life_asked[material]))
        # On a coarse grid the queues of the later stages can bring a batch forward by several buckets.
        buckets = 1 if self.grid.exact or len(node) == 2 else QUEUE_BUCKETS
        born = max(self.at(node, max(0, interval - buckets)), self.at(node, interval) - spare / 3)
        return Lot(max(least, self._lot(material, born + life).expiry))
