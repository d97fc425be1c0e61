"""The orders as parcels of goods that change hands, and the money that no transfer price affects."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.enterprise.data.trade import Terms
from cascade_schemas.enterprise import WriteOff
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask

LaneKey = tuple[str, str, str]
OPENING, RECEIPT, BUY, MOVE, DELIVER, BATCH, WRITE_OFF = range(7)
"""The order of what happens at one instant."""
PHASES = {"buy": BUY, "move": MOVE, "deliver": DELIVER}
NO_PARCEL = -1
"""By-products bear no cost."""


class Parcel(NamedTuple):
    """Goods with one cost: a shipment, a batch, a write-off or a row of opening stock."""

    source: str
    """The site that has them on its books until `term`."""
    keeper: str
    """The site that has them on its books from then on. Blank: they leave the group."""
    term: int | None
    """None if they do not change hands within the plan."""
    added: float = 0.0
    """What they cost besides the goods that go into them and what is paid on a lane."""


class Movement(NamedTuple):
    """Goods that go into a store, or out of it if the quantity is negative."""

    second: int
    phase: int
    sequence: int
    store: tuple[str, str]
    quantity: float
    parcel: int


class DealKey(NamedTuple):
    """A lane, a period, and the price and duty of a part of it."""

    origin: str
    destination: str
    material: str
    term: int
    terms: Terms
    at_cost: bool


@dataclass(slots=True)
class Deal:
    """The shipments that arrive under one `DealKey`."""

    parcels: list[int] = field(default_factory=list)
    quantities: list[float] = field(default_factory=list)
    days: list[date] = field(default_factory=list)


class Journal:
    """All that happens within the horizon, in the terms of the books."""

    def __init__(self, chart: Chart, orders: Sequence[Order], write_offs: Iterable[WriteOff]) -> None:
        self._chart = chart
        self.parcels: list[Parcel] = []
        self.movements: list[Movement] = []
        self.deals: defaultdict[DealKey, Deal] = defaultdict(Deal)
        self.fixed: defaultdict[tuple[str, int], float] = defaultdict(float)
        """By heading and cell."""
        self.opening_value = dict.fromkeys(chart.sites, 0.0)
        self._contractors = {row.identity(): row.cost for row in chart.case.outsourcing}
        self._bulk = {row.identity(): row.cost for row in chart.case.resources if row.kind == "bulk"}
        self._changes: dict[LaneKey, list[date]] = {}
        self._stretches: dict[tuple[LaneKey, int, int], Deal] = {}
        self._open()
        changeovers = self._changeovers(orders)
        for index, order in enumerate(orders):
            if order.kind == "make":
                self._make(order, changeovers.get(index, 0.0))
            elif order.quantity > 0:
                self._send(order)
        for row in write_offs:
            self._write_off(row)
        self._book_overheads()
        self.movements.sort()

    def _book(self, heading: str, site: str, term: int | None, money: float) -> None:
        if money and term is not None and site in self._chart.sites:
            self.fixed[heading, self._chart.cell(site, term)] += money

    def _move(self, second: int, phase: int, store: tuple[str, str], quantity: float, parcel: int) -> None:
        if (
            second <= self._chart.ends[-1]
            and store[0] in self._chart.sites
            and store not in self._chart.on_demand
        ):
            self.movements.append(Movement(second, phase, len(self.movements), store, quantity, parcel))

    def _parcel(self, source: str, store: tuple[str, str] | None, term: int | None, added: float = 0) -> int:
        keeper = store[0] if store and self._chart.stocks(*store) else ""
        self.parcels.append(Parcel(source if source in self._chart.sites else "", keeper, term, added))
        return len(self.parcels) - 1

    def _open(self) -> None:
        chart = self._chart
        # The lot that expires first is used first, so its cost goes first too.
        for row in sorted(chart.case.stock, key=lambda row: row.expires or date.max):
            if chart.stocks(row.site, row.material):
                value = row.quantity * row.unit_cost
                self.opening_value[row.site] += value
                second = max(chart.now, chart.second(row.arrives)) if row.arrives else chart.now
                parcel = self._parcel("", None, None, value)
                self._move(second, OPENING, (row.site, row.material), row.quantity, parcel)

    def _send(self, order: Order) -> None:
        chart, quantity = self._chart, order.quantity
        start, end, phase = chart.second(order.start), chart.second(order.end), PHASES[order.kind]
        term, store = chart.term(end), (order.destination, order.material)
        if order.origin == order.destination:
            parcel = self._parcel(order.origin, None, term)
            self._book("sales", order.origin, term, quantity * chart.lookup.materials[order.material].price)
        elif not order.origin:
            cost = quantity * self._contractors[store]
            parcel = self._parcel("", store, term, cost)
            self._book("purchases", order.destination, term, cost)
        else:
            parcel = self._parcel(order.origin, store, term)
            if term is not None:
                self._add_to_deal(order, term, parcel)
        self._move(start, phase, (order.origin, order.material), -quantity, parcel)
        if order.origin != order.destination:
            self._move(end, RECEIPT if end > start else phase, store, quantity, parcel)

    def _deal(self, lane: LaneKey, term: int, day: date) -> Deal:
        """A lane's terms are looked up once for each stretch of days on which they stay the same."""
        chart = self._chart
        if lane not in self._changes:
            self._changes[lane] = sorted(chart.trade.change_days(*lane))
        stretch = lane, term, bisect_right(self._changes[lane], day)
        if stretch not in self._stretches:
            # Goods that arrive when no price holds are booked at nothing, and the audit refuses the plan.
            terms = chart.trade.terms_on(*lane, day, chart.periods[term]) or Terms(0.0, 0.0)
            at_cost = lane not in chart.priced and lane[0] in chart.sites and lane[1] in chart.sites
            self._stretches[stretch] = self.deals[DealKey(*lane, term, terms, at_cost)]
        return self._stretches[stretch]

    def _add_to_deal(self, order: Order, term: int, parcel: int) -> None:
        day = order.end.date()
        deal = self._deal((order.origin, order.destination, order.material), term, day)
        deal.parcels.append(parcel)
        deal.quantities.append(order.quantity)
        deal.days.append(day)

    def _changeovers(self, orders: Sequence[Order]) -> dict[int, float]:
        """The cost of setting up for each `make` order, by its place in the table."""
        case = self._chart.case
        prices = {row.identity(): row.cost for row in case.changeovers if row.from_task != row.to_task}
        set_up = {(row.site, row.line): row.last_task for row in case.lines}
        campaigns = sorted((order.start, index) for index, order in enumerate(orders) if order.kind == "make")
        costs = {}
        for line, run in grouped(campaigns, lambda c: (orders[c[1]].origin, orders[c[1]].line)).items():
            before = set_up.get(line, "")
            for _, index in run:
                costs[index] = prices.get((*line, before, orders[index].task), 0.0)
                before = orders[index].task
        return costs

    def _make(self, order: Order, changeover: float) -> None:
        chart, lookup, site = self._chart, self._chart.lookup, order.origin
        way = lookup.ways[site, order.line, order.task, order.mode]
        first, batches = chart.second(order.start), order.batches or 0
        cost, outputs, main = (
            self._batch_cost(way, order.mode),
            lookup.made_by(way),
            lookup.main_output(way.task),
        )
        # A changeover is work in progress until the campaign's batches, which share it, have ended.
        self._book("changeovers", site, chart.term(first), changeover)
        self._book("stock_change", site, chart.term(first), changeover)
        inputs = [((site, name), -ratio * way.batch_size) for name, ratio in lookup.inputs[way.task].items()]
        keeper, ended = site if main and chart.stocks(site, main) else "", Counter[int | None]()
        for batch in range(batches):
            hour = batch * way.cycle_hours
            start = first + round(hour * 3600)
            end = first + round((hour + (way.processing_hours or way.cycle_hours)) * 3600)
            term, parcel = chart.term(end), len(self.parcels)
            self.parcels.append(Parcel(site, keeper, term, cost + changeover / batches))
            ended[term] += 1
            for store, quantity in inputs:
                self._move(start, BATCH, store, quantity, parcel)
            for material, quantity in outputs.items():
                bearer = parcel if material == main else NO_PARCEL
                self._move(end, RECEIPT if end > start else BATCH, (site, material), quantity, bearer)
        for term, count in ended.items():
            self._book("batch_costs", site, term, count * cost)
            self._book("stock_change", site, term, -count * changeover / batches)

    def _batch_cost(self, way: LineTask, mode: str) -> float:
        uses = self._chart.lookup.uses(way.site, way.line, way.task, mode) if self._bulk else []
        return way.batch_cost + sum(
            self._bulk.get((way.site, use.resource), 0.0) * (use.fixed + use.per_unit * way.batch_size)
            for use in uses
        )

    def _write_off(self, row: WriteOff) -> None:
        chart = self._chart
        second = chart.second(row.time or chart.grid.moment(chart.grid.end(row.interval)))
        term = chart.term(second)
        parcel = self._parcel(row.site, None, term)
        self._move(second, WRITE_OFF, (row.site, row.material), -row.quantity, parcel)
        disposal = row.quantity * chart.lookup.materials[row.material].disposal_cost
        self._book("write_offs", row.site, term, disposal)

    def _book_overheads(self) -> None:
        chart = self._chart
        for site in chart.sites:
            for term in range(len(chart.periods)):
                self._book("depreciation", site, term, chart.lookup.sites[site].depreciation)
        for row in chart.case.downtime:
            if chart.second(row.latest_start or row.start) >= chart.now:
                # Work that starts as a period opens is that period's.
                start = max(chart.now, chart.second(row.start))
                self._book("downtime", row.site, chart.term(start + 1), row.cost)
