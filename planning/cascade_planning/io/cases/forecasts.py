"""A forecast as a grid, with dates across or products across, to one row for each figure."""

from collections.abc import Callable
from dataclasses import replace

from cascade_planning.io.cells import dates
from cascade_planning.io.files.grid import Cell, shown
from cascade_planning.io.files.sheet import TOTAL, Sheet
from cascade_schemas.rows import Demand

OURS = (*Demand.model_fields, "unit", "delete")
NOTHING = ("", "-", "\u2013")


def is_date(cell: Cell) -> bool:
    for order in dates.ORDERS:
        try:
            dates.moment(cell, order)
        except ValueError:
            continue
        return True
    return False


def unpivoted(sheet: Sheet, is_material: Callable[[str], bool]) -> Sheet:
    """Any other sheet is returned as it is."""
    if "quantity" in sheet.columns or not sheet.columns:
        return sheet
    others = {name: heading for name, heading in sheet.headings.items() if name not in OURS}
    totals = [name for name in others if any(TOTAL.fullmatch(word) for word in name.split("_"))]
    if "material" not in sheet.columns and (
        across := [n for n, h in others.items() if is_material(shown(h))]
    ):
        dated = [n for n in others if n not in across and all(map(is_date, set(sheet.columns[n]) - {""}))]
        if "date" not in sheet.columns and len(dated) == 1:
            sheet.columns["date"] = sheet.columns.pop(dated[0])
        return stacked(sheet, across, "material", "quantity", totals)
    if "date" not in sheet.columns and (across := [n for n, heading in others.items() if is_date(heading)]):
        names = list(others)
        for name in names[names.index(across[0]) : names.index(across[-1])]:
            if name not in across and name not in totals:
                sheet.refuse(sheet.header_row, "stands among the dates, and is not one", shown(others[name]))
        return stacked(sheet, across, "date", "quantity", totals)
    return sheet


def stacked(sheet: Sheet, across: list[str], heading: str, figure: str, unwanted: list[str]) -> Sheet:
    """The headings `across` become the column `heading`, and the cells under them the column `figure`."""
    places = [
        (i, name)
        for i in range(len(sheet.numbers))
        for name in across
        if sheet.columns[name][i] not in NOTHING
    ]
    left_out, labels = {*across, *unwanted}, {name: shown(sheet.headings[name]) for name in across}
    columns = {
        name: [cells[i] for i, _ in places] for name, cells in sheet.columns.items() if name not in left_out
    }
    columns[heading] = [sheet.headings[name] for _, name in places]
    columns[figure] = [sheet.columns[name][i] for i, name in places]
    numbers = [sheet.numbers[i] for i, _ in places]
    return replace(sheet, columns=columns, numbers=numbers, across=[labels[name] for _, name in places])
