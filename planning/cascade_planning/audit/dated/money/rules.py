"""The checks of a format 2 plan's prices, income statements, tax, margins and refunds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

from cascade_planning.audit.dated.money.books import COSTS, GAINS, Books
from cascade_planning.audit.dated.money.postings import Traded
from cascade_planning.audit.report import Breach, breaches_of, differs, exceeds, summed
from cascade_planning.audit.shared.contents import Contents
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, TransferPrice

INCOME_COLUMNS = (*GAINS, *COSTS, "income", "tax", "unrealised", "profit", "inventory_value")
PRICE_TOLERANCE = 1e-10
"""As a share of the price, which is written to twelve digits."""


def price_band(books: Books) -> Iterator[str]:
    """Each lane has a row for each of its prices in a period, and a transfer price is within its band."""
    unpriced = dict(books.postings.traded)
    for row in books.plan.transfer_prices:
        lane = row.origin, row.destination, row.material
        key = lane, row.period, None if row.at_cost else (row.low, row.high)
        what = f"{row.material} from {row.origin} to {row.destination} in period {row.period}"
        if key not in unpriced:
            yield f"{what} has a second price, or a band of {row.low:g} to {row.high:g} and no such goods"
            continue
        traded = unpriced.pop(key)
        if not row.low * (1 - PRICE_TOLERANCE) <= row.price <= row.high * (1 + PRICE_TOLERANCE):
            yield f"{what} is priced at {row.price:g}, and its band is {row.low:g} to {row.high:g}"
        yield from _wrong_cells(f"transfer_prices.csv, for {what},", row, _trade_cells(books, row, traded), 0)
    for (origin, destination, material), period, _ in unpriced:
        yield f"{material} from {origin} to {destination} has no row for its price in period {period}"


def income_statement(books: Books) -> Iterator[str]:
    """Each own site has one statement for each period, which agrees with the books."""
    expected = {}
    for entity, (_, sites) in books.entities.items():
        for site, period in product(sites, books.facts.periods):
            money = {column: books.entries[site, period, column] for column in INCOME_COLUMNS}
            expected[site, period] = {**money, "entity": entity}
    return _wrong_rows(books, "income.csv", [((r.site, r.period), r) for r in books.plan.income], expected)


def entity_tax(books: Books) -> Iterator[str]:
    """Each entity's income, carried losses and tax agree with the books."""
    return _wrong_rows(books, "taxes.csv", [((r.entity, r.period), r) for r in books.plan.taxes], books.taxes)


def operating_margin(books: Books) -> Iterator[str]:
    """An entity with a minimum margin earns it on its outside sales in every period."""
    scale = _scale(books)
    for (name, period), columns in books.taxes.items():
        margin, sales = books.entities[name][0].min_margin, books.postings.outside_sales[name, period]
        if margin is not None and exceeds(margin * sales, columns["income"], scale + sales):
            earnings = f"{name} earns {columns['income']:,.2f} on sales of {sales:,.2f}"
            yield f"{earnings} in period {period}, under {margin:.1%}"


def duty_drawback(books: Books) -> Iterator[str]:
    """A refund is at the right rate, on goods that were imported and then exported in some form."""
    facts, claimed = books.facts, defaultdict[tuple[object, ...], float](float)
    for claim in books.plan.drawbacks:
        what = f"the claim on {claim.material} at {claim.destination} in period {claim.period}"
        if claim.period < claim.import_period or claim.period not in facts.periods or claim.quantity <= 0:
            yield f"{what} comes before its import, is outside the plan, or is for nothing"
            continue
        unit, starts = facts.materials[claim.material].unit, facts.first_day(claim.period)
        cells = {"refund": books.refund(claim), "unit": unit, "starts": starts}
        yield from _wrong_cells(f"drawbacks.csv, for {what},", claim, cells, 0)
        key = claim.origin, claim.destination, claim.material, claim.import_period
        claimed[key] += claim.quantity
        imported, _ = books.refundable(claim)
        if exceeds(claimed[key], imported):
            yield f"{what} brings the claims to {claimed[key]:g}, on refundable imports of {imported:g}"
    if books.plan.drawbacks:
        yield from _claims_over_exports(books)


