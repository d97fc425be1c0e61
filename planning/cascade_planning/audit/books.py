"""An enterprise plan's money, recomputed from its goods and prices."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from cascade_planning.audit.lots import Goods
from cascade_planning.audit.report import summed
from cascade_schemas.enterprise import Production
from cascade_schemas.rows import Duty, Price, TaxRate

Dated = TypeVar("Dated", Price, Duty, TaxRate)
LanePeriod = tuple[str, str, str, int]
COSTS = ("purchases", "freight", "duty", "waste_fees", "batch_costs", "holding", "write_offs", "depreciation")


class Books:
    def __init__(self, goods: Goods) -> None:
        self.goods = goods
        self.periods = range(self.period(goods.first), self.period(goods.horizon) + 1)
        self._prices: defaultdict[tuple[str, str, str], list[Price]] = defaultdict(list)
        for price in goods.case.prices:
            self._prices[price.origin, price.destination, price.material].append(price)
        self._duties: defaultdict[tuple[str, str], list[Duty]] = defaultdict(list)
        for duty in goods.case.duties:
            self._duties[duty.importer, duty.material].append(duty)
        self.lines: defaultdict[tuple[str, int, str], float] = defaultdict(float)
        self.carried: dict[LanePeriod, float] = summed(
            ((row.origin, row.destination, row.material, self.period(row.arrival_interval)), row.quantity)
            for row in goods.plan.shipments
        )
        self.duties: dict[LanePeriod, float] = {}
        self._book_trade()
        self._book_sites()
        self._close()

    def period(self, interval: int) -> int:
        return -(-interval // self.goods.settings.intervals_per_period)

    def first_day(self, period: int) -> date:
        return self.goods.day(self.goods.end((period - 1) * self.goods.settings.intervals_per_period))

    def band(self, key: LanePeriod) -> tuple[float, float]:
        row = self._in_force(self._prices[key[:3]], key[3])
        assert row is not None
        return row.low, row.low if row.high is None else row.high

    def batch_cost(self, made: Production) -> float:
        row = self.goods.line_tasks[made.site, made.line, made.task]
        slow = row.slow_cycle_hours or row.cycle_hours
        if slow == row.cycle_hours or row.slow_batch_cost is None or not made.batches:
            return made.batches * row.batch_cost
        slowness = (made.hours / made.batches - row.cycle_hours) / (slow - row.cycle_hours)
        return made.batches * ((1 - slowness) * row.batch_cost + slowness * row.slow_batch_cost)

    def total(self, heading: str) -> float:
        return sum(value for key, value in self.lines.items() if key[2] == heading)

    def _in_force(self, rows: Iterable[Dated], period: int) -> Dated | None:
        day = self.first_day(period)
        ordered = sorted(rows, key=lambda row: row.valid_from or date.min, reverse=True)
        return next((row for row in ordered if not row.valid_from or row.valid_from <= day), None)

    def _duty(self, key: LanePeriod, price: float) -> float:
        exporter, importer = (self.goods.sites[site].country for site in key[:2])
        for named in (exporter, "") if exporter != importer else ():
            rows = (row for row in self._duties[importer, key[2]] if row.exporter == named)
            if duty := self._in_force(rows, key[3]):
                return duty.rate * price + duty.per_unit
        return 0.0

    def _book_trade(self) -> None:
        goods = self.goods
        prices = {
            (p.origin, p.destination, p.material, p.period): p.price for p in goods.plan.transfer_prices
        }
        for key, quantity in self.carried.items():
            origin, destination, period = goods.sites[key[0]], goods.sites[key[1]], key[3]
            price = prices.get(key, self.band(key)[0])
            if origin.own:
                heading = "waste_fees" if destination.kind == "waste" else "sales"
                self.lines[origin.site, period, heading] += price * quantity
            if destination.own:
                self.lines[destination.site, period, "purchases"] += price * quantity
            payer = destination.site if destination.own else origin.site
            self.duties[key] = self._duty(key, price) * quantity
            self.lines[payer, period, "duty"] += self.duties[key]
            self.lines[payer, period, "freight"] += goods.lanes[key[:3]].freight_cost * quantity

    def _book_sites(self) -> None:
        goods = self.goods
        for made in goods.plan.production:
            self.lines[made.site, self.period(made.interval), "batch_costs"] += self.batch_cost(made)
        for use in goods.plan.lot_use:
            if use.purpose == "demand":
                price = goods.materials[use.material].price
                self.lines[use.site, self.period(use.interval), "sales"] += price * use.quantity
        for (site, material, interval), quantity in goods.stock.items():
            rate = goods.store(site, material).holding_cost * goods.days(interval)
            self.lines[site, self.period(interval), "holding"] += rate * quantity
        for (site, material, interval, _), quantity in goods.expired.items():
            self.lines[site, self.period(interval), "write_offs"] += (
                goods.materials[material].disposal_cost * quantity
            )

    def _close(self) -> None:
        for site in (site for site in self.goods.case.sites if site.own):
            rates = [row for row in self.goods.case.tax_rates if row.country == site.country]
            for period in self.periods:
                self.lines[site.site, period, "depreciation"] = site.depreciation
                costs = sum(self.lines[site.site, period, heading] for heading in COSTS)
                income = self.lines[site.site, period, "sales"] - costs
                rate = self._in_force(rates, period)
                assert rate is not None
                tax = rate.rate * income if income > 0 else 0.0
                for heading, value in (("income", income), ("tax", tax), ("profit", income - tax)):
                    self.lines[site.site, period, heading] = value
