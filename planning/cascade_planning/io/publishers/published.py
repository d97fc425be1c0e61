"""Tax rates and exchange rates as their publishers lay them out."""

import re

from cascade_planning.domain.faults import Fault
from cascade_planning.io.cases.forecasts import stacked
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cells.countries import code_of
from cascade_planning.io.files.grid import Grid, column_name, text_of
from cascade_planning.io.files.sheet import TITLE_ROWS, Sheet
from cascade_schemas.money_rows import FxRate

COUNTRY_CODE_HEADINGS = ("iso3", "iso_3", "iso2", "iso_2")
TAX_HEADINGS = ("corporate_tax_rate", *COUNTRY_CODE_HEADINGS, "continent")
TARIFF_HEADINGS = ("hts_number", "indent", "general_rate_of_duty")
HEADINGS = {*TAX_HEADINGS, *TARIFF_HEADINGS, "date", "usd", "jpy"}
TWO_OR_MORE = re.compile(r"[1-9][0-9]|[2-9]")
"""The start of a tax rate that can only be a percentage."""


def publication(grid: Grid) -> str | None:
    """`tax_rates`, `fx_rates` or `duties`, if the header is that of a publisher whom we know."""
    for row in grid.rows[:TITLE_ROWS]:
        names = {column_name(cell) for cell in row if cell}
        if names.issuperset(TARIFF_HEADINGS):
            return "duties"
        if "corporate_tax_rate" in names:
            return "tax_rates"
        if names >= {"date", "usd"} and all(re.fullmatch("[a-z]{3}", name) for name in names - {"date"}):
            # Rates with a column for the euro are not per euro.
            return None if "eur" in names else "fx_rates"
    return None


def tax_sheet(sheet: Sheet) -> Sheet:
    """A publisher's table of corporate tax rates, with our columns `country` and `rate`."""
    columns = sheet.columns
    # Continents' codes look like countries'.
    columns.pop("continent", None)
    for heading in COUNTRY_CODE_HEADINGS:
        if heading in columns:
            # A code is surer than a name.
            codes = columns.pop(heading)
            names = columns.get("country", codes)
            columns["country"] = [code or name for code, name in zip(codes, names, strict=True)]
    if "country" in columns:
        columns["country"] = [code_of(text_of(cell)) or cell for cell in columns["country"]]
    if "corporate_tax_rate" in columns:
        columns["rate"] = columns.pop("corporate_tax_rate")
        if any(TWO_OR_MORE.match(text_of(cell)) for cell in columns["rate"]):
            sheet.headings["rate"] = "%"
    return sheet


def euro_sheet(sheet: Sheet) -> Sheet:
    """The euro's reference rates, which have currencies across, with a row for each date and currency."""
    sheet.columns["valid_from"] = sheet.columns.pop("date", [""] * len(sheet.numbers))
    currencies = [name for name in sheet.columns if len(name) == 3]
    for name in currencies:
        sheet.columns[name] = ["" if cell == "N/A" else cell for cell in sheet.columns[name]]
    return stacked(sheet, currencies, "currency", "rate", [])


def rebase(table: Table, currency: str) -> None:
    """Turn units per euro into units per one of the case's currency, on the dates that have a rate for it."""
    if not currency:
        cause = "gives units per euro, and is used as it is, because the settings name no currency"
        table.faults.append(Fault(table.file, None, "", cause, warning=True))
    if currency in ("", "EUR") or table.bad_cells:
        return
    own_per_euro = {row.valid_from: row.rate for row in table.rows if row.currency == currency}
    if not own_per_euro:
        table.faults.append(Fault(table.file, None, "", f"has no rate for {currency}, the case's currency"))
    kept = [index for index, row in enumerate(table.rows) if row.valid_from in own_per_euro]
    table.numbers = [table.numbers[index] for index in kept]
    table.across = [table.across[index] for index in kept]
    rows = [table.rows[index] for index in kept]
    table.rows = [_rebased(row, currency, own_per_euro[row.valid_from]) for row in rows]


def _rebased(row: FxRate, currency: str, own_per_euro: float) -> FxRate:
    """The row of the case's own currency becomes that of the euro."""
    if row.currency == currency:
        return FxRate.model_construct(currency="EUR", valid_from=row.valid_from, rate=1 / own_per_euro)
    return FxRate.model_construct(
        currency=row.currency, valid_from=row.valid_from, rate=row.rate / own_per_euro
    )
