"""Columns of cells to typed rows, collecting every fault on the way."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from cascade_planning.domain.faults import Fault, suggestion
from cascade_planning.io.cases.columns import column_type, largest_fraction
from cascade_planning.io.cells.styles import StyleFinder
from cascade_planning.io.cells.values import Parser, Style, parser
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Cell, ErrorCell, text_of
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.compatibility import fields_of_format
from cascade_schemas.rows import Demand
from cascade_schemas.settings import Settings

STAND_INS: dict[Any, Any] = {float: 1.0, int: 1, date: date.min, datetime: datetime.min}
BLANK = "is blank, and a value is needed"
UNPIVOTED_COLUMNS = ("quantity", "date", "rate")
Columns = dict[str, list[Any]]


class Invalid(NamedTuple):
    """What a column holds in place of a value that could not be read."""

    cause: str


@dataclass
class Table:
    """A row with a bad cell is kept with a stand-in there, so that its other cells are still checked."""

    file: str
    rows: list[Any] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    """Each row's number in the file."""
    faults: list[Fault] = field(default_factory=list)
    bad_cells: set[tuple[int, str]] = field(default_factory=set)
    """By index of row, and column."""
    whole: bool = True
    """False when rows may be missing, so that nothing can be said of a name being absent."""
    across: list[str] = field(default_factory=list)
    """For a table that was unpivoted, the heading that each row comes from."""
    extras: dict[str, list[Cell]] = field(default_factory=dict)
    """The columns that are not ours, by heading."""
    deleted: set[int] = field(default_factory=set)
    """The indices of the rows that a feed deletes."""
    ignored: bool = False
    """Whether the file was left unread, as one that is no table of this case."""

    def column_at(self, index: int | None, column: str) -> str:
        """The heading under which the file has a row's cell."""
        if self.across and index is not None and column in UNPIVOTED_COLUMNS:
            return self.across[index]
        return column


def parse_table(
    sheet: Sheet,
    model: type[BaseModel],
    settings: Settings,
    also_needed: Collection[str] = (),
    adjust: Callable[[Columns], None] | None = None,
    deleted: Collection[int] = (),
) -> Table:
    """The sheet as rows of `model`.

    `adjust` may change the values before they are checked. A `deleted` row needs only its key.
    """
    fields = model.model_fields
    needed = [name for name, spec in fields.items() if spec.is_required() or name in also_needed]
    missing = _missing_columns(sheet, model, needed, deleted)
    columns = _values(sheet, model, settings, needed)
    if adjust:
        adjust(columns)
    known = fields_of_format(model, settings.format_version) if model is not Settings else list(fields)
    table = Table(
        sheet.file,
        numbers=sheet.numbers,
        faults=[*sheet.faults, *header_faults(sheet, known, missing)],
        whole=not sheet.has_errors() and not missing,
        across=sheet.across,
        extras=_extra_columns(sheet, model),
        deleted=set(deleted),
    )
    # A missing column is reported once. If every needed one is missing, this is some other table.
    unreported = list(fields) if needed and missing == needed else missing
    _add_rows(table, sheet, model, columns, unreported)
    table.faults = list(dict.fromkeys(table.faults))
    return table


def header_faults(sheet: Sheet, columns: list[str], missing: list[str]) -> list[Fault]:
    """An error for each `missing` column, and a warning for each that is not one of `columns`."""
    faults = [Fault(sheet.file, sheet.header_row, name, "is missing from the header") for name in missing]
    absent = [name for name in columns if name not in sheet.columns]
    for name in sheet.columns:
        if name not in columns:
            cause = f"is not a column of this table, and is ignored{suggestion(name, absent, 0.6)}"
            faults.append(Fault(sheet.file, sheet.header_row, name, cause, warning=True))
    return faults


def _key_columns(sheet: Sheet, model: type[BaseModel], index: int) -> list[str]:
    """Those that a deleted row needs. A recipe's row is told apart by the sign of its ratio too."""
    if model is Demand and "order" in sheet.columns and sheet.columns["order"][index]:
        return ["order", "material"]
    columns = list(getattr(model, "KEY", ()))
    if "ratio" in model.model_fields:
        columns.append("ratio")
    return columns


def _missing_columns(
    sheet: Sheet, model: type[BaseModel], needed: list[str], deleted: Collection[int]
) -> list[str]:
    if not sheet.columns:
        return []
    missing = [name for name in needed if name not in sheet.columns]
    only_deleting = bool(deleted) and len(deleted) == len(sheet.numbers)
    if only_deleting:
        keys = {column for index in deleted for column in _key_columns(sheet, model, index)}
        return [name for name in missing if name in keys]
    return missing


def _extra_columns(sheet: Sheet, model: type[BaseModel]) -> dict[str, list[Cell]]:
    extras = {}
    for name, cells in sheet.columns.items():
        if name not in model.model_fields:
            extras[text_of(sheet.headings.get(name, name))] = cells
    return extras


