"""The orders, gone through by the clock and posted to each site's income statement."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from operator import itemgetter
from typing import Any, NamedTuple

from cascade_planning.audit.dated.money.inventory import Inventory, SitePeriod, Value
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.dated_terms import Band, DatedTerms, LaneKey
from cascade_schemas.enterprise import EnterprisePlan, WriteOff
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock

STEPS = {
    name: rank
    for rank, name in enumerate(("opening", "receipt", "buy", "move", "deliver", "make", "write_off"))
}
"""The order of what happens at one instant."""
TradeKey = tuple[LaneKey, int, Band | None]
"""A lane, a period, and the band that held. It is None for goods that move at cost."""


class _Event(NamedTuple):
    second: int
    step: int
    action: Callable[..., None]
    arguments: tuple[Any, ...]


class _Batch(NamedTuple):
    site: str
    inputs: list[tuple[str, float]]
    outputs: list[tuple[str, float]]
    product: str
    cost: float
    changeover: float
    """Its share of its campaign's."""


@dataclass
class Traded:
    """What arrived on a lane in a period, while one band held."""

    quantity: float = 0.0
    invoiced: float = 0.0
    duty: float = 0.0
    days: set[date] = field(default_factory=set)
    refundable_quantity: float = 0.0
    refundable_duty: float = 0.0


