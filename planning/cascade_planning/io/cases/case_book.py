"""A case as a workbook, with each column's meaning, unit and choices."""

import inspect
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from cascade_planning.io.cases.columns import (
    HOLDS,
    IN_UNITS,
    ROWS,
    column_type,
    largest_fraction,
    meaning,
    measure,
    required_columns,
)
from cascade_planning.io.cases.formats import written_format
from cascade_planning.io.cases.settings_table import rows_of
from cascade_planning.io.files.grid import Cell, Grid, text_of
from cascade_planning.io.files.sources import GUIDE
from cascade_planning.io.files.writing import MOST_ROWS, Workbook
from cascade_schemas.case import Case
from cascade_schemas.compatibility import fields_of_format
from cascade_schemas.settings import Settings
from cascade_schemas.topics import CASE_TABLES

NAMED_IN = {"site": "sites", "material": "materials", "task": "recipes"}
"""The table whose first column lists each kind of name."""
UNIT_MEANING = "The unit of this row's amounts, such as g. Blank: the material's own."
LONGEST_TOOLTIP = 255
FORMAT_OF_TYPE = {int: "", float: "", date: "date", datetime: "moment"}

Extras = Mapping[str, Mapping[str, Sequence[Cell]]]
"""The columns that are not ours, by table and heading."""


def case_workbook(
    case: Case, extras: Extras | None = None, raw: Mapping[str, Grid] | None = None, blank: bool = False
) -> bytes:
    """The workbook's content. `extras` are more columns, and `raw` more sheets.

    A `blank` one is a template, which has every table and every setting.
    """
    book = Workbook()
    version = written_format(case)
    offered = set(CASE_TABLES).intersection(fields_of_format(Case, version)) if blank else set()
    tables = [name for name in Case.tables() if getattr(case, name) or name in offered]
    _add_guide(book, ["settings", *tables], version)
    _add_settings(book, case.settings, blank)
    for table in tables:
        more_columns = (extras or {}).get(table, {})
        with_unit = blank and table in IN_UNITS
        columns = fields_of_format(ROWS[table], version)
        sheet = _add_table(book, table, columns, getattr(case, table), more_columns, with_unit)
        _add_column_help(sheet, table, columns, tables, with_unit)
    for name, grid in (raw or {}).items():
        _add_grid(book, name, grid)
    return book.content()


def choices(model: type[BaseModel], column: str) -> list[str]:
    """The only values that the column takes, or nothing if it takes any."""
    kind = column_type(model, column)
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return ["yes", "no"] if kind is bool else []


def _cell_value(cell: Cell) -> Any:
    return cell if isinstance(cell, float | datetime) else text_of(cell)


def _without_markup(text: str) -> str:
    return text.replace("`", "")


def _add_guide(book: Workbook, tables: list[str], version: int) -> None:
    rows = []
    for table in tables:
        model = Settings if table == "settings" else ROWS[table]
        rows.append([table, "", "", "", _without_markup(inspect.cleandoc(model.__doc__ or ""))])
        for column in fields_of_format(model, version):
            needed = "yes" if model.model_fields[column].is_required() else ""
            unit = measure(table, model, column)
            rows.append([table, column, needed, unit, _without_markup(meaning(model, column))])
    header = ["table", "column", "needed", "unit", "meaning"]
    sheet = book.table(GUIDE, header, rows, ["text", "text", "text", "text", "prose"])
    sheet.set_column(4, 4, 110)


def _add_settings(book: Workbook, settings: Settings, every_key: bool) -> None:
    given = {row.key: getattr(settings, row.key) for row in rows_of(settings)}
    keys = fields_of_format(Settings, settings.format_version) if every_key else list(given)
    rows = [[key, given.get(key), _without_markup(meaning(Settings, key))] for key in keys]
    sheet = book.table("settings", ["key", "value", "meaning"], rows, ["text", "", "prose"])
    for row, key in enumerate(keys, 1):
        # An interval may also be any number of hours, so its list only suggests.
        is_interval = key == "interval"
        options = ["month", "week", "day"] if is_interval else choices(Settings, key)
        if options:
            rule = {"validate": "list", "source": options, "show_error": not is_interval}
            sheet.data_validation(row, 1, row, 1, rule)


def _add_table(
    book: Workbook,
    table: str,
    columns: list[str],
    rows: Sequence[Any],
    extras: Mapping[str, Sequence[Cell]],
    with_unit: bool,
) -> Any:
    model = ROWS[table]
    unit_column = ["unit"] if with_unit else []
    formats = [_format(model, column) for column in columns]
    formats += ["text"] * len(unit_column) + [""] * len(extras)
    values = []
    for index, row in enumerate(rows):
        own = [getattr(row, column) for column in columns]
        others = [_cell_value(cells[index]) for cells in extras.values()]
        values.append(own + [""] * len(unit_column) + others)
    return book.table(table, [*columns, *unit_column, *extras], values, formats, required_columns(model))


def _add_column_help(sheet: Any, table: str, columns: list[str], tables: list[str], with_unit: bool) -> None:
    """Give each column a tooltip, and a drop-down list where its values can be listed."""
    model = ROWS[table]
    helps = [
        (column, _tooltip(table, model, column), _drop_down(table, model, column, tables))
        for column in columns
    ]
    if with_unit:
        helps.append(("unit", UNIT_MEANING, {"validate": "any"}))
    for index, (column, tooltip, rule) in enumerate(helps):
        sheet.data_validation(
            1, index, MOST_ROWS, index, rule | {"input_title": column, "input_message": tooltip}
        )
        sheet.write_comment(0, index, tooltip, {"x_scale": 2})


def _tooltip(table: str, model: type[BaseModel], column: str) -> str:
    text = _without_markup(meaning(model, column))
    unit = measure(table, model, column)
    if unit:
        text += f"\nUnit: {unit}"
    return text[:LONGEST_TOOLTIP]


def _drop_down(table: str, model: type[BaseModel], column: str, tables: list[str]) -> dict[str, Any]:
    options = choices(model, column)
    if options:
        return {"validate": "list", "source": options}
    source = NAMED_IN.get(HOLDS.get(column, column))
    if source in tables and source != table:
        return {"validate": "list", "source": f"={source}!$A$2:$A$20000", "error_type": "warning"}
    return {"validate": "any"}


def _add_grid(book: Workbook, name: str, grid: Grid) -> None:
    sheet = book.sheet(name)
    for row, cells in enumerate(grid.rows[: MOST_ROWS + 1]):
        for column, cell in enumerate(cells):
            book.put(sheet, row, column, _cell_value(cell))


def _format(model: type[BaseModel], column: str) -> str:
    most = largest_fraction(model, column)
    # A ratio takes percentages and has no limit, but reads better as a plain number.
    if most is not None and most < 100:
        return "share"
    return FORMAT_OF_TYPE.get(column_type(model, column), "text")
