"""Tax rates and exchange rates as their publishers lay them out."""

import re
from datetime import date

from cascade_planning.domain.faults import Fault
from cascade_planning.io.cases.forecasts import stacked
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cells.countries import code_of
from cascade_planning.io.files.grid import Grid, column_name, shown
from cascade_planning.io.files.sheet import TITLE_ROWS, Sheet
from cascade_schemas.money_rows import FxRate

TAX_HEADINGS = ("corporate_tax_rate", "iso3", "iso_3", "iso2", "iso_2", "continent")
TARIFF_HEADINGS = ("hts_number", "indent", "general_rate_of_duty")
HEADINGS = {*TAX_HEADINGS, *TARIFF_HEADINGS, "date", "usd", "jpy"}


def publication(grid: Grid) -> str | None:
    """`tax_rates`, `fx_rates` or `duties`, if the header is that of a publisher whom we know."""
    for row in grid.rows[:TITLE_ROWS]:
        names = {column_name(cell) for cell in row if cell}
        if names.issuperset(TARIFF_HEADINGS):
            return "duties"
        if "corporate_tax_rate" in names:
            return "tax_rates"
        if names >= {"date", "usd"} and all(
            re.fullmatch("[a-z]{3}", name) for name in names - {"date", "eur"}
        ):
            return "fx_rates" if "eur" not in names else None
    return None


def tax_sheet(sheet: Sheet) -> Sheet:
    """A code is surer than a name. The continents are dropped, since they look like countries."""
    columns = sheet.columns
    columns.pop("continent", None)
    for codes in [columns.pop(name) for name in TAX_HEADINGS[1:5] if name in columns]:
        columns["country"] = [
            code or name for code, name in zip(codes, columns.get("country", codes), strict=True)
        ]
    if "country" in columns:
        columns["country"] = [code_of(shown(cell)) or cell for cell in columns["country"]]
    if "corporate_tax_rate" in columns:
        columns["rate"] = columns.pop("corporate_tax_rate")
        if any(re.match(r"[1-9][0-9]|[2-9]", shown(cell)) for cell in columns["rate"]):
            sheet.headings["rate"] = "%"
    return sheet


def euro_sheet(sheet: Sheet) -> Sheet:
    sheet.columns["valid_from"] = sheet.columns.pop("date", [""] * len(sheet.numbers))
    across = [name for name in sheet.columns if len(name) == 3]
    for name in across:
        sheet.columns[name] = ["" if cell == "N/A" else cell for cell in sheet.columns[name]]
    return stacked(sheet, across, "currency", "rate", [])


def rebase(table: Table, currency: str) -> None:
    """From units per euro to units per one of the case's currency."""
    if not currency:
        cause = "gives units per euro, and is used as it is, because the settings name no currency"
        table.faults.append(Fault(table.file, None, "", cause, warning=True))
    if currency in ("", "EUR") or table.bad_cells:
        return
    own: dict[date | None, float] = {
        row.valid_from: row.rate for row in table.rows if row.currency == currency
    }
    if not own:
        table.faults.append(Fault(table.file, None, "", f"has no rate for {currency}, the case's currency"))
    kept = [index for index, row in enumerate(table.rows) if row.valid_from in own]
    table.numbers, table.across = [table.numbers[i] for i in kept], [table.across[i] for i in kept]
    table.rows = [
        FxRate.model_construct(
            currency="EUR" if row.currency == currency else row.currency,
            valid_from=row.valid_from,
            rate=(1 if row.currency == currency else row.rate) / own[row.valid_from],
        )
        for row in (table.rows[i] for i in kept)
    ]
