"""An enterprise's money, recomputed from its goods and prices."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import summed
from cascade_schemas.enterprise import Drawback, Production
from cascade_schemas.money_rows import Entity, FxRate
from cascade_schemas.rows import Duty, Price, TaxRate

Dated = TypeVar("Dated", Price, Duty, TaxRate, FxRate)
LanePeriod = tuple[str, str, str, int]
COSTS = ("purchases", "freight", "duty", "waste_fees", "batch_costs", "holding", "write_offs", "depreciation")


class Books:
    """They open empty. The plan's own are `of_the_plan`; the network audit books what really happens."""

    def __init__(self, goods: InventoryReplay) -> None:
        self.goods, self.period = goods, goods.period
        self.periods = range(self.period(goods.first), self.period(goods.horizon) + 1)
        self._prices: defaultdict[tuple[str, str, str], list[Price]] = defaultdict(list)
        for price in goods.case.prices:
            self._prices[price.origin, price.destination, price.material].append(price)
        self._duties: defaultdict[tuple[str, str], list[Duty]] = defaultdict(list)
        for duty in goods.case.duties:
            self._duties[duty.importer, duty.material].append(duty)
        self._bands: dict[LanePeriod, tuple[float, float]] = {}
        self.entities: defaultdict[str, list[str]] = defaultdict(list)
        for site in (site for site in goods.case.sites if site.own):
            self.entities[site.entity or site.site].append(site.site)
        self.lines: defaultdict[tuple[str, int, str], float] = defaultdict(float)
        self.taxes: dict[tuple[str, int, str], float] = {}
        self.outside_sales: defaultdict[tuple[str, int], float] = defaultdict(float)
        """By entity and period."""
        self.carried: dict[LanePeriod, float] = {}
        self.duties: dict[LanePeriod, float] = {}

    @classmethod
    def of_the_plan(cls, goods: InventoryReplay, after: int = 0) -> "Books":
        """With what is made, sold and held at our sites `after` that interval. Trade is yet to be booked."""
        books, plan = cls(goods), goods.plan
        for made in (made for made in plan.production if made.interval > after):
            books.book(made.site, made.interval, "batch_costs", books.batch_cost(made))
        for use in (use for use in plan.lot_use if use.purpose == "demand" and use.interval > after):
            books.sell(use.site, use.material, use.interval, use.quantity)
        for (site, material, interval), quantity in goods.stock.items():
            rate = goods.store(site, material).holding_cost * goods.days(interval) * (interval > after)
            books.book(site, interval, "holding", rate * quantity)
        for (site, material, interval, _), quantity in goods.expired.items():
            rate = goods.materials[material].disposal_cost * (interval > after)
            books.book(site, interval, "write_offs", rate * quantity)
        for claim in plan.drawbacks:
            books.lines[claim.destination, claim.period, "drawback"] += books.refund(claim)
        return books

    def book(self, site: str, interval: int, heading: str, money: float) -> None:
        self.lines[site, self.period(interval), heading] += money

    def sell(self, site: str, material: str, interval: int, quantity: float) -> None:
        self.book(site, interval, "sales", money := self.goods.materials[material].price * quantity)
        self.outside_sales[self.goods.sites[site].entity or site, self.period(interval)] += money

    def band(self, key: LanePeriod) -> tuple[float, float]:
        if key not in self._bands:
            self._bands[key] = self._band(key)
        return self._bands[key]

    def _band(self, key: LanePeriod) -> tuple[float, float]:
        row = self._in_force(self._prices[key[:3]], key[3])
        assert row is not None
        rates = (
            fx
            for fx in self.goods.case.fx_rates
            if fx.currency == row.currency != self.goods.settings.currency
        )
        rate = fx.rate if (fx := self._in_force(rates, key[3])) else 1.0
        return row.low / rate, (row.low if row.high is None else row.high) / rate

    def batch_cost(self, made: Production) -> float:
        row = self.goods.line_tasks[made.site, made.line, made.task]
        slow = row.slow_cycle_hours or row.cycle_hours
        if slow == row.cycle_hours or row.slow_batch_cost is None or not made.batches:
            return made.batches * row.batch_cost
        slowness = (made.hours / made.batches - row.cycle_hours) / (slow - row.cycle_hours)
        return made.batches * ((1 - slowness) * row.batch_cost + slowness * row.slow_batch_cost)

    def refund(self, claim: Drawback) -> float:
        key = claim.origin, claim.destination, claim.material, claim.import_period
        duty = self._duty(key)
        return (
            claim.quantity * duty.drawback * (duty.rate * self.band(key)[0] + duty.per_unit) if duty else 0.0
        )

    def rules(self, entity: str) -> Entity:
        return next((row for row in self.goods.case.entities if row.entity == entity), Entity(entity=entity))

    def total(self, heading: str, discounted: bool = False) -> float:
        by_period = summed((key[1], value) for key, value in self.lines.items() if key[2] == heading)
        return sum(value * (self.goods.worth_now(p) if discounted else 1) for p, value in by_period.items())

    def close(self, trade: Iterable[tuple[tuple[str, str, str], int, float]]) -> "Books":
        """`trade` is each lane, interval of arrival and quantity. The plan's prices apply."""
        self.carried = summed(((*lane, self.period(interval)), sent) for lane, interval, sent in trade)
        prices = {
            (p.origin, p.destination, p.material, p.period): p.price for p in self.goods.plan.transfer_prices
        }
        for key, quantity in self.carried.items():
            self._book_trade(key, quantity, prices.get(key, self.band(key)[0]))
        for entity, sites in self.entities.items():
            self._tax(self.rules(entity), sites)
        return self

    def _in_force(self, rows: Iterable[Dated], period: int) -> Dated | None:
        day = self.goods.first_day(period)
        ordered = sorted(rows, key=lambda row: row.valid_from or date.min, reverse=True)
        return next((row for row in ordered if not row.valid_from or row.valid_from <= day), None)

    def _duty(self, key: LanePeriod) -> Duty | None:
        exporter, importer = (self.goods.sites[site].country for site in key[:2])
        for named in (exporter, "") if exporter != importer else ():
            rows = (row for row in self._duties[importer, key[2]] if row.exporter == named)
            if duty := self._in_force(rows, key[3]):
                return duty
        return None

    def _book_trade(self, key: LanePeriod, quantity: float, price: float) -> None:
        origin, destination, period = self.goods.sites[key[0]], self.goods.sites[key[1]], key[3]
        if origin.own:
            heading = "waste_fees" if destination.kind == "waste" else "sales"
            self.lines[origin.site, period, heading] += price * quantity
            if heading == "sales" and destination.site not in self.entities[origin.entity or origin.site]:
                self.outside_sales[origin.entity or origin.site, period] += price * quantity
        if destination.own:
            self.lines[destination.site, period, "purchases"] += price * quantity
        payer, duty = destination.site if destination.own else origin.site, self._duty(key)
        self.duties[key] = (duty.rate * price + duty.per_unit) * quantity if duty else 0.0
        self.lines[payer, period, "duty"] += self.duties[key]
        self.lines[payer, period, "freight"] += self.goods.lanes[key[:3]].freight_cost * quantity

    def _tax(self, entity: Entity, sites: list[str]) -> None:
        country = self.goods.sites[sites[0]].country
        rates, losses = (
            [row for row in self.goods.case.tax_rates if row.country == country],
            entity.opening_losses,
        )
        for period in self.periods:
            incomes = {site: self._income(site, period) for site in sites}
            rate, income = self._in_force(rates, period), sum(incomes.values())
            assert rate is not None
            relief = min(losses, income) if entity.carry_losses else min(0.0, income)
            losses, tax = (losses - relief) * entity.carry_losses, rate.rate * (income - relief)
            found = {"income": income, "taxable": income - relief, "losses_carried": losses, "tax": tax}
            self.taxes |= {(entity.entity, period, name): value for name, value in found.items()}
            for site, own in incomes.items():
                share = tax * own / sum(i for i in incomes.values() if i > 0) if own > 0 else 0.0
                for heading, value in (("income", own), ("tax", share), ("profit", own - share)):
                    self.lines[site, period, heading] = value

    def _income(self, site: str, period: int) -> float:
        self.lines[site, period, "depreciation"] = self.goods.sites[site].depreciation
        costs = sum(self.lines[site, period, heading] for heading in COSTS)
        return self.lines[site, period, "sales"] + self.lines[site, period, "drawback"] - costs
