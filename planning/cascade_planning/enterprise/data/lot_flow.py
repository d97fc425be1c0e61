"""Where and when each lot can be. Only those get variables."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lots import Lot
from cascade_planning.enterprise.data.keys import Place, StockKey, TripKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.trade import Terms
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane, LineTask


class Trip(NamedTuple):
    """A lane in one interval, and the lots that it could carry."""

    lane: Lane
    departure: int
    arrival: int
    lots: tuple[Lot, ...]
    terms: Terms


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
        for row in self.case.line_tasks:
            self._make(row)
        places = {(lane.destination, lane.material) for lane in self.lanes.values()}
        places |= {(key.site, key.material) for key in self._reached}
        stocked = [place for place in sorted(places) if self.keeps_stock(*place)]
        for interval in self.grid.intervals:
            for site, material in stocked:
                before = self._reached.get(StockKey(site, material, interval - 1), ())
                self._reached[StockKey(site, material, interval)].update(
                    lot for lot in before if lot.expiry >= interval
                )
            self._send(interval)

    def _make(self, row: LineTask) -> None:
        for material in self.outputs[row.task]:
            if self.keeps_stock(row.site, material):
                for interval in self.grid.intervals:
                    stocked = self.timing.stocked(row, material, interval)
                    lot = self.timing.made_lot(row, material, interval)
                    can_run = not self.dated or self.most_batches(row, interval)
                    if can_run and stocked <= min(lot.expiry, self.grid.count):
                        self._reached[StockKey(row.site, material, stocked)].add(lot)

    def _send(self, interval: int) -> None:
        """Goods with no lead time can be sent on in the same interval, so repeat until nothing is new."""
        legs = [
            (TripKey(*names, number), lane, arrival)
            for names, lane in self.lanes.items()
            for number, arrival in self.timing.legs(lane, interval)
            if arrival <= self.grid.count and self._is_wanted(lane, arrival)
        ]
        settled = False
        while not settled:
            settled = True
            for key, lane, arrival in legs:
                trip = self._trip(lane, interval, arrival)
                if trip is None:
                    continue
                self.trips[key] = trip
                if self.keeps_stock(key.destination, key.material):
                    there = self._reached[StockKey(key.destination, key.material, arrival)]
                    settled = settled and (arrival > interval or there.issuperset(trip.lots))
                    there.update(trip.lots)

    def _trip(self, lane: Lane, departure: int, arrival: int) -> Trip | None:
        if self.keeps_stock(lane.origin, lane.material):
            lots = self._reached.get(StockKey(lane.origin, lane.material, departure), set())
        else:
            lots = {self.timing.bought_lot(lane, departure, arrival)}
        least, terms = self.least_expiry(lane, arrival), self.timing.terms(lane, arrival)
        fresh = tuple(sorted(lot for lot in lots if lot.expiry >= least))
        return Trip(lane, departure, arrival, fresh, terms) if fresh and terms else None

    def _is_wanted(self, lane: Lane, arrival: int) -> bool:
        """A market takes goods only against demand."""
        place = lane.destination, lane.material
        if self.sites[lane.destination].kind != "market":
            return True
        if self.case.settings.unmet_demand == "backlog":
            return place in self._first_due and arrival >= self._first_due[place]
        return (*place, arrival) in self._due
