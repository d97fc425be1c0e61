"""How each column is written: decided from the column, then its file, then the settings."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date, datetime

from pydantic import BaseModel

from cascade_planning.io.cases.columns import SHARES, is_money
from cascade_planning.io.cells import dates, numbers
from cascade_planning.io.cells import values as cells
from cascade_planning.io.cells.values import Style, bare_type
from cascade_planning.io.files.grid import Cell, Share, shown
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.settings import Settings

PERCENT_HEADING = re.compile(r"%|percent|\bpct\b", re.I)
DOTTED = re.compile(r"\d\d?\.\d\d?\.\d\d")


def styles_of(
    sheet: Sheet, model: type[BaseModel], distinct: dict[str, set[Cell]], settings: Settings
) -> dict[str, Style]:
    types = {name: bare_type(model.model_fields[name].annotation) for name in distinct}
    marks = {name: numbers.marks_shown(distinct[name]) for name in types if types[name] in (int, float)}
    orders = {name: dates.orders_shown(distinct[name]) for name in types if types[name] in (date, datetime)}
    file_marks, file_orders = sum(marks.values(), Counter[str]()), set[str]().union(*orders.values())
    own_currency = any(sheet.columns.get("currency", ())) and model is not Settings
    styles = {}
    for name in distinct:
        style = Style(name, escaped=bool(sheet.delimiter))
        if name in marks:
            mark = _mark(sheet, name, marks[name], file_marks, distinct[name], settings)
            currency = settings.currency if is_money(model, name) and not own_currency else None
            style = replace(style, mark=mark, currency=currency)
            if (most := SHARES.get(f"{model.__name__}.{name}")) is not None:
                style = _as_share(sheet, replace(style, share=True), distinct[name], most)
        elif name in orders:
            style = replace(
                style, order=_order(sheet, name, orders[name] or file_orders, distinct[name], settings)
            )
        styles[name] = style
    return styles


def _mark(
    sheet: Sheet, name: str, own: Counter[str], file: Counter[str], column: set[Cell], settings: Settings
) -> str:
    if own or len(file) == 1:
        return max(sorted(own or file, reverse=True), key=(own or file).__getitem__)
    if settings.decimal_mark:
        return "." if settings.decimal_mark == "point" else ","
    if file or sheet.delimiter not in (",", ""):
        return ""
    # Spreadsheets divide cells with commas only where the decimal mark is a point.
    grouped = min((cell for cell in column if isinstance(cell, str) and "," in cell), default="")
    if grouped and sheet.delimiter:
        sheet.warn(
            sheet.header_row, f"has {grouped[:30]!r}, whose comma is read as a thousands separator", name
        )
    return "" if grouped and not sheet.delimiter else "."


def _order(sheet: Sheet, name: str, shown_by_cells: set[str], column: set[Cell], settings: Settings) -> str:
    if settings.date_order == "ymd" or len(shown_by_cells) != 1:
        if settings.date_order or shown_by_cells:
            return settings.date_order or ""
        dotted = [cell for cell in column if isinstance(cell, str) and dates.THREE_NUMBERS.match(cell)]
        if not dotted or not all(DOTTED.match(cell) for cell in dotted):
            return ""
        sheet.warn(
            sheet.header_row, f"has dates with dots, such as {min(dotted)!r}, which are read day first", name
        )
    return min(shown_by_cells, default="dmy")


def _as_share(sheet: Sheet, style: Style, column: set[Cell], most: float) -> Style:
    if PERCENT_HEADING.search(shown(sheet.headings.get(style.name, ""))):
        return replace(style, in_percent=True)
    bare = []
    for cell in (cell for cell in column if not isinstance(cell, Share) and "%" not in shown(cell)):
        try:
            bare.append(cells.number(cell, style))
        except ValueError:
            continue
    if (bare := [value for value in bare if value]) and min(bare) > 1 and most < max(bare) <= 100:
        sheet.warn(
            sheet.header_row, f"has values such as {max(bare):g}, which are read as per cent", style.name
        )
        return replace(style, in_percent=True)
    return style