def _values(sheet: Sheet, model: type[BaseModel], settings: Settings, needed: list[str]) -> Columns:
    """The values of all the model's columns. Each different cell is parsed once."""
    fields = model.model_fields
    distinct = {name: set(cells) - {""} for name, cells in sheet.columns.items() if name in fields}
    finder = StyleFinder(sheet, model, distinct, settings)
    styles = {name: finder.style(name) for name in distinct}

    columns = {}
    for name, spec in fields.items():
        blank = _blank(spec, name in needed, settings)
        if name not in distinct:
            columns[name] = [blank] * len(sheet.numbers)
            continue
        parse = parser(spec.annotation)
        most = largest_fraction(model, name)
        values = {cell: _value(parse, cell, styles[name], most) for cell in distinct[name]}
        values[""] = blank
        columns[name] = [values[cell] for cell in sheet.columns[name]]
    return columns


def _blank(spec: FieldInfo, is_needed: bool, settings: Settings) -> Any:
    """What a blank cell stands for. Text that is no `Name` may be empty, as a contractor's origin is."""
    if not is_needed:
        return spec.default
    return "" if settings.dated and spec.annotation is str and not spec.metadata else Invalid(BLANK)


def _value(parse: Parser, cell: Cell, style: Style, most: float | None) -> Any:
    """The cell's value, or `Invalid`. `most` is the largest that a bare number can be as a fraction."""
    if isinstance(cell, ErrorCell):
        return Invalid(f"{_quoted(cell)} {cell.cause}")
    try:
        value = parse(cell, style)
    except ValueError as error:
        return Invalid(f"{_quoted(cell)} {error}")
    if most and most < value < 1e12 and not style.in_percent and "%" not in text_of(cell):
        return Invalid(f"{_quoted(cell)} would be {value:,.0%}; write {value:g}% or {value / 100:g}")
    return value


def _add_rows(
    table: Table, sheet: Sheet, model: type[BaseModel], columns: Columns, unreported: list[str]
) -> None:
    # One set for all the rows, since each row's own would be most of its size.
    fields_set = set(model.model_fields)
    unlisted = 0
    for index, cells in enumerate(zip(*columns.values(), strict=True)):
        values = dict(zip(columns, cells, strict=True))
        try:
            row = model.model_validate(values)
        except ValidationError as error:
            causes = _causes(values, error, sheet, index)
            row = _with_stand_ins(model, values, causes)
            if index in table.deleted:
                key = _key_columns(sheet, model, index)
                causes = {column: cause for column, cause in causes.items() if column in key}
            unlisted += _report_bad_cells(table, index, causes, unreported)
        object.__setattr__(row, "__pydantic_fields_set__", fields_set)
        table.rows.append(row)
    if unlisted:
        table.faults.append(Fault(table.file, None, "", f"has {unlisted:,} more faults"))


def _report_bad_cells(table: Table, index: int, causes: dict[str, str], unreported: list[str]) -> int:
    """Add a row's faults to the table, and give the number for which its list has no room."""
    table.bad_cells.update((index, column) for column in causes)
    columns = [column for column in causes if column not in unreported]
    if len(table.faults) >= limits.FAULTS_LISTED:
        return len(columns)
    for column in columns:
        heading = table.column_at(index, column)
        table.faults.append(Fault(table.file, table.numbers[index], heading, causes[column]))
    return 0


def _causes(values: dict[str, Any], error: ValidationError, sheet: Sheet, index: int) -> dict[str, str]:
    """What is wrong with each bad cell of a row, by column."""
    causes = {column: value.cause for column, value in values.items() if isinstance(value, Invalid)}
    for detail in error.errors():
        column = str(detail["loc"][0])
        if column not in causes:
            causes[column] = f"{_quoted(sheet.columns[column][index])} {_limit_broken(detail)}"
    return causes


def _with_stand_ins(model: type[BaseModel], values: dict[str, Any], bad: Collection[str]) -> BaseModel:
    for column in bad:
        spec = model.model_fields[column]
        values[column] = STAND_INS.get(column_type(model, column), "") if spec.is_required() else spec.default
    return model.model_construct(**values)


def _quoted(cell: Cell) -> str:
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _limit_broken(detail: Mapping[str, Any]) -> str:
    """One of pydantic's errors in a planner's words."""
    bounds = detail.get("ctx", {})
    if detail["type"] == "finite_number":
        return "is not a finite number"
    if "error" in bounds:
        return str(bounds["error"])
    if "le" in bounds:
        return f"is above the limit of {bounds['le']:,}".removesuffix(".0")
    if "lt" in bounds:
        return f"must be less than {bounds['lt']:g}"
    if "gt" in bounds:
        return _too_small(detail["input"], "more than", bounds["gt"])
    if "ge" in bounds:
        return _too_small(detail["input"], "at least", bounds["ge"])
    return f"is not valid: {detail['msg']}"


def _too_small(value: Any, relation: str, least: Any) -> str:
    if isinstance(least, int | float) and value < 0 <= least:
        return f"is negative; it must be {relation} {least}"
    return f"must be {relation} {least}"
