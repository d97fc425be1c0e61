"""The checks of an enterprise plan's prices, income statements, tax and margins."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.enterprise.books import COSTS, Books
from cascade_planning.audit.report import differs, exceeds

MONEY_SCALE = 1e4
"""Prices are rounded, so sums agree only to a share of this and of the money that went through them."""
INCOME_COLUMNS = ("sales", "drawback", *COSTS, "income", "tax", "profit")
TAX_COLUMNS = ("income", "taxable", "losses_carried", "tax")


def price_band(books: Books) -> Iterator[str]:
    """Each lane has one price in each period in which goods arrive on it, and that is within its band."""
    unpriced = dict.fromkeys(books.traded)
    for row in books.replay.plan.transfer_prices:
        key = row.origin, row.destination, row.material, row.period
        what = f"{row.material} from {row.origin} to {row.destination} in period {row.period}"
        if key not in unpriced:
            yield f"{what} has a second price, or a price and no goods"
            continue
        del unpriced[key]
        low, high = books.terms.band(key)
        if not low - 1e-9 <= row.price <= high + 1e-9 or (row.low, row.high) != (low, high):
            yield f"{what} is priced at {row.price:g}, and its band is {low:g} to {high:g}"
    for origin, destination, material, period in unpriced:
        yield f"{material} from {origin} to {destination} has no price in period {period}"


def income_statement(books: Books) -> Iterator[str]:
    """The plan's income statements, and the duties and batch costs behind them, agree with the books."""
    plan = books.replay.plan
    yield from _wrong_income(books)
    for row in plan.transfer_prices:
        key = row.origin, row.destination, row.material, row.period
        wrong_quantity = differs(row.quantity, books.traded.get(key, 0))
        wrong_duty = differs(row.duty, books.duties.get(key, 0), MONEY_SCALE)
        if wrong_quantity or wrong_duty:
            yield f"transfer_prices.csv has the wrong quantity or duty for {', '.join(map(str, key))}"
    for made in plan.production:
        cost = books.batch_cost(made)
        if differs(made.cost, cost, MONEY_SCALE):
            yield f"production.csv costs {made.task} at {made.site} at {made.cost:,.2f}, not {cost:,.2f}"


def entity_tax(books: Books) -> Iterator[str]:
    """Each entity's income, carried losses and tax agree with the books."""
    written: defaultdict[tuple[str, int, str], float] = defaultdict(float)
    for row in books.replay.plan.taxes:
        for column in TAX_COLUMNS:
            written[row.entity, row.period, column] += getattr(row, column)
    scales = {entity: _entity_scale(books, entity) for entity in books.entities}
    for key in {**written, **books.taxes}:
        entity, period, column = key
        stated = written.get(key, 0.0)
        found = books.taxes.get(key, 0.0)
        if differs(stated, found, scales.get(entity, 0)):
            yield f"taxes.csv has {column} of {stated:,.2f} for {entity} in period {period}, not {found:,.2f}"


def operating_margin(books: Books) -> Iterator[str]:
    """An entity with a minimum margin earns it on its outside sales in every period."""
    for entity in books.entities:
        margin = books.tax_rules(entity).min_margin
        if margin is None:
            continue
        scale = _entity_scale(books, entity)
        for period in books.replay.periods:
            income = books.taxes[entity, period, "income"]
            sales = books.outside_sales[entity, period]
            if exceeds(margin * sales, income, scale):
                earnings = f"{entity} earns {income:,.2f} on sales of {sales:,.2f}"
                yield f"{earnings} in period {period}, under {margin:.1%}"


def _wrong_income(books: Books) -> Iterator[str]:
    written: defaultdict[tuple[str, int, str], float] = defaultdict(float)
    for row in books.replay.plan.income:
        if row.period in books.replay.periods and row.starts != books.replay.first_day(row.period):
            yield f"income.csv has the wrong date for {row.site} in period {row.period}"
        for column in INCOME_COLUMNS:
            written[row.site, row.period, column] += getattr(row, column)
    for key in {**written, **books.entries}:
        site, period, column = key
        stated = written.get(key, 0.0)
        found = books.entries.get(key, 0.0)
        if stated != found and differs(stated, found, books.turnover(site, period) + MONEY_SCALE):
            yield f"income.csv has {column} of {stated:,.2f} for {site} in period {period}, not {found:,.2f}"


def _entity_scale(books: Books, entity: str) -> float:
    scale = MONEY_SCALE
    for site in books.entities[entity]:
        for period in books.replay.periods:
            scale += books.turnover(site, period)
    return scale
