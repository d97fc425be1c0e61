"""A case as a workbook, with each column's meaning, unit and choices."""

import inspect
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from cascade_planning.io.cases.columns import HOLDS, IN_UNITS, ROWS, SHARES, meaning, measure
from cascade_planning.io.cases.settings_table import rows_of
from cascade_planning.io.cells.values import bare_type
from cascade_planning.io.files.grid import Cell, Grid, shown
from cascade_planning.io.files.sources import GUIDE
from cascade_planning.io.files.writing import MOST_ROWS, Book
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings
from cascade_schemas.topics import CASE_TABLES

NAMED_IN = {"site": "sites", "material": "materials", "task": "recipes"}
UNIT = "The unit of this row's amounts, such as g. Blank: the material's own."
Extras = Mapping[str, Mapping[str, Sequence[Cell]]]


def case_workbook(
    case: Case, extras: Extras | None = None, raw: Mapping[str, Grid] | None = None, blank: bool = False
) -> bytes:
    """`extras` are more columns by table, and `raw` more sheets. A `blank` one has every table."""
    book, extras = Book(), extras or {}
    tables = [t for t in Case.tables() if getattr(case, t) or (blank and t in CASE_TABLES)]
    _guide(book, ["settings", *tables])
    _settings(book, case.settings, blank)
    for table in tables:
        _table(book, table, getattr(case, table), extras.get(table, {}), tables, blank)
    for name, grid in (raw or {}).items():
        sheet = book.sheet(name)
        for row, cells in enumerate(grid.rows[: MOST_ROWS + 1]):
            for column, cell in enumerate(cells):
                book.put(sheet, row, column, _native(cell))
    return book.content()


def choices(model: type[BaseModel], column: str) -> list[str]:
    bare = bare_type(model.model_fields[column].annotation)
    return list(get_args(bare)) if get_origin(bare) is Literal else ["yes", "no"] if bare is bool else []


def _native(cell: Cell) -> Any:
    return cell if isinstance(cell, float | datetime) else shown(cell)


def _plain(text: str) -> str:
    return text.replace("`", "")


def _guide(book: Book, tables: list[str]) -> None:
    rows: list[list[str]] = []
    for table in tables:
        model = Settings if table == "settings" else ROWS[table]
        rows.append([table, "", "", "", _plain(inspect.cleandoc(model.__doc__ or ""))])
        rows += [
            [
                table,
                c,
                "yes" if spec.is_required() else "",
                measure(table, model, c),
                _plain(meaning(model, c)),
            ]
            for c, spec in model.model_fields.items()
        ]
    sheet = book.table(
        GUIDE, ["table", "column", "needed", "unit", "meaning"], rows, ["text"] * 4 + ["prose"]
    )
    sheet.set_column(4, 4, 110)


def _settings(book: Book, settings: Settings, every: bool) -> None:
    given = {row.key: getattr(settings, row.key) for row in rows_of(settings)}
    keys = list(Settings.model_fields if every else given)
    rows = [[key, given.get(key), _plain(meaning(Settings, key))] for key in keys]
    sheet = book.table("settings", ["key", "value", "meaning"], rows, ["text", "", "prose"])
    for row, key in enumerate(keys, 1):
        if options := choices(Settings, key) or ["month", "week", "day"] * (key == "interval"):
            sheet.data_validation(
                row, 1, row, 1, {"validate": "list", "source": options, "show_error": key != "interval"}
            )


def _table(
    book: Book,
    table: str,
    rows: Sequence[Any],
    extras: Mapping[str, Sequence[Cell]],
    present: list[str],
    blank: bool,
) -> None:
    model = ROWS[table]
    columns, more = list(model.model_fields), ["unit"] * (blank and table in IN_UNITS)
    formats = [_format(model, column) for column in columns] + ["text"] * len(more) + [""] * len(extras)
    values = [
        [
            *(getattr(row, column) for column in columns),
            *more,
            *(_native(cells[i]) for cells in extras.values()),
        ]
        for i, row in enumerate(rows)
    ]
    needed = [name for name, spec in model.model_fields.items() if spec.is_required()]
    sheet = book.table(table, [*columns, *more, *extras], values, formats, needed)
    for index, column in enumerate([*columns, *more]):
        unit = measure(table, model, column) if column in columns else ""
        said = _plain(meaning(model, column) if column in columns else UNIT)
        rule: dict[str, Any] = {
            "validate": "any",
            "input_title": column,
            "input_message": f"{said}\nUnit: {unit}"[:255] if unit else said[:255],
        }
        if column in columns and (options := choices(model, column)):
            rule |= {"validate": "list", "source": options}
        elif (source := NAMED_IN.get(HOLDS.get(column, column))) in present and source != table:
            rule |= {"validate": "list", "source": f"={source}!$A$2:$A$20000", "error_type": "warning"}
        sheet.data_validation(1, index, MOST_ROWS, index, rule)
        sheet.write_comment(0, index, rule["input_message"], {"x_scale": 2})


def _format(model: type[BaseModel], column: str) -> str:
    if SHARES.get(f"{model.__name__}.{column}", 100) < 100:
        return "share"
    bare = bare_type(model.model_fields[column].annotation)
    return (
        "" if bare in (int, float) else "date" if bare is date else "moment" if bare is datetime else "text"
    )
