"""Stock at the present, replayed from the opening stock, so that nothing can be counted twice."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, time
from functools import partial
from itertools import count

from cascade_planning.coordination.replan.history import Made
from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Actuals, Journal, SentGoods, StockCount
from cascade_schemas.case import Case
from cascade_schemas.rows import Stock

Lots = dict[float, float]
"""Quantities by last usable interval."""
ARRIVE, RESTOCK, SHIP, COUNT, TAKE = range(5)
"""The order of what happens at one instant."""
TOLERANCE = 1e-7


class Inventory(Lookup):
    """A discrete-event replay of receipts, batches, shipments and counts. First expired is first out."""

    def __init__(self, case: Case, journal: Journal, actuals: Actuals, made: list[Made]) -> None:
        super().__init__(case)
        self.calendar = TimeGrid(case.settings)
        self._lanes = {lane.identity(): lane for lane in case.lanes}
        self._on_hand: defaultdict[tuple[str, str], Lots] = defaultdict(dict)
        self._coming: list[tuple[float, str, str, Lots]] = []
        self._events: list[tuple[float, int, int, Callable[[float], object]]] = []
        self._order = count()
        self.delivered: defaultdict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
        """To each market, with the interval of arrival, whether or not it is there yet."""
        self._expect_receipts(journal)
        for batch in made:
            self._make(batch)
        self._expect_shipments(journal)
        counts = grouped(actuals.stock_counts, lambda row: (row.site, row.material, row.time))
        for (_, _, moment), rows in counts.items():
            self._at(self.hour(moment), COUNT, partial(self._count, rows))
        self._sell_at_our_sites()
        while self._events:
            hour, _, _, happen = heapq.heappop(self._events)
            happen(hour)

    def stock(self) -> tuple[Stock, ...]:
        """What our sites hold that is still usable, and what is on its way to them."""
        totals: defaultdict[tuple[str, str, float, datetime | None], float] = defaultdict(float)
        for arrives, site, material, lots in self._holdings():
            for lot, quantity in lots.items():
                if lot >= self.calendar.first and quantity > TOLERANCE and self.sites[site].own:
                    totals[site, material, lot, arrives] += quantity
        rows = []
        for (site, material, lot, arrives), quantity in totals.items():
            expires = None if lot == math.inf else self.calendar.last_day(int(lot))
            rows.append(
                Stock(site=site, material=material, quantity=tidy(quantity), expires=expires, arrives=arrives)
            )
        return tuple(rows)

    def _holdings(self) -> Iterator[tuple[datetime | None, str, str, Lots]]:
        for (site, material), lots in self._on_hand.items():
            yield None, site, material, lots
        for hour, site, material, lots in self._coming:
            yield self.calendar.moment(hour), site, material, lots

    def _expect_receipts(self, journal: Journal) -> None:
        for row in self.case.stock:
            lot = self._lot_of(row) if row.expires else self._fresh(row.material, 1)
            self._expect(max(0.0, self.hour(row.arrives)), row.site, row.material, {lot: row.quantity})
        for bought in journal.outsourced:
            lots = {self._fresh(bought.material, bought.interval): bought.quantity}
            self._expect(self.hour(bought.arrives), bought.site, bought.material, lots)

    def _expect_shipments(self, journal: Journal) -> None:
        for sent in journal.shipments:
            if (sent.origin, sent.destination, sent.material) in self._lanes:
                kind = RESTOCK if self.sites[sent.destination].own else SHIP
                self._at(self.calendar.end(sent.interval), kind, partial(self._ship, sent))

    def _at(self, hour: float, kind: int, happen: Callable[[float], object]) -> None:
        heapq.heappush(self._events, (round(hour, 6), kind, next(self._order), happen))

    def _fresh(self, material: str, interval: int) -> float:
        days = self.materials[material].shelf_life_days
        if days is None:
            return math.inf
        return max(interval, self.calendar.last_ended_by(self.calendar.start(interval) + 24 * days))

    def _lot_of(self, row: Stock | StockCount) -> float:
        assert row.expires is not None
        hour = self.hour(datetime.combine(row.expires, time())) + 24
        return self.calendar.last_ended_by(min(hour, self.calendar.end(self.calendar.count) + 24 * 36_500))

    def _expect(self, hour: float, site: str, material: str, lots: Lots) -> None:
        def arrive(_: float) -> None:
            for lot, quantity in lots.items():
                self._on_hand[site, material][lot] = self._on_hand[site, material].get(lot, 0.0) + quantity

        if hour > self.calendar.now + INSTANT:
            self._coming.append((hour, site, material, lots))
        else:
            self._at(hour, ARRIVE, arrive)

    def _take(self, site: str, material: str, quantity: float, hour: float, planned: float = 0) -> Lots:
        """The planned lot or the next after it, then the oldest. What is not there is not taken."""
        interval = self.calendar.first_ending_from(hour)
        if not self.sites[site].own or self.storage(site, material).on_demand:
            return {self._fresh(material, interval): quantity}
        lots, taken = self._on_hand[site, material], {}
        for lot in sorted((lot for lot in lots if lot >= interval), key=lambda lot: (lot < planned, lot)):
            taken[lot] = min(lots[lot], quantity)
            lots[lot] -= taken[lot]
            quantity -= taken[lot]
        return taken

    def _make(self, batch: Made) -> None:
        site, task = batch.step.site, batch.step.task
        for material, ratio in self.inputs[task].items():
            self._at(batch.start, TAKE, partial(self._take, site, material, ratio * batch.step.batch_size))
        for material, ratio in self.outputs[task].items():
            lot = self._fresh(material, self.calendar.first_ending_from(batch.end))
            self._expect(
                batch.end + 24 * self.materials[material].qc_days, site, material, {lot: ratio * batch.size}
            )

    def _ship(self, sent: SentGoods, hour: float) -> None:
        planned = self.calendar.count + 1 if sent.last_interval is None else sent.last_interval
        lots = self._take(sent.origin, sent.material, sent.quantity, hour, planned)
        arrives = hour + 24 * self._lanes[sent.origin, sent.destination, sent.material].lead_days
        if self.sites[sent.destination].own:
            tested = 0 if self.sites[sent.origin].own else self.materials[sent.material].qc_days
            self._expect(arrives + 24 * tested, sent.destination, sent.material, lots)
        else:
            self.delivered[sent.destination, sent.material].append(
                (self.calendar.first_ending_from(arrives), sum(lots.values()))
            )

    def _sell_at_our_sites(self) -> None:
        def sell(site: str, material: str, quantity: float, hour: float) -> None:
            sold = sum(self._take(site, material, quantity, hour).values())
            self.delivered[site, material].append((self.calendar.first_ending_from(hour), sold))

        for row in self.case.demand:
            interval = self.calendar.containing(row.date) if row.date and self.sites[row.site].own else 0
            if 0 < interval < self.calendar.first:
                self._at(
                    self.calendar.end(interval), SHIP, partial(sell, row.site, row.material, row.quantity)
                )

    def _count(self, rows: list[StockCount], hour: float) -> None:
        site, material, interval = rows[0].site, rows[0].material, self.calendar.last_ended_by(hour) + 1
        undated, lots = sum(row.quantity for row in rows if not row.expires), defaultdict[float, float](float)
        booked = sorted(
            (pair for pair in self._on_hand[site, material].items() if pair[0] >= interval), reverse=True
        )
        for lot, quantity in booked:
            lots[lot] = min(quantity, undated)
            undated -= lots[lot]
        lots[booked[0][0] if booked else self._fresh(material, interval)] += undated
        for row in rows:
            if row.expires:
                lots[self._lot_of(row)] += row.quantity
        self._on_hand[site, material] = dict(lots)
