"""An enterprise's money, booked again from its goods and prices."""

from collections import defaultdict
from collections.abc import Iterable

from cascade_planning.audit.enterprise.inventory import InventoryReplay, LaneKey
from cascade_planning.audit.enterprise.terms import LanePeriod, Terms
from cascade_planning.audit.report import summed
from cascade_schemas.enterprise import Drawback, Production
from cascade_schemas.money_rows import Entity

Trade = tuple[LaneKey, int, float]
"""A lane, an interval of arrival and a quantity."""
COSTS = ("purchases", "freight", "duty", "waste_fees", "batch_costs", "holding", "write_offs", "depreciation")


class Books:
    """Each site's income statements. They open empty, take entries, and are closed with the trade."""

    def __init__(self, replay: InventoryReplay) -> None:
        self.replay = replay
        self.terms = Terms(replay)
        self.entities: dict[str, list[str]] = {}
        """The own sites of each legal entity."""
        for site in replay.case.sites:
            if site.own:
                self.entities.setdefault(self._entity_of(site.site), []).append(site.site)
        self._tax_rules = {row.entity: row for row in replay.case.entities}
        self.entries: defaultdict[tuple[str, int, str], float] = defaultdict(float)
        """By site, period and heading."""
        self.taxes: dict[tuple[str, int, str], float] = {}
        """By entity, period and column of taxes.csv."""
        self.outside_sales: defaultdict[tuple[str, int], float] = defaultdict(float)
        """By entity and period."""
        self.traded: dict[LanePeriod, float] = {}
        self.duties: dict[LanePeriod, float] = {}

    def book(self, site: str, interval: int, heading: str, money: float) -> None:
        """Add to a heading of the site's statement for the interval's period."""
        self.entries[site, self.replay.period(interval), heading] += money

    def sell(self, site: str, material: str, interval: int, quantity: float) -> None:
        """Book a sale to the site's own customers."""
        money = self.replay.materials[material].price * quantity
        self.book(site, interval, "sales", money)
        self.outside_sales[self._entity_of(site), self.replay.period(interval)] += money

    def book_operations(self, after: int = 0) -> None:
        """Book what own sites make, sell and hold `after` that interval, and all the plan's drawback."""
        plan = self.replay.plan
        for row in plan.production:
            if row.interval > after:
                self.book(row.site, row.interval, "batch_costs", self.batch_cost(row))
        for use in plan.lot_use:
            if use.purpose == "demand" and use.interval > after:
                self.sell(use.site, use.material, use.interval, use.quantity)
        self._book_inventory(after)
        for claim in plan.drawbacks:
            self.entries[claim.destination, claim.period, "drawback"] += self.refund(claim)

    def close(self, trade: Iterable[Trade]) -> None:
        """Book the trade at the plan's prices, and work out each entity's income and tax."""
        period = self.replay.period
        self.traded = summed(((*lane, period(interval)), quantity) for lane, interval, quantity in trade)
        prices = {
            (row.origin, row.destination, row.material, row.period): row.price
            for row in self.replay.plan.transfer_prices
        }
        for key, quantity in self.traded.items():
            price = prices[key] if key in prices else self.terms.band(key)[0]
            self._book_trade(key, quantity, price)
        for entity, sites in self.entities.items():
            self._book_tax(self.tax_rules(entity), sites)

    def total(self, heading: str, discounted: bool = False) -> float:
        """A heading's sum over all sites and periods."""
        by_period = summed(
            (period, money) for (_, period, name), money in self.entries.items() if name == heading
        )
        if discounted:
            return sum(money * self.replay.discount_factor(period) for period, money in by_period.items())
        return sum(by_period.values())

    def turnover(self, site: str, period: int) -> float:
        """All the money that went through the site's statement: its sales and its costs."""
        return sum(self.entries.get((site, period, heading), 0.0) for heading in ("sales", *COSTS))

    def batch_cost(self, row: Production) -> float:
        """The cost of the batches, which is linear in their cycle between the fastest and the slowest."""
        task = self.replay.line_task(row)
        slow_cycle = task.slow_cycle_hours or task.cycle_hours
        if slow_cycle == task.cycle_hours or task.slow_batch_cost is None or not row.batches:
            return row.batches * task.batch_cost
        slowness = (row.hours / row.batches - task.cycle_hours) / (slow_cycle - task.cycle_hours)
        return row.batches * ((1 - slowness) * task.batch_cost + slowness * task.slow_batch_cost)

    def refund(self, claim: Drawback) -> float:
        """The duty that a claim recovers, at the lowest price of the period of import."""
        key = claim.origin, claim.destination, claim.material, claim.import_period
        duty = self.terms.duty(key)
        if duty is None:
            return 0.0
        lowest_price, _ = self.terms.band(key)
        return claim.quantity * duty.drawback * (duty.rate * lowest_price + duty.per_unit)

    def tax_rules(self, entity: str) -> Entity:
        """The entity's row in the case, or the defaults if it has none."""
        return self._tax_rules.get(entity) or Entity(entity=entity)

    def _entity_of(self, site: str) -> str:
        return self.replay.sites[site].entity or site

    def _book_inventory(self, after: int) -> None:
        replay = self.replay
        days = {interval: replay.days(interval) for interval in range(1, replay.horizon + 1)}
        for (site, material, interval), quantity in replay.stock.items():
            if interval > after:
                rate = replay.store(site, material).holding_cost * days[interval]
                self.book(site, interval, "holding", rate * quantity)
        for (site, material, interval, _), quantity in replay.expired.items():
            if interval > after:
                self.book(site, interval, "write_offs", replay.materials[material].disposal_cost * quantity)

    def _book_trade(self, key: LanePeriod, quantity: float, price: float) -> None:
        origin, destination, material, period = key
        buyer = self.replay.sites[destination]
        value = price * quantity
        if self.replay.sites[origin].own:
            if buyer.kind == "waste":
                self.entries[origin, period, "waste_fees"] += value
            else:
                self._book_sale(origin, destination, period, value)
        if buyer.own:
            self.entries[destination, period, "purchases"] += value

        duty = self.terms.duty(key)
        self.duties[key] = 0.0 if duty is None else (duty.rate * price + duty.per_unit) * quantity
        freight = self.replay.lanes[origin, destination, material].freight_cost * quantity
        payer = destination if buyer.own else origin
        self.entries[payer, period, "duty"] += self.duties[key]
        self.entries[payer, period, "freight"] += freight

    def _book_sale(self, seller: str, buyer: str, period: int, value: float) -> None:
        self.entries[seller, period, "sales"] += value
        entity = self._entity_of(seller)
        if buyer not in self.entities[entity]:
            self.outside_sales[entity, period] += value

    def _book_tax(self, entity: Entity, sites: list[str]) -> None:
        country = self.replay.sites[sites[0]].country
        losses = entity.opening_losses
        for period in self.replay.periods:
            incomes = {site: self._income(site, period) for site in sites}
            income = sum(incomes.values())
            # In a period with a loss the relief is negative, so that the taxable income is zero.
            if entity.carry_losses:
                relief = min(losses, income)
                losses -= relief
            else:
                relief = min(0.0, income)
                losses = 0.0
            taxable = income - relief
            tax = self.terms.tax_rate(country, period) * taxable
            columns = {"income": income, "taxable": taxable, "losses_carried": losses, "tax": tax}
            for column, money in columns.items():
                self.taxes[entity.entity, period, column] = money
            self._share_tax(period, tax, incomes)

    def _share_tax(self, period: int, tax: float, incomes: dict[str, float]) -> None:
        """Divide an entity's tax between its sites, in proportion to their positive incomes."""
        positive = sum(income for income in incomes.values() if income > 0)
        for site, income in incomes.items():
            share = tax * income / positive if income > 0 else 0.0
            self.entries[site, period, "income"] = income
            self.entries[site, period, "tax"] = share
            self.entries[site, period, "profit"] = income - share

    def _income(self, site: str, period: int) -> float:
        self.entries[site, period, "depreciation"] = self.replay.sites[site].depreciation
        costs = sum(self.entries[site, period, heading] for heading in COSTS)
        return self.entries[site, period, "sales"] + self.entries[site, period, "drawback"] - costs
