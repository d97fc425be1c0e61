"""The case's `stock` table in the ledger: as its opening balance, and when it is changed later."""

from datetime import datetime

from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.lookup import grouped
from cascade_schemas.ledger import Balance, Earned, Ledger, Output, Restated, StockLot, Work
from cascade_schemas.rows import Stock


def opened(terms: Terms, moment: datetime) -> Ledger:
    """A ledger in which nothing has happened yet."""
    case = terms.case
    rows = [row for row in case.stock if terms.keeps_stock(row.site, row.material)]
    lots = tuple(_lot(terms, row, moment) for row in rows if (row.arrives or moment) <= moment)
    income = tuple(Earned(site=row.site, time=moment, amount=row.income) for row in case.income_to_date)
    return Ledger(
        opened=moment,
        present=moment,
        moved_from=moment,
        balance=Balance(time=moment, lots=lots, income=income),
        work=tuple(on_its_way(terms, row, moment) for row in rows if (row.arrives or moment) > moment),
        stock_table=case.stock,
    )


def on_its_way(terms: Terms, row: Stock, since: datetime) -> Work:
    """Goods that are paid for and have left."""
    return Work(
        kind="buy",
        order=row.lot,
        origin="",
        destination=row.site,
        material=row.material,
        quantity=row.quantity,
        start=since,
        end=max(since, row.arrives or since),
        outputs=(Output(material=row.material),),
        begun=True,
        goods=(_lot(terms, row, since),),
        listed=row,
    )


def with_stock_table(ledger: Ledger, terms: Terms, present: datetime) -> Ledger:
    """A changed row of goods on hand is a count at the present. A changed receipt moves or goes."""
    table, old = terms.case.stock, set(ledger.stock_table)
    if set(table) == old:
        return ledger
    added = [row for row in table if row not in old and terms.keeps_stock(row.site, row.material)]
    removed = old - set(table)
    counted = {_place(row) for row in (*added, *removed) if row.arrives is None}
    is_counted = {row for row in added if _place(row) in counted and (row.arrives or present) <= present}
    receipts = [row for row in added if row not in is_counted]
    moved = {(*_place(row), row.lot) for row in receipts}
    work = [
        each
        for each in ledger.work
        if not (each.listed and each.listed in removed)
        or not (each.end > present or (*_place(each.listed), each.listed.lot) in moved)
    ]
    work += [on_its_way(terms, row, ledger.balance.time) for row in receipts]
    on_hand = grouped((row for row in table if row.arrives is None or row in is_counted), _place)
    restated = [
        each for each in ledger.restated if each.time != present or (each.site, each.material) not in counted
    ]
    restated += [
        Restated(site=site, material=material, time=present, rows=tuple(on_hand[site, material]))
        for site, material in sorted(counted)
    ]
    return ledger.model_copy(update={"work": tuple(work), "restated": tuple(restated), "stock_table": table})


def _place(row: Stock) -> tuple[str, str]:
    return row.site, row.material


def _lot(terms: Terms, row: Stock, since: datetime) -> StockLot:
    expires = terms.expiry_on(row.expires, row.expiry_hour)
    expires = expires or terms.expiry(row.material, _born(terms, row, since))
    cells = row.model_dump(include={"site", "material", "quantity", "unit_cost"})
    return StockLot(expires=expires, **cells)


def _born(terms: Terms, row: Stock, since: datetime) -> datetime:
    """A receipt was sent by the quickest lane. In format 1 all undated stock is of the first interval."""
    if not terms.dated:
        return terms.calendar.origin
    if row.arrives is None:
        return since
    leads = [terms.lead(*lane) for lane in terms.lanes if lane[1:] == _place(row)]
    return max(since, row.arrives - min(leads) if leads else row.arrives)