class Postings:
    """Run on creation. Stock is valued by counting it as each period ends."""

    def __init__(self, facts: DatedFacts, plan: EnterprisePlan, entity_of: dict[str, str]) -> None:
        self._facts, self._plan, self._entity_of = facts, plan, entity_of
        self._terms, self._inventory = DatedTerms(facts), Inventory(facts)
        self._priced = {(row.origin, row.destination, row.material) for row in facts.case.prices}
        self._prices = {
            ((row.origin, row.destination, row.material), row.period): row.price
            for row in plan.transfer_prices
        }
        self._bulk = {
            (row.site, row.resource): row.cost for row in facts.case.resources if row.kind == "bulk"
        }
        self._now = round(facts.now * 3600)
        self.entries: defaultdict[tuple[str, int, str], float] = defaultdict(float)
        """By site, period and heading."""
        self.outside_sales: defaultdict[tuple[str, int], float] = defaultdict(float)
        """By entity and period."""
        self.traded: defaultdict[TradeKey, Traded] = defaultdict(Traded)
        self.held_margins: dict[int, dict[SitePeriod, float]] = {}
        """At each period's end, the margins inside the group's goods."""
        self._period = facts.periods[0]
        self._run()

    def _run(self) -> None:
        facts = self._facts
        # The sort is stable, so events of one instant and step keep the order of their tables.
        events = sorted(self._events(), key=itemgetter(0, 1))
        events.reverse()
        opening, opens = self._inventory.count(), self._now
        for period in facts.periods:
            self._period = period
            closes = round(3600 * facts.end(min(facts.horizon, period * facts.settings.intervals_per_period)))
            while events and events[-1].second <= closes:
                event = events.pop()
                event.action(event.second, *event.arguments)
            closing, holding, held = self._inventory.count(), self._inventory.holding_costs(closes), Value()
            for site in facts.case.own_sites():
                self._post(site, "inventory_value", closing[site].cost)
                self._post(site, "stock_change", closing[site].cost - opening[site].cost)
                self._post(site, "holding", holding[site])
                self._post(site, "depreciation", facts.sites[site].depreciation)
                held.add(closing[site])
            self._post_downtime(opens, closes)
            self.held_margins[period] = held.margins
            opening, opens = closing, closes

    def _post(self, site: str, heading: str, money: float) -> None:
        if site in self._facts.own:
            self.entries[site, self._period, heading] += money

    def _second(self, moment: datetime | None) -> int:
        return round(3600 * self._facts.hour(moment))

    def _post_downtime(self, opens: int, closes: int) -> None:
        """Work that can still be moved starts no sooner than the present."""
        for row in self._facts.case.downtime:
            if row.cost:
                start = self._second(row.start)
                if start < self._now <= self._second(row.latest_start or row.start):
                    start = self._now
                if opens <= start < closes:
                    self._post(row.site, "downtime", row.cost)

    def _events(self) -> Iterator[_Event]:
        for number, row in enumerate(sorted(self._facts.case.stock, key=lambda row: row.expires or date.max)):
            if self._inventory.keeps(row.site, row.material):
                self._inventory.under_way["stock", number] = row.site, Value(row.quantity * row.unit_cost)
                second = max(self._now, self._second(row.arrives))
                yield _Event(second, STEPS["opening"], self._open, (("stock", number), row))
        changeovers = self._changeovers()
        for number, order in enumerate(self._plan.orders):
            if order.kind == "make":
                yield from self._campaign(number, order, changeovers[number])
            elif order.quantity > 0:
                start, end, step = self._second(order.start), self._second(order.end), STEPS[order.kind]
                yield _Event(start, step, self._leave, (number, order))
                yield _Event(
                    max(start, end), STEPS["receipt"] if end > start else step, self._arrive, (number, order)
                )
        for lost in self._plan.write_offs:
            yield _Event(self._second(lost.time), STEPS["write_off"], self._write_off, (lost,))

    def _changeovers(self) -> dict[int, float]:
        facts, costs = self._facts, {}
        last_task = {(row.site, row.line): row.last_task for row in facts.case.lines}
        campaigns = [
            (number, order) for number, order in enumerate(self._plan.orders) if order.kind == "make"
        ]
        for number, order in sorted(campaigns, key=lambda campaign: campaign[1].start):
            line = order.origin, order.line
            change = facts.changeovers.get((*line, last_task.get(line, ""), order.task))
            costs[number] = change.cost if change else 0.0
            last_task[line] = order.task
        return costs

    def _campaign(self, number: int, order: Order, changeover: float) -> Iterator[_Event]:
        facts, site = self._facts, order.origin
        spec = facts.spec(site, order.line, order.task, order.mode)
        if spec is None or not order.batches:
            return
        needs = facts.needs(site, order.line, order.task, order.mode, spec.batch_size)
        recipe = [(material, ratio * spec.batch_size) for material, ratio in facts.recipes[order.task]]
        batch = _Batch(
            site,
            inputs=[(material, -amount) for material, amount in recipe if amount < 0],
            outputs=[(material, amount * spec.yield_rate) for material, amount in recipe if amount > 0],
            product=facts.main_output(order.task),
            cost=spec.batch_cost
            + sum(self._bulk.get((site, name), 0) * used for name, used in needs.items()),
            changeover=changeover / order.batches,
        )
        first = self._second(order.start)
        yield _Event(first, STEPS["make"], self._change_over, (number, site, changeover))
        for count in range(order.batches):
            hours = count * spec.cycle_hours
            start = first + round(hours * 3600)
            end = first + round((hours + (spec.processing_hours or spec.cycle_hours)) * 3600)
            yield _Event(start, STEPS["make"], self._start_batch, ((number, count), batch))
            yield _Event(
                end, STEPS["receipt" if end > start else "make"], self._end_batch, ((number, count), batch)
            )

    def _open(self, second: int, key: object, row: Stock) -> None:
        self._inventory.put(
            second, row.site, row.material, row.quantity, self._inventory.under_way.pop(key)[1]
        )

    def _change_over(self, _: int, number: int, site: str, cost: float) -> None:
        if cost:
            self._post(site, "changeovers", cost)
            self._inventory.under_way[number] = site, Value(cost)

    def _start_batch(self, second: int, key: tuple[int, int], batch: _Batch) -> None:
        value = Value(batch.changeover)
        if batch.changeover:
            self._inventory.under_way[key[0]][1].cost -= batch.changeover
        for material, quantity in batch.inputs:
            value.add(self._inventory.take(second, batch.site, material, quantity))
        self._inventory.under_way[key] = batch.site, value

    def _end_batch(self, second: int, key: tuple[int, int], batch: _Batch) -> None:
        _, value = self._inventory.under_way.pop(key)
        value.cost += batch.cost
        self._post(batch.site, "batch_costs", batch.cost)
        for material, quantity in batch.outputs:
            self._inventory.put(
                second, batch.site, material, quantity, value if material == batch.product else Value()
            )

    def _write_off(self, second: int, row: WriteOff) -> None:
        self._inventory.take(second, row.site, row.material, row.quantity)
        self._post(row.site, "write_offs", row.quantity * self._facts.materials[row.material].disposal_cost)

    def _leave(self, second: int, number: int, order: Order) -> None:
        value = self._inventory.take(second, order.origin, order.material, order.quantity)
        self._inventory.under_way[number] = order.origin, value

    def _arrive(self, second: int, number: int, order: Order) -> None:
        facts, (_, value) = self._facts, self._inventory.under_way.pop(number)
        if order.origin == order.destination:
            self._sell(order, order.quantity * facts.materials[order.material].price)
            return
        if order.origin:
            self._trade(order, value)
        else:
            value.cost = order.quantity * facts.contracts[order.destination, order.material].cost
            self._post(order.destination, "purchases", value.cost)
        self._inventory.put(second, order.destination, order.material, order.quantity, value)

    def _sell(self, order: Order, money: float) -> None:
        self._post(order.origin, "sales", money)
        entity = self._entity_of.get(order.origin)
        if entity and (order.origin == order.destination or entity != self._entity_of.get(order.destination)):
            self.outside_sales[entity, self._period] += money

    def _trade(self, order: Order, value: Value) -> None:
        """Post a shipment on both sides, and turn its value into the buyer's."""
        facts, lane = self._facts, (order.origin, order.destination, order.material)
        band, invoice = self._invoice(lane, order, value)
        duty = self._record(lane, band, order, invoice)
        freight = order.quantity * facts.lanes[lane].freight_cost
        if facts.sites[order.destination].kind == "waste":
            self._post(order.origin, "waste_fees", invoice)
        else:
            self._sell(order, invoice)
        payer = order.destination if order.destination in facts.own else order.origin
        self._post(order.destination, "purchases", invoice)
        self._post(payer, "freight", freight)
        self._post(payer, "duty", duty)
        entity = self._entity_of.get(order.origin)
        if entity and entity == self._entity_of.get(order.destination):
            # An entity's stock keeps its cost, whatever its sites charge each other.
            value.cost += freight + duty
            return
        if entity and invoice != value.cost:
            sale = order.origin, self._period
            value.margins[sale] = value.margins.get(sale, 0.0) + invoice - value.cost
        value.cost = invoice + freight + duty

    def _invoice(self, lane: LaneKey, order: Order, value: Value) -> tuple[Band | None, float]:
        """Only a transfer price is taken from the plan."""
        ours = order.origin in self._facts.own and order.destination in self._facts.own
        if ours and lane not in self._priced:
            return None, value.cost
        band = self._terms.band(lane, order.end.date(), self._period) or (0.0, 0.0)
        price = self._prices.get((lane, self._period), band[0]) if ours else band[0]
        return band, price * order.quantity

    def _record(self, lane: LaneKey, band: Band | None, order: Order, invoice: float) -> float:
        """Add a shipment to its lane's totals, and return its duty."""
        traded, day = self.traded[lane, self._period, band], order.end.date()
        traded.quantity += order.quantity
        traded.invoiced += invoice
        traded.days.add(day)
        row = self._terms.duty(lane, day)
        if row is None:
            return 0.0
        duty = row.rate * invoice + row.per_unit * order.quantity
        traded.duty += duty
        # A refund is worked out at the band's low edge.
        lowest = duty if band is None else (row.rate * band[0] + row.per_unit) * order.quantity
        if row.drawback and (lowest or (band is None and row.rate)):
            traded.refundable_quantity += order.quantity
            traded.refundable_duty += row.drawback * lowest
        return duty
