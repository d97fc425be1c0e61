"""Each site's income statements, and the margins inside the group's stock, in terms of the prices."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cascade_planning.enterprise.books.chart import COSTS, GAINS, Chart
from cascade_planning.enterprise.books.drawback import Claim, claims
from cascade_planning.enterprise.books.forms import Entries, Forms, constants, rolled_up, scaled
from cascade_planning.enterprise.books.journal import DealKey, Journal
from cascade_planning.enterprise.books.layers import first_in_first_out, holding_costs

LaneTerm = tuple[str, str, str, int]


class Ledger:
    """All of its amounts are `Forms`."""

    def __init__(self, chart: Chart, journal: Journal) -> None:
        self._chart, self._journal = chart, journal
        self.deals = list(journal.deals)
        self.quantities = np.array([sum(deal.quantities) for deal in journal.deals.values()])
        """By deal."""
        open_bands = sorted({key[:4] for key in self.deals if key.terms.high > key.terms.low})
        self.columns: dict[LaneTerm, int] = {key: column for column, key in enumerate(open_bands, 1)}
        """Of each price that is to be chosen."""
        self.width = len(self.columns) + 1
        self._freight = {row.identity(): row.freight_cost for row in chart.case.lanes}
        self.lines = self._fixed_lines()
        """By heading, and then by cell."""

        shares = first_in_first_out(journal)
        invoices, costs, values = self._cost_parcels(shares)
        self.invoices = self._by_deal(invoices)
        self.duties = scaled([key.terms.duty_rate for key in self.deals], self.invoices) + constants(
            self.quantities * [key.terms.duty_per_unit for key in self.deals], self.width
        )
        """By deal, like `invoices`."""
        self.claims: list[Claim] = claims(chart, self.deals, self.quantities)
        self.refunds = self._refunds()
        """By claim."""
        self.internal_sales = self._book_deals()
        """By cell: the sales to sites of the same entity."""
        self._book_stock(costs, values)
        self.income = sum(self.lines[name] for name in GAINS) - sum(self.lines[name] for name in COSTS)
        """By cell."""
        self.margins, self.releases, self.released = self._margins(shares, invoices - costs)
        """By cell, the margin on sales to affiliates. Then each cell and term in which some of that margin
        leaves the group with its goods, and how much does."""

    def _fixed_lines(self) -> dict[str, Forms]:
        money = {heading: np.zeros(self._chart.cells) for heading in (*GAINS, *COSTS)}
        money["holding"] = holding_costs(self._chart, self._journal)
        for (heading, cell), amount in self._journal.fixed.items():
            money[heading][cell] += amount
        return {heading: constants(amounts, self.width) for heading, amounts in money.items()}

    def _shipments(self) -> Iterator[tuple[DealKey, int, float]]:
        for key, deal in self._journal.deals.items():
            for parcel, quantity in zip(deal.parcels, deal.quantities, strict=True):
                yield key, parcel, quantity

    def _cost_parcels(self, shares: Forms) -> tuple[Forms, Forms, Forms]:
        """By parcel: its invoice, the cost of the goods that went into it, and its cost to its keeper."""
        parcels = self._journal.parcels
        added = [parcel.added for parcel in parcels]
        of_price, of_cost, at_cost = [0.0] * len(parcels), [1.0] * len(parcels), [0.0] * len(parcels)
        weights, entries = {key: self._kept_at(key) for key in self.deals}, Entries()
        for key, parcel, quantity in self._shipments():
            terms = key.terms
            entries.add(parcel, 0, quantity * terms.low)
            if terms.high > terms.low:
                entries.add(parcel, self.columns[key[:4]], quantity * (terms.high - terms.low))
            added[parcel] = quantity * (terms.duty_per_unit + self._freight[key[:3]])
            of_price[parcel], of_cost[parcel] = weights[key]
            at_cost[parcel] = key.at_cost
        priced = entries.array(len(parcels), self.width)
        direct = scaled(of_price, priced) + constants(added, self.width)
        values = rolled_up(scaled(of_cost, shares), direct)
        costs = shares @ values
        return priced + scaled(at_cost, costs), costs, values

    def _kept_at(self, key: DealKey) -> tuple[float, float]:
        """The parts of the price and of the sender's cost that make up the goods' cost to the buyer.

        An entity earns nothing by selling to itself, so there the price counts only for duty.
        """
        if key.at_cost:
            return 0.0, 1 + key.terms.duty_rate
        if self._chart.one_entity(key.origin, key.destination):
            return key.terms.duty_rate, 1.0
        return 1 + key.terms.duty_rate, 0.0

    def _by_deal(self, by_parcel: Forms) -> Forms:
        sums = Entries()
        for index, deal in enumerate(self._journal.deals.values()):
            for parcel in deal.parcels:
                sums.add(index, parcel)
        return sums.times(by_parcel, len(self.deals))

    def _refunds(self) -> Forms:
        """Duty is refunded as at the low edge of a band, so no price is raised for the refund's sake."""
        parts = Entries()
        for index, claim in enumerate(self.claims):
            imported = self.quantities[claim.deals].sum()
            for deal in claim.deals:
                parts.add(index, deal, self.deals[deal].terms.drawback * claim.quantity / imported)
        at_cost = np.array([key.at_cost for key in self.deals], dtype=float)
        at_low_edge = self.quantities * [key.terms.duty for key in self.deals] * (1 - at_cost)
        return parts.times(
            constants(at_low_edge, self.width) + scaled(at_cost, self.duties), len(self.claims)
        )

    def _book_deals(self) -> Forms:
        chart = self._chart
        entries: defaultdict[str, Entries] = defaultdict(Entries)
        for index, key in enumerate(self.deals):
            for heading, site in self._parties(key):
                if site in chart.sites:
                    entries[heading].add(chart.cell(site, key.term), index)
        for index, claim in enumerate(self.claims):
            entries["drawback"].add(chart.cell(claim.lane[1], claim.term), index)
        freight = constants(self.quantities * [self._freight[key[:3]] for key in self.deals], self.width)
        amounts = dict.fromkeys(("sales", "purchases", "waste_fees"), self.invoices)
        for heading, money in (amounts | {"duty": self.duties, "freight": freight}).items():
            self.lines[heading] += entries[heading].times(money, chart.cells)
        self.lines["drawback"] += entries["drawback"].times(self.refunds, chart.cells)
        return entries["internal"].times(self.invoices, chart.cells)

    def _parties(self, key: DealKey) -> Iterator[tuple[str, str]]:
        """The headings under which a deal is booked, and by whom."""
        chart = self._chart
        buyer = chart.lookup.sites[key.destination]
        yield "waste_fees" if buyer.kind == "waste" else "sales", key.origin
        yield "purchases", key.destination
        for heading in ("freight", "duty"):
            yield heading, key.destination if buyer.own else key.origin
        if chart.one_entity(key.origin, key.destination):
            yield "internal", key.origin

    def _book_stock(self, costs: Forms, values: Forms) -> None:
        chart, given, kept = self._chart, Entries(), Entries()
        for index, (source, keeper, term, _) in enumerate(self._journal.parcels):
            if term is not None and source:
                given.add(chart.cell(source, term), index)
            if term is not None and keeper:
                kept.add(chart.cell(keeper, term), index)
        self.lines["stock_change"] += kept.times(values, chart.cells) - given.times(costs, chart.cells)

    def _margins(self, shares: Forms, margins: Forms) -> tuple[Forms, list[tuple[int, int]], Forms]:
        chart, parcels = self._chart, self._journal.parcels
        sold = {
            parcel: chart.cell(key.origin, key.term)
            for key, parcel, _ in self._shipments()
            if key.origin in chart.sites
            and key.destination in chart.sites
            and not (key.at_cost or chart.one_entity(key.origin, key.destination))
        }
        earned, leaving, released = Entries(), Entries(), Entries()
        for parcel, cell in sold.items():
            earned.add(cell, parcel)
        for index, (_, keeper, term, _) in enumerate(parcels):
            if sold and term is not None and not keeper:
                leaving.add(index, term)
        # A parcel leaves the group as the parcels that it has gone into do.
        gone = rolled_up(shares.T.tocsr(), leaving.array(len(parcels), len(chart.periods))).tocoo()
        releases: dict[tuple[int, int], int] = {}
        for parcel, term, share in zip(gone.row.tolist(), gone.col.tolist(), gone.data.tolist(), strict=True):
            if parcel in sold:
                released.add(releases.setdefault((sold[parcel], term), len(releases)), parcel, share)
        return earned.times(margins, chart.cells), list(releases), released.times(margins, len(releases))
