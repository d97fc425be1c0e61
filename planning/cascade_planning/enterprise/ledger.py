"""Each site's income statement, in terms of the model's variables."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from cascade_planning.enterprise.data.keys import TradeKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.milp.model import linear
from cascade_planning.milp.rules import Term
from cascade_schemas.rows import LineTask

if TYPE_CHECKING:
    from cascade_planning.enterprise.variables import Variables

GAINS = ("sales", "drawback")
COSTS = ("purchases", "freight", "duty", "waste_fees", "batch_costs", "holding", "write_offs", "depreciation")


class Entry(NamedTuple):
    """A rate times the sum of some variables, under one heading of the income statement."""

    heading: str
    rate: float
    variables: list[Term]


def slowing_rate(row: LineTask) -> float:
    """The change in a batch's cost for each hour beyond the fastest cycle."""
    if row.slow_batch_cost is None or row.slow_cycle_hours is None or row.slow_cycle_hours == row.cycle_hours:
        return 0.0
    return (row.slow_batch_cost - row.batch_cost) / (row.slow_cycle_hours - row.cycle_hours)


class Ledger:
    """Entries by site and period. Shipments are booked when they arrive."""

    def __init__(self, data: EnterpriseData, v: "Variables") -> None:
        self._data = data
        self.entries: defaultdict[tuple[str, int], list[Entry]] = defaultdict(list)
        self.fixed_costs: defaultdict[tuple[str, int], dict[str, float]] = defaultdict(dict)
        """What no decision changes, by heading."""
        self._internal_sales: defaultdict[tuple[str, int], list[Entry]] = defaultdict(list)
        self._incomes: dict[tuple[str, int], Term] = {}
        self._book_production(v)
        self._book_trade(v)
        self._book_stock(v)
        self._book_fixed_costs()

    def income(self, sites: list[str], period: int) -> Term:
        """An entity's income before tax."""
        if (sites[0], period) not in self._incomes:
            entries = [entry for site in sites for entry in self.entries[site, period]]
            signed = (e if e.heading in GAINS else Entry(e.heading, -e.rate, e.variables) for e in entries)
            fixed = sum(sum(self.fixed_costs[site, period].values()) for site in sites)
            self._incomes[sites[0], period] = _sum_of(signed) - fixed
        return self._incomes[sites[0], period]

    def outside_sales(self, sites: list[str], period: int) -> Term:
        """An entity's sales, less those from one of its sites to another."""
        sales = [entry for site in sites for entry in self.entries[site, period] if entry.heading == "sales"]
        internal = [entry for site in sites for entry in self._internal_sales[site, period]]
        return _sum_of(sales) - _sum_of(internal)

    def _book(self, site: str, period: int, heading: str, rate: float, variables: list[Term]) -> None:
        if rate and self._data.sites[site].own:
            self.entries[site, period].append(Entry(heading, rate, variables))

    def _book_production(self, v: "Variables") -> None:
        for key, batches in v.batches.items():
            row, period = self._data.line_tasks[key[:3]], self._data.grid.period(key.interval)
            self._book(key.site, period, "batch_costs", row.batch_cost, [batches])
            if key in v.slowing:
                self._book(key.site, period, "batch_costs", slowing_rate(row), [v.slowing[key]])

    def _book_trade(self, v: "Variables") -> None:
        data = self._data
        for key, sent in v.traded.items():
            terms = data.trade.terms(*key)
            payer = key.destination if data.sites[key.destination].own else key.origin
            self._book(payer, key.period, "freight", data.lanes[key[:3]].freight_cost, sent)
            self._book(payer, key.period, "duty", terms.duty, sent)
            self._book_invoice(key, terms.low, sent)
            if key in v.markup:
                self._book(payer, key.period, "duty", terms.duty_rate, [v.markup[key]])
                self._book_invoice(key, 1.0, [v.markup[key]])
        for key, claim in v.claim.items():
            self._book(key.destination, key.period, "drawback", data.trade.terms(*key[:4]).refund, [claim])
        for key, sold in v.sold.items():
            price = data.materials[key.material].price
            self._book(key.site, data.grid.period(key.interval), "sales", price, [sold])

    def _book_invoice(self, key: TradeKey, rate: float, variables: list[Term]) -> None:
        destination, entity_of = self._data.sites[key.destination], self._data.trade.entity_of
        heading = "waste_fees" if destination.kind == "waste" else "sales"
        self._book(key.origin, key.period, heading, rate, variables)
        self._book(key.destination, key.period, "purchases", rate, variables)
        if destination.own and entity_of(key.origin) == entity_of(key.destination):
            self._internal_sales[key.origin, key.period].append(Entry("sales", rate, variables))

    def _book_stock(self, v: "Variables") -> None:
        data, grid = self._data, self._data.grid
        days = {interval: grid.days(interval) for interval in grid.intervals}
        for (site, material, interval, lot), inventory in v.inventory.items():
            if lot.expiry > interval:
                heading, rate = "holding", data.storage(site, material).holding_cost * days[interval]
            else:
                heading, rate = "write_offs", data.materials[material].disposal_cost
            self._book(site, grid.period(interval), heading, rate, [inventory])

    def _book_fixed_costs(self) -> None:
        data = self._data
        for site in data.case.own_sites():
            for period in data.grid.periods:
                self.fixed_costs[site, period] = {
                    "depreciation": data.sites[site].depreciation,
                    "write_offs": 0.0,
                }
        for (site, material, interval), lots in data.opening.items():
            expired = sum(quantity for lot, quantity in lots.items() if lot.expiry < interval)
            cost = expired * data.materials[material].disposal_cost
            self.fixed_costs[site, data.grid.period(interval)]["write_offs"] += cost


def _sum_of(entries: Iterable[Entry]) -> Term:
    """With one term for each variable, which keeps the longest rows of the model short."""
    rates: defaultdict[int, float] = defaultdict(float)
    variables = {}
    for entry in entries:
        for variable in entry.variables:
            rates[id(variable)] += entry.rate
            variables[id(variable)] = variable
    return linear(zip(rates.values(), variables.values(), strict=True))
