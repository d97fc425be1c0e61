"""Rows that hold for a span of days, and what belongs to format 2 alone."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from cascade_planning.domain.lookup import grouped
from cascade_planning.io.cases.formats import NEEDS_FORMAT_2, uses_of_format_2
from cascade_planning.io.validation.dates import LONGEST_YEARS, time_grid
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case
from cascade_schemas.money_rows import FxRate
from cascade_schemas.rows import Price

DAY = timedelta(days=1)


def format_2_in_format_1(case: Case) -> Iterator[Finding]:
    """A format 1 case has nothing of format 2. The reader leaves it out, but a program may put it in."""
    if case.settings.dated:
        return
    for use in uses_of_format_2(case):
        if use.table == "settings":
            yield Finding.setting(use.column, NEEDS_FORMAT_2)
        else:
            yield Finding(use.table, use.row, use.column, NEEDS_FORMAT_2, rests_on=("settings",))


def ends_before_starts(case: Case) -> Iterator[Finding]:
    """No row's last day is before its first."""
    for table in Case.tables_with("valid_to"):
        for index, row in enumerate(getattr(case, table)):
            if row.valid_from and row.valid_to and row.valid_to < row.valid_from:
                cause = f"is before valid_from, {row.valid_from}"
                yield Finding(table, index, "valid_to", cause, reads=("valid_from",))


def forecasts_that_cannot_spread(case: Case) -> Iterator[Finding]:
    """`until` ends a forecast that has a date, and does so within a planner's lifetime."""
    orders_seen = False
    for index, row in enumerate(case.demand):
        if row.until is None or row.date is None:
            continue
        days = (row.until - row.date.date()).days
        if row.order and not orders_seen:
            orders_seen = True
            cause = "is ignored for an order, which is due whole on its date"
            yield Finding("demand", index, "until", cause, warning=True)
        elif not row.order and not 0 <= days <= LONGEST_YEARS * 366:
            cause = "is before the date" if days < 0 else f"is over {LONGEST_YEARS} years after the date"
            yield Finding("demand", index, "until", cause, reads=("date", "order"))


def limits_of_no_contractor(case: Case) -> Iterator[Finding]:
    """A dated outsourcing limit varies a row of `outsourcing`."""
    contracts = {row.identity() for row in case.outsourcing}
    for index, row in enumerate(case.outsourcing_limits):
        if (row.site, row.material) not in contracts:
            cause = f"outsourcing.csv has no contractor for {row.material} at {row.site}"
            yield Finding(
                "outsourcing_limits", index, "material", cause, reads=("site",), rests_on=("outsourcing",)
            )


def days_with_no_price(case: Case) -> Iterator[Finding]:
    """Warn of a lane that is closed for part of the horizon, because no price covers those days."""
    prices = grouped(case.prices, lambda row: (row.origin, row.destination, row.material))
    for index, lane in enumerate(case.lanes):
        gap = _first_gap(case, prices[lane.origin, lane.destination, lane.material])
        if gap:
            cause = f"{lane.material} from {lane.origin} to {lane.destination} has no price {gap}"
            cause += ", which closes the lane"
            yield Finding("lanes", index, "material", cause, warning=True, rests_on=("prices.valid_to",))


def days_with_no_exchange_rate(case: Case) -> Iterator[Finding]:
    """Warn of a currency whose rates run out, which closes the lanes that are priced in it."""
    used = {row.currency for row in case.prices} - {case.settings.currency}
    rates = grouped(case.fx_rates, lambda row: row.currency)
    for index, row in enumerate(case.fx_rates):
        if row.currency in used and row.valid_to:
            used.remove(row.currency)
            gap = _first_gap(case, rates[row.currency])
            if gap:
                cause = f"{row.currency} has no rate {gap}, which closes the lanes that are priced in it"
                yield Finding("fx_rates", index, "valid_to", cause, warning=True)


def _first_gap(case: Case, rows: Sequence[Price] | Sequence[FxRate]) -> str:
    """The first days of the horizon that none of the rows covers, in words. Blank if there are none."""
    grid = time_grid(case)
    if not case.settings.dated or not rows or grid is None:
        return ""
    day, last = grid.moment(grid.now).date(), grid.last_day(grid.count)
    for opens, closes in sorted((row.valid_from or date.min, row.valid_to or date.max) for row in rows):
        if opens > day:
            return f"from {day} to {opens - DAY}" if opens <= last else f"from {day} on"
        if closes >= last:
            return ""
        day = max(day, closes + DAY)
    return f"from {day} on"
