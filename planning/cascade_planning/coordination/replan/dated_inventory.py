"""Stock at the present under format 2, replayed by the clock from the opening stock."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import partial
from itertools import count
from typing import Any

from cascade_planning.coordination.replan.history import Made
from cascade_planning.domain.dated_limits import DatedLimits
from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.data.trade import Trade
from cascade_schemas.actuals import Actuals, Journal, StockCount
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock

COUNT, BUY, MOVE, DELIVER, BATCH, CLOSE = range(6)
"""The order of what happens at one instant. A count is of what there is before anything leaves."""
STEPS = {"buy": BUY, "move": MOVE, "deliver": DELIVER}
INSTANT, TOLERANCE = 1e-6, 1e-7


@dataclass
class _Lot:
    """Goods that a site holds, or that are on their way to it. Times are hours."""

    quantity: float
    unit_cost: float
    arrives: float
    released: float
    expires: float


class DatedInventory(Lookup):
    """First expired is first out, and what is not there is not taken.

    A lot carries what it has cost the group, so no margin between our sites enters the next plan's stock.
    """

    def __init__(self, case: Case, journal: Journal, actuals: Actuals, made: list[Made]) -> None:
        super().__init__(case)
        self.calendar = TimeGrid(case.settings)
        self.delivered: list[Order] = []
        """With the quantities that really left, whether or not they are there yet."""
        self._trade = Trade(self, self.calendar)
        self._limits = DatedLimits(self, self.calendar)
        self._lanes = {lane.identity(): lane for lane in case.lanes}
        self._contract_costs = {("", row.site, row.material): row.cost for row in case.outsourcing}
        self._bulk_costs = {row.identity(): row.cost for row in case.resources if row.kind == "bulk"}
        self._lots: defaultdict[tuple[str, str], list[_Lot]] = defaultdict(list)
        self._events: list[tuple[float, int, int, Callable[[float], None]]] = []
        self._sequence = count()
        self._open(journal.since or 0.0)
        for order in journal.orders:
            if order.material in self.materials and order.destination in self.sites:
                self._at(self.hour(order.start), STEPS[order.kind], partial(self._send, order))
        for batch in made:
            self._at(batch.start, BATCH, partial(self._make, batch))
        counts = grouped(actuals.stock_counts, lambda row: (row.site, row.material, row.time))
        for (_, _, moment), rows in counts.items():
            self._at(self.hour(moment), COUNT, partial(self._count, rows))
        for interval in range(1, self.calendar.first):
            if (journal.since or 0.0) < self.calendar.end(interval) < self.calendar.now:
                self._at(self.calendar.end(interval), CLOSE, partial(self._scrap_overflow, interval))
        while self._events:
            hour, _, _, happen = heapq.heappop(self._events)
            happen(hour)

    def stock(self) -> tuple[Stock, ...]:
        """What is still good. Goods on their way, in a batch or in quarantine arrive when they are usable."""
        now, rows = self.calendar.now, []
        for (site, material), lots in self._lots.items():
            good = [lot for lot in lots if lot.quantity > TOLERANCE and lot.expires >= now - INSTANT]
            for (expires, arrives), same in grouped(good, self._times).items():
                quantity = sum(lot.quantity for lot in same)
                amounts = {"quantity": tidy(quantity), "unit_cost": tidy(_value(same) / quantity)}
                life = self._life_ending(expires)
                rows.append(Stock(site=site, material=material, arrives=arrives, **amounts, **life))
        return tuple(rows)

    def _times(self, lot: _Lot) -> tuple[float, datetime | None]:
        """The hour at which the lot expires, and when it is released if that is still to come."""
        grid = self.calendar
        return round(lot.expires, 6), grid.moment(lot.released) if lot.released > grid.now + INSTANT else None

    def _life_ending(self, hour: float) -> dict[str, Any]:
        """As cells of a stock row. The label keeps apart the lots that expire on one day."""
        if hour == math.inf:
            return {}
        midnight = 24 * (math.ceil(hour / 24) - 1)
        day, expiry_hour = self.calendar.moment(midnight).date(), round(hour - midnight, 6)
        return {"expires": day, "expiry_hour": expiry_hour, "lot": f"good until hour {expiry_hour}"}

    def _at(self, hour: float, step: int, happen: Callable[[float], None]) -> None:
        heapq.heappush(self._events, (round(hour, 6), step, next(self._sequence), happen))

    def _life(self, material: str) -> float:
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def _end_of(self, day: date, hour: float = 24) -> float:
        return self.hour(datetime.combine(day, time())) + hour

    def _open(self, since: float) -> None:
        """A receipt with no expiry date was sent by the quickest lane."""
        lanes_in = grouped(self.case.lanes, lambda lane: (lane.destination, lane.material))
        for row in self.case.stock:
            place, arrives = (row.site, row.material), self.hour(row.arrives)
            sent = max(since, arrives - 24 * min((lane.lead_days for lane in lanes_in[place]), default=0))
            expires = sent + self._life(row.material)
            if row.expires:
                expires = self._end_of(row.expires, row.expiry_hour)
            self._lots[place].append(_Lot(row.quantity, row.unit_cost, arrives, arrives, expires))

    def _receive(self, site: str, material: str, lot: _Lot) -> None:
        if self.sites[site].own and not self.storage(site, material).on_demand:
            self._lots[site, material].append(lot)

    def _take(self, site: str, material: str, quantity: float, hour: float, until: float) -> list[_Lot]:
        """From the lots that are released by `hour` and good `until` then."""
        if site not in self.sites or not self.sites[site].own or self.storage(site, material).on_demand:
            return [_Lot(quantity, 0.0, hour, hour, hour + self._life(material))]
        lots, taken = self._lots[site, material], []
        lots[:] = [lot for lot in lots if lot.quantity > TOLERANCE and lot.expires >= hour - INSTANT]
        for lot in sorted(lots, key=lambda lot: lot.expires):
            if quantity > TOLERANCE and lot.released <= hour + INSTANT and lot.expires >= until - INSTANT:
                taken.append(replace(lot, quantity=min(lot.quantity, quantity)))
                lot.quantity -= taken[-1].quantity
                quantity -= taken[-1].quantity
        return taken

    def _send(self, order: Order, hour: float) -> None:
        arrives, material = self.hour(order.end), order.material
        lane = self._lanes.get((order.origin, order.destination, material))
        until = max(self.hour(order.expires), arrives + 24 * (lane.min_life_days if lane else 0))
        lots = self._take(order.origin, material, order.quantity, hour, until)
        if order.kind == "deliver":
            self.delivered.append(order.model_copy(update={"quantity": sum(lot.quantity for lot in lots)}))
            return
        tested = 24 * self.materials[material].qc_days if order.kind == "buy" and order.origin else 0.0
        cost = self._added_cost(order)
        for lot in lots:
            arrived = _Lot(lot.quantity, lot.unit_cost + cost, arrives, arrives + tested, lot.expires)
            self._receive(order.destination, material, arrived)

    def _added_cost(self, order: Order) -> float:
        """Per unit: the price paid outside, the freight and the duty."""
        key, grid = (order.origin, order.destination, order.material), self.calendar
        if key not in self._lanes:
            return self._contract_costs.get(key, 0.0)
        period = grid.period(grid.first_ending_from(grid.hour(order.end)))
        terms = self._trade.terms_on(*key, order.end.date(), period)
        paid = terms.duty + (terms.low if order.kind == "buy" else 0.0) if terms else 0.0
        return paid + self._lanes[key].freight_cost

    def _make(self, batch: Made, hour: float) -> None:
        """The main output bears all the cost."""
        step, cost = batch.step, batch.step.batch_cost
        for use in self.uses(step.site, step.line, step.task, batch.mode):
            used = use.fixed + use.per_unit * step.batch_size
            cost += used * self._bulk_costs.get((step.site, use.resource), 0.0)
        for material, ratio in self.inputs[step.task].items():
            cost += _value(self._take(step.site, material, ratio * step.batch_size, hour, hour))
        for material, ratio in self.outputs[step.task].items():
            quantity, released = ratio * batch.size, batch.end + 24 * self.materials[material].qc_days
            unit_cost = cost / quantity if quantity and material == self.main_output(step.task) else 0.0
            lot = _Lot(quantity, unit_cost, batch.end, released, batch.end + self._life(material))
            self._receive(step.site, material, lot)

    def _scrap_overflow(self, interval: int, hour: float) -> None:
        for (site, material), lots in self._lots.items():
            held = [lot for lot in lots if lot.arrives <= hour + INSTANT < lot.expires]
            excess = sum(lot.quantity for lot in held) - self._limits.capacity(site, material, interval)
            for lot in sorted(held, key=lambda lot: lot.expires):
                scrapped = max(0.0, min(lot.quantity, excess))
                lot.quantity -= scrapped
                excess -= scrapped

    def _count(self, rows: list[StockCount], hour: float) -> None:
        """The counted goods take the place of those on the books, in quarantine too, at their mean cost."""
        site, material = rows[0].site, rows[0].material
        lots = [lot for lot in self._lots[site, material] if lot.expires >= hour - INSTANT]
        booked = [lot for lot in lots if lot.arrives <= hour + INSTANT]
        unit_cost = _value(booked) / (sum(lot.quantity for lot in booked) or 1.0)
        counted = [lot for lot in lots if lot.arrives > hour + INSTANT]
        undated = sum(row.quantity for row in rows if not row.expires)
        for lot in sorted(booked, key=lambda lot: (lot.expires, lot.released), reverse=True):
            counted.append(replace(lot, quantity=min(lot.quantity, undated)))
            undated -= counted[-1].quantity
        freshest = max((lot.expires for lot in booked), default=hour + self._life(material))
        found = [(self._end_of(row.expires), row.quantity) for row in rows if row.expires]
        for expires, quantity in (*found, (freshest, undated)):
            counted.append(_Lot(quantity, unit_cost, hour, hour, expires))
        self._lots[site, material] = counted


def _value(lots: Iterable[_Lot]) -> float:
    return sum(lot.quantity * lot.unit_cost for lot in lots)
