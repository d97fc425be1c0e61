"""The columns of format 2 in a file: their other headings, and when they are left unread.

The first release ignored these headings, so a file may use one for something else.
"""

from collections.abc import Iterator, Mapping

from cascade_planning.io.cases.columns import ROWS
from cascade_planning.io.cases.formats import NEEDS_FORMAT_2
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.files.grid import Cell, text_of
from cascade_planning.io.files.sheet import Namer, Sheet
from cascade_schemas.compatibility import dated_fields

SPELLINGS = {
    "order": ("order_id", "order_no", "order_nr", "order_number", "sales_order", "customer_order"),
    "until": ("through", "date_to", "to_date"),
    "priority": ("prio",),
    "valid_to": ("valid_until", "valid_through", "valid_thru", "valid_till", "effective_to"),
    "safety_days": ("safety_stock_days", "days_of_cover", "cover_days"),
    "unit_cost": ("cost_per_unit", "standard_cost"),
}
"""Only headings that can mean nothing else. `column_names` takes any other."""


def respell(table: str, sheet: Sheet) -> None:
    """Give our name to a column that the sheet has under just one of its other headings."""
    for column in ROWS[table].model_fields:
        others = [name for name in sheet.columns if name.rstrip(".") in SPELLINGS.get(column, ())]
        if len(others) == 1 and column not in sheet.columns:
            sheet.columns[column] = sheet.columns.pop(others[0])
            sheet.headings[column] = sheet.headings.pop(others[0], column)


def not_in_format_1(table: str, sheet: Sheet, dated_name_of: Namer) -> dict[str, str]:
    """The sheet's columns that only format 2 reads, each with the reason for leaving it out."""
    added = dated_fields(ROWS[table])
    names = [
        name
        for name in sheet.columns
        if name in added or dated_name_of(sheet.headings.get(name, "")) in added
    ]
    return dict.fromkeys(names, f"{NEEDS_FORMAT_2}, and is ignored")


def meaning_something_else(table: str, sheet: Sheet, parsed: Table) -> dict[str, str]:
    """The columns whose content shows that they are not ours, each with the reason for leaving it out.

    A column with both good and bad cells is ours, with mistakes in it.
    """
    reasons = dict(_repeated_orders(parsed)) if table == "demand" else {}
    for column in dated_fields(ROWS[table]):
        filled = [index for index, cell in enumerate(sheet.columns.get(column, ())) if cell]
        # Prices that outlive their end would make a wrong plan, so that column is never passed over.
        if filled and column != "valid_to" and all((index, column) in parsed.bad_cells for index in filled):
            example = text_of(sheet.columns[column][filled[0]])[:30]
            reasons[column] = f"has only values such as {example!r}, which it cannot take, and is ignored"
    return reasons


def set_aside(sheet: Sheet, reasons: Mapping[str, str]) -> dict[str, list[Cell]]:
    """Take these columns out of the sheet, each with a warning, and give their cells by heading."""
    cells = {}
    for name, reason in reasons.items():
        sheet.warn(sheet.header_row, reason, name)
        cells[text_of(sheet.headings.get(name, name))] = sheet.columns.pop(name)
    return cells


def _repeated_orders(demand: Table) -> Iterator[tuple[str, str]]:
    """An order may have lines for several dates. The rows are then known by their dates, as forecasts are."""
    if len({(row.site, row.material, row.date) for row in demand.rows}) < len(demand.rows):
        return
    seen = set()
    for row in demand.rows:
        if row.identity() in seen:
            repeated = f"has {row.order!r} more than once for {row.material}"
            yield "order", f"{repeated}, and is ignored; give each line of an order its own id"
            return
        seen.add(row.identity())
