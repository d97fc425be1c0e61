"""Where and when each lot can be. Only those get variables."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lots import Lot
from cascade_planning.enterprise.data.keys import Place, StockKey, TripKey
from cascade_planning.enterprise.data.network import Network
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane


class Trip(NamedTuple):
    """A lane in one interval, and the lots that it could carry."""

    lane: Lane
    arrival: int
    lots: tuple[Lot, ...]


class EnterpriseData(Network):
    """The network, with every lot traced forward from opening stock, suppliers and lines."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.trips: dict[TripKey, Trip] = {}
        self._reached: defaultdict[StockKey, set[Lot]] = defaultdict(set)
        self._due = {(key.site, key.material, key.interval) for key in self.demand}
        self._first_due: dict[Place, int] = {}
        for key in self.demand:
            self._first_due.setdefault((key.site, key.material), key.interval)
        self._trace()
        self.lots = {key: sorted(lots) for key, lots in sorted(self._reached.items()) if lots}
        """Those that can be in stock during an interval."""

    def _trace(self) -> None:
        for key, lots in self.opening.items():
            self._reached[key] |= {lot for lot in lots if lot.expiry >= key.interval}
        made = {(row.site, m) for row in self.case.line_tasks for m in self.outputs[row.task]}
        places = made | {(lane.destination, lane.material) for lane in self.case.lanes}
        places |= {(key.site, key.material) for key in self.opening}
        stocked = [place for place in sorted(places) if self.keeps_stock(*place)]
        for interval in self.grid.intervals:
            for site, material in stocked:
                here = self._reached[StockKey(site, material, interval)]
                before = self._reached.get(StockKey(site, material, interval - 1), ())
                here.update(lot for lot in before if lot.expiry >= interval)
                if (site, material) in made:
                    here.add(self.new_lot(material, interval))
            self._send(interval)

    def _send(self, interval: int) -> None:
        """Goods with no lead time can be sent on in the same interval, so repeat until nothing is new."""
        settled = False
        while not settled:
            settled = True
            for (origin, destination, material), lane in self.lanes.items():
                trip = self._trip(lane, interval)
                if not trip.lots:
                    continue
                self.trips[TripKey(origin, destination, material, interval)] = trip
                if self.keeps_stock(destination, material):
                    there = self._reached[StockKey(destination, material, trip.arrival)]
                    settled = settled and (trip.arrival > interval or there.issuperset(trip.lots))
                    there.update(trip.lots)

    def _trip(self, lane: Lane, interval: int) -> Trip:
        arrival = self.arrival(lane, interval)
        if arrival > self.grid.count or not self._is_wanted(lane, arrival):
            return Trip(lane, arrival, ())
        lots = {self.new_lot(lane.material, interval)}
        if self.keeps_stock(lane.origin, lane.material):
            lots = self._reached.get(StockKey(lane.origin, lane.material, interval), set())
        least = self.least_expiry(lane, arrival)
        return Trip(lane, arrival, tuple(sorted(lot for lot in lots if lot.expiry >= least)))

    def _is_wanted(self, lane: Lane, arrival: int) -> bool:
        """A market takes goods only against demand."""
        place = lane.destination, lane.material
        if self.sites[lane.destination].kind != "market":
            return True
        if self.case.settings.unmet_demand == "backlog":
            return place in self._first_due and arrival >= self._first_due[place]
        return (*place, arrival) in self._due
