"""Each site's income statement, in terms of the model's variables."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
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
        self._stock_entries: defaultdict[tuple[str, int], list[Entry]] = defaultdict(list)
        self._book_production(v)
        self._book_trade(v)
        self._book_stock(v)
        self._book_fixed_costs()
        if data.dated and v.taxable:
            self._value_stock(v)

    def income(self, sites: list[str], period: int) -> Term:
        """An entity's income before tax, with every cost counted when it is paid."""
        if (sites[0], period) not in self._incomes:
            entries = [entry for site in sites for entry in self.entries[site, period]]
            signed = (e if e.heading in GAINS else Entry(e.heading, -e.rate, e.variables) for e in entries)
            fixed = sum(sum(self.fixed_costs[site, period].values()) for site in sites)
            self._incomes[sites[0], period] = _sum_of(signed) - fixed
        return self._incomes[sites[0], period]

    def booked_income(self, sites: list[str], period: int) -> Term:
        """Under format 2, with the change in the stock at its standard cost, so that cost follows the sale.

        What is written off or thrown away stays on these books. So no goods save tax unless they are sold.
        """
        if not self._stock_entries:
            return self.income(sites, period)
        entries = [entry for site in sites for entry in self.entries[site, period]]
        signed = [e if e.heading in GAINS else Entry(e.heading, -e.rate, e.variables) for e in entries]
        signed += [entry for site in sites for entry in self._stock_entries[site, period]]
        fixed = sum(sum(self.fixed_costs[site, period].values()) for site in sites)
        return _sum_of(signed) - fixed + sum(self._revaluation(site, period) for site in sites)

    def outside_sales(self, sites: list[str], period: int) -> Term:
        """An entity's sales, less those from one of its sites to another."""
        sales = [entry for site in sites for entry in self.entries[site, period] if entry.heading == "sales"]
        internal = [entry for site in sites for entry in self._internal_sales[site, period]]
        return _sum_of(sales) - _sum_of(internal)

    def _book(self, site: str, period: int, heading: str, rate: float, variables: list[Term]) -> None:
        if rate and self._data.sites[site].own:
            self.entries[site, period].append(Entry(heading, rate, variables))

    def _book_production(self, v: "Variables") -> None:
        costs = {key: self._data.batch_cost(row) for key, row in self._data.line_tasks.items()}
        for key, batches in v.batches.items():
            row, period = self._data.line_tasks[key[:3]], self._data.grid.period(key.interval)
            self._book(key.site, period, "batch_costs", costs[key[:3]], [batches])
            if key[:3] in self._data.set_ups:
                self._book(
                    key.site, period, "batch_costs", self._data.set_ups[key[:3]].cost, [v.changeover(key)]
                )
            if key in v.slowing:
                self._book(key.site, period, "batch_costs", slowing_rate(row), [v.slowing[key]])

    def _book_trade(self, v: "Variables") -> None:
        data = self._data
        for key, by_terms in v.terms.items():
            payer = key.destination if data.sites[key.destination].own else key.origin
            for terms, sent in by_terms.items():
                self._book(payer, key.period, "freight", data.lanes[key[:3]].freight_cost, sent)
                self._book(payer, key.period, "duty", terms.duty, sent)
                at_cost = not data.trade.is_priced(*key[:3])
                self._book_invoice(key, self._value(key.origin, key.material) if at_cost else terms.low, sent)
            if key in v.markup:
                self._book(payer, key.period, "duty", v.band(key).duty_rate, [v.markup[key]])
                self._book_invoice(key, 1.0, [v.markup[key]])
        for key, claim in v.claim.items():
            self._book(key.destination, key.period, "drawback", v.band(TradeKey(*key[:4])).refund, [claim])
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
        days_held = cache(data.timing.days_held)
        for (site, material, interval, lot), inventory in v.inventory.items():
            if lot.expiry > interval:
                days = days_held((site, material), interval)
                heading, rate = "holding", data.storage(site, material).holding_cost * days
            else:
                heading, rate = "write_offs", data.materials[material].disposal_cost
            self._book(site, grid.period(interval), heading, rate, [inventory])

    def _value_stock(self, v: "Variables") -> None:
        data, period = self._data, self._data.grid.period

        def book(site: str, in_period: int, rate: float, variables: list[Term]) -> None:
            self._stock_entries[site, in_period].append(Entry("stock_change", rate, variables))

        gains = {key: self._value_added(row) for key, row in data.line_tasks.items()}
        for key, batches in v.batches.items():
            book(key.site, period(key.interval), gains[key[:3]], [batches])
        for trade, sent in v.traded.items():
            if data.sites[trade.destination].kind != "waste":
                book(trade.origin, trade.period, -self._value(trade.origin, trade.material), sent)
                book(trade.destination, trade.period, self._value(trade.destination, trade.material), sent)
        for key, sold in v.sold.items():
            book(key.site, period(key.interval), -self._value(key.site, key.material), [sold])

    def _value(self, site: str, material: str) -> float:
        return self._data.costs.book_value.get((site, material), 0.0)

    def _value_added(self, row: LineTask) -> float:
        data = self._data
        made = sum(self._value(row.site, m) * quantity for m, quantity in data.made_by(row).items())
        return made - row.batch_size * sum(
            self._value(row.site, m) * r for m, r in data.inputs[row.task].items()
        )

    def _revaluation(self, site: str, period: int) -> float:
        """The opening stock is on the books at its own cost, and not at the standard one."""
        if period != self._data.grid.periods[0]:
            return 0.0
        rows = (row for row in self._data.case.stock if row.site == site)
        return sum(row.quantity * (self._value(site, row.material) - row.unit_cost) for row in rows)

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
