"""The money tables of a format 2 plan."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.enterprise.books import tax
from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.enterprise.books.journal import DealKey, Journal
from cascade_planning.enterprise.books.ledger import Ledger
from cascade_planning.enterprise.books.pricing import best_prices
from cascade_planning.milp.matrix import Vector
from cascade_schemas.case import Case
from cascade_schemas.enterprise import Drawback, EntityTax, Income, TransferPrice, WriteOff
from cascade_schemas.orders import Order


class Accounts(NamedTuple):
    """The tables of an `EnterprisePlan` that hold its money."""

    transfer_prices: tuple[TransferPrice, ...]
    income: tuple[Income, ...]
    taxes: tuple[EntityTax, ...]
    drawbacks: tuple[Drawback, ...]


def accounts(case: Case, orders: Sequence[Order], write_offs: Iterable[WriteOff]) -> Accounts:
    """The books of these orders and write-offs, at the transfer prices that leave the group most."""
    chart = Chart(case)
    journal = Journal(chart, orders, write_offs)
    ledger = Ledger(chart, journal)
    prices = best_prices(chart, ledger)
    by_site, by_entity = _statements(chart, journal, ledger, prices)
    starts = [chart.grid.first_day(period) for period in chart.periods]
    income, taxes = [], []
    for site, index in sorted(chart.sites.items()):
        for term, period in enumerate(chart.periods):
            money, name = _at(by_site, index, term), chart.entity_of[site]
            income.append(Income(site=site, period=period, starts=starts[term], entity=name, **money))
    for index, (entity, _) in enumerate(chart.entities):
        for term, period in enumerate(chart.periods):
            money = _at(by_entity, index, term)
            taxes.append(EntityTax(entity=entity.entity, period=period, starts=starts[term], **money))
    trade = tuple(_transfer_prices(chart, journal, ledger, prices))
    return Accounts(trade, tuple(income), tuple(taxes), tuple(_drawbacks(chart, ledger, prices)))


def _statements(
    chart: Chart, journal: Journal, ledger: Ledger, prices: Vector
) -> tuple[dict[str, Vector], dict[str, Vector]]:
    """The columns of income.csv by site and term, and those of taxes.csv by entity and term."""
    shape = len(chart.sites), len(chart.periods)
    lines = {heading: (forms @ prices).reshape(shape) for heading, forms in ledger.lines.items()}
    income = lines["income"] = (ledger.income @ prices).reshape(shape)
    pooled = chart.members @ income
    taxable, losses = tax.taxable_income(chart, pooled)
    due = chart.tax_rates * taxable
    lines["tax"] = tax.shared(
        chart, due, np.maximum(0.0, income * np.where(chart.members.T @ due < 0, -1, 1))
    )
    margins = (ledger.margins @ prices).reshape(shape)
    lines["unrealised"] = tax.unrealised(chart, income, margins, ledger.releases, ledger.released @ prices)
    lines["profit"] = income - lines["tax"] - lines["unrealised"]
    opening = np.array(list(journal.opening_value.values()))[:, None]
    lines["inventory_value"] = np.maximum(0.0, opening + lines["stock_change"].cumsum(axis=1))
    return lines, {"income": pooled, "taxable": taxable, "losses_carried": losses, "tax": due}


def _at(columns: dict[str, Vector], index: int, term: int) -> dict[str, float]:
    return {heading: _money(values[index, term]) for heading, values in columns.items()}


def _money(amount: float) -> float:
    return round(float(amount), 6) + 0.0


def _transfer_prices(
    chart: Chart, journal: Journal, ledger: Ledger, prices: Vector
) -> Iterator[TransferPrice]:
    """One row for each lane, period and price, whatever the duties."""
    invoices, duties = (ledger.invoices @ prices).tolist(), (ledger.duties @ prices).tolist()
    quantities, deals, rows = ledger.quantities.tolist(), list(journal.deals.values()), []
    for indices in grouped(
        range(len(deals)), lambda i: (*ledger.deals[i][:4], ledger.deals[i].terms.low)
    ).values():
        key, quantity = ledger.deals[indices[0]], sum(quantities[index] for index in indices)
        price, low, high = _price(key, sum(invoices[index] for index in indices) / quantity)
        days = [day for index in indices for day in deals[index].days]
        row = TransferPrice(
            origin=key.origin,
            destination=key.destination,
            material=key.material,
            period=chart.periods[key.term],
            price=price,
            low=low,
            high=high,
            quantity=tidy(quantity),
            duty=_money(sum(duties[index] for index in indices)),
            unit=chart.lookup.materials[key.material].unit,
            first_arrival=min(days),
            last_arrival=max(days),
            at_cost=key.at_cost,
        )
        rows.append(((*key[:4], min(days)), row))
    return (row for _, row in sorted(rows, key=lambda pair: pair[0]))


def _price(key: DealKey, average: float) -> tuple[float, float, float]:
    """The price, and its band."""
    price, (low, high) = float(f"{average:.12g}"), key.terms[:2]
    if key.at_cost:
        return price, price, price
    return min(max(price, low), high), low, high


def _drawbacks(chart: Chart, ledger: Ledger, prices: Vector) -> Iterator[Drawback]:
    for claim, refund in zip(ledger.claims, ledger.refunds @ prices, strict=True):
        origin, destination, material = claim.lane
        yield Drawback(
            origin=origin,
            destination=destination,
            material=material,
            import_period=chart.periods[claim.import_term],
            period=chart.periods[claim.term],
            quantity=tidy(claim.quantity),
            refund=_money(refund),
            unit=chart.lookup.materials[material].unit,
            starts=chart.grid.first_day(chart.periods[claim.term]),
        )
