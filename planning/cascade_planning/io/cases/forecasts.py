"""A forecast with dates across or products across, unpivoted to one row for each figure."""

from collections.abc import Container
from dataclasses import replace

from cascade_planning.io.cells import dates
from cascade_planning.io.files.grid import Cell, text_of
from cascade_planning.io.files.sheet import Sheet
from cascade_planning.io.files.totals import TOTAL
from cascade_schemas.rows import Demand

OUR_COLUMNS = (*Demand.model_fields, "unit", "delete")
NO_FIGURE = ("", "-", "\u2013")


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date with the day first or with the month first."""
    for order in dates.ORDERS:
        try:
            dates.moment(cell, order)
        except ValueError:
            continue
        return True
    return False


def unpivoted(sheet: Sheet, materials: Container[str]) -> Sheet:
    """The forecast as a table of demand. A sheet with neither dates nor materials across stays as it is."""
    if "quantity" in sheet.columns or not sheet.columns:
        return sheet
    others = [name for name in sheet.headings if name not in OUR_COLUMNS]
    totals = [name for name in others if any(map(TOTAL.fullmatch, name.split("_")))]
    if "material" not in sheet.columns:
        across = [name for name in others if text_of(sheet.headings[name]) in materials]
        if across:
            _name_the_date_column(sheet, [name for name in others if name not in across])
            return stacked(sheet, across, "material", "quantity", totals)
    if "date" not in sheet.columns:
        across = [name for name in others if is_date(sheet.headings[name])]
        if across:
            _refuse_gaps_in_the_dates(sheet, others, across, totals)
            return stacked(sheet, across, "date", "quantity", totals)
    return sheet


def stacked(sheet: Sheet, across: list[str], heading: str, figure: str, unwanted: list[str]) -> Sheet:
    """The headings `across` become the column `heading`, and the cells under them the column `figure`."""
    places = []
    for index in range(len(sheet.numbers)):
        for name in across:
            if sheet.columns[name][index] not in NO_FIGURE:
                places.append((index, name))

    left_out = {*across, *unwanted}
    columns = {}
    for name, cells in sheet.columns.items():
        if name not in left_out:
            columns[name] = [cells[index] for index, _ in places]
    columns[heading] = [sheet.headings[name] for _, name in places]
    columns[figure] = [sheet.columns[name][index] for index, name in places]
    labels = {name: text_of(sheet.headings[name]) for name in across}
    numbers = [sheet.numbers[index] for index, _ in places]
    return replace(sheet, columns=columns, numbers=numbers, across=[labels[name] for _, name in places])


def _name_the_date_column(sheet: Sheet, candidates: list[str]) -> None:
    """If just one column holds nothing but dates, it is `date`, whatever its heading."""
    if "date" in sheet.columns:
        return
    dated = [name for name in candidates if all(map(is_date, set(sheet.columns[name]) - {""}))]
    if len(dated) == 1:
        sheet.columns["date"] = sheet.columns.pop(dated[0])


def _refuse_gaps_in_the_dates(sheet: Sheet, names: list[str], dated: list[str], totals: list[str]) -> None:
    """A mistyped date would otherwise drop its column of demand."""
    for name in names[names.index(dated[0]) : names.index(dated[-1])]:
        if name not in dated and name not in totals:
            heading = text_of(sheet.headings[name])
            sheet.refuse(sheet.header_row, "stands among the dates, and is not one", heading)