MONEY_RULES = (price_band, income_statement, entity_tax, operating_margin, duty_drawback)


def audit_money(case: Case, plan: EnterprisePlan) -> tuple[tuple[Breach, ...], dict[str, float], float]:
    """The breaches, the figures and the discounted profit of a plan whose names are all known."""
    books = Books(case, plan)
    periods = books.facts.periods
    present_value = sum(books.facts.discount_factor(p) * books.in_period("profit", p) for p in periods)
    figures = {heading: books.total(heading) for heading in ("profit", "tax", "duty", "write_offs")}
    figures["inventory_value"] = books.in_period("inventory_value", periods[-1])
    if plan.drawbacks:
        figures["drawback"] = books.total("drawback")
    if case.settings.discount_rate:
        figures["present_value"] = present_value
    return breaches_of(MONEY_RULES, books), figures, present_value


def _scale(books: Books) -> float:
    """Prices are rounded, so sums agree only to a tiny share of all the money that the plan handles."""
    return 1e4 + 1e-3 * sum(
        abs(books.total(heading)) for heading in ("sales", "purchases", "inventory_value")
    )


def _trade_cells(books: Books, row: TransferPrice, traded: Traded) -> dict[str, Any]:
    cells: dict[str, Any] = {"quantity": traded.quantity, "duty": traded.duty}
    cells |= {"first_arrival": min(traded.days), "last_arrival": max(traded.days)}
    if row.at_cost:
        cells |= dict.fromkeys(("price", "low", "high"), traded.invoiced / traded.quantity)
    return cells | {"unit": books.facts.materials[row.material].unit}


def _wrong_rows(
    books: Books,
    table: str,
    rows: Iterable[tuple[tuple[str, int], Row]],
    expected: Mapping[tuple[str, int], Mapping[str, Any]],
) -> Iterator[str]:
    missing, scale = dict(expected), _scale(books)
    for (name, period), row in rows:
        if (name, period) not in missing:
            yield f"{table} has a row too many for {name} in period {period}"
            continue
        cells = {**missing.pop((name, period)), "starts": books.facts.first_day(period)}
        yield from _wrong_cells(f"{table}, for {name} in period {period},", row, cells, scale)
    for name, period in missing:
        yield f"{table} has no row for {name} in period {period}"


def _wrong_cells(where: str, row: Row, cells: Mapping[str, Any], scale: float) -> Iterator[str]:
    for column, found in cells.items():
        stated = getattr(row, column)
        if not isinstance(found, float):
            if stated != found:
                yield f"{where} has {column} of {stated or 'blank'}, not {found or 'blank'}"
        elif differs(stated, found, scale):
            yield f"{where} has {column} of {stated:,.2f}, not {found:,.2f}"


def _claims_over_exports(books: Books) -> Iterator[str]:
    sites, contents = books.facts.sites, Contents(books.facts)
    exports: defaultdict[tuple[str, int], list[tuple[str, float]]] = defaultdict(list)
    for ((origin, destination, goods), period, _), traded in books.postings.traded.items():
        if sites[destination].kind != "waste" and sites[destination].country != sites[origin].country:
            exports[origin, period].append((goods, traded.quantity))
    claimed = summed(((r.destination, r.material, r.period), r.quantity) for r in books.plan.drawbacks)
    for (site, material, period), quantity in claimed.items():
        exported = sum(sent * contents.of(site, material, goods) for goods, sent in exports[site, period])
        if exceeds(quantity, exported):
            yield f"{site} claims on {quantity:g} of {material} in period {period}, and exported {exported:g}"
