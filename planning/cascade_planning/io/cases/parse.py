"""Columns of cells to typed rows, collecting every fault on the way."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from cascade_planning.domain.faults import Fault, suggestion
from cascade_planning.io.cases.columns import SHARES
from cascade_planning.io.cells.styles import styles_of
from cascade_planning.io.cells.values import Style, bare_type, parser
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Broken, Cell, Share, shown
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.settings import Settings

STAND_INS: dict[Any, Any] = {float: 1.0, int: 1, date: date.min, datetime: datetime.min}
BLANK = "is blank, and a value is needed"
Columns = dict[str, list[Any]]


class Bad(NamedTuple):
    """In place of a value."""

    cause: str


@dataclass
class Table:
    """A row with a bad cell is kept with a stand-in there, so that its other cells are still checked."""

    file: str
    rows: list[Any] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    bad_cells: set[tuple[int, str]] = field(default_factory=set)
    whole: bool = True
    """False when rows may be missing, so that nothing can be said of a name being absent."""
    across: list[str] = field(default_factory=list)
    extras: dict[str, list[Cell]] = field(default_factory=dict)
    """The columns that are not ours, by heading."""
    deleted: set[int] = field(default_factory=set)

    def column_at(self, index: int | None, column: str) -> str:
        """Where a cell of a row is in the file."""
        from_grid = self.across and index is not None and column in ("quantity", "date", "rate")
        return self.across[index or 0] if from_grid else column


def parse_table(
    sheet: Sheet,
    model: type[BaseModel],
    settings: Settings,
    also_needed: Collection[str] = (),
    adjust: Callable[[Columns], None] | None = None,
    deleted: Collection[int] = (),
) -> Table:
    """`adjust` may change the values before they are checked. A `deleted` row needs only its key."""
    fields = model.model_fields
    needed = [name for name, spec in fields.items() if spec.is_required() or name in also_needed]
    key = (*getattr(model, "KEY", ()), *(["ratio"] if "ratio" in fields else []))
    only_deleting = bool(deleted) and len(deleted) == len(sheet.numbers)
    missing = [
        c for c in needed if c not in sheet.columns and (c in key or not only_deleting) and sheet.columns
    ]
    columns = _values(sheet, model, settings, needed)
    if adjust:
        adjust(columns)
    extras = {shown(sheet.headings.get(c, c)): cells for c, cells in sheet.columns.items() if c not in fields}
    faults = [*sheet.faults, *header_faults(sheet, list(fields), missing)]
    table = Table(
        sheet.file,
        [],
        sheet.numbers,
        faults,
        set(),
        sheet.sound() and not missing,
        sheet.across,
        extras,
        set(deleted),
    )
    # One set for all the rows, since each row's own would be most of its size.
    every, validate, unlisted = set(fields), model.model_validate, 0
    for index, values in enumerate(zip(*columns.values(), strict=True)):
        try:
            row = validate(dict(zip(columns, values, strict=True)))
        except ValidationError as error:
            row, causes = _patched(model, dict(zip(columns, values, strict=True)), error, sheet, index)
            causes = {c: why for c, why in causes.items() if c in key or index not in deleted}
            table.bad_cells.update((index, column) for column in causes)
            said = [c for c in causes if c not in missing and (len(missing) < len(needed) or not needed)]
            if len(faults) < limits.FAULTS_LISTED:
                faults += [
                    Fault(sheet.file, sheet.numbers[index], table.column_at(index, c), causes[c])
                    for c in said
                ]
            else:
                unlisted += len(said)
        object.__setattr__(row, "__pydantic_fields_set__", every)
        table.rows.append(row)
    if unlisted:
        faults.append(Fault(sheet.file, None, "", f"has {unlisted:,} more faults"))
    table.faults = list(dict.fromkeys(faults))
    return table


def header_faults(sheet: Sheet, columns: list[str], missing: list[str]) -> list[Fault]:
    absent = [name for name in columns if name not in sheet.columns]
    faults = [Fault(sheet.file, sheet.header_row, name, "is missing from the header") for name in missing]
    for name in (name for name in sheet.columns if name not in columns):
        cause = f"is not a column of this table, and is ignored{suggestion(name, absent, 0.6)}"
        faults.append(Fault(sheet.file, sheet.header_row, name, cause, warning=True))
    return faults


def quoted(cell: Cell) -> str:
    return repr(text if len(text := shown(cell)) <= 60 else text[:57] + "...")


def _values(sheet: Sheet, model: type[BaseModel], settings: Settings, needed: list[str]) -> Columns:
    """Each different cell is parsed once."""
    distinct = {
        name: set(cells) - {""} for name, cells in sheet.columns.items() if name in model.model_fields
    }
    styles, columns = styles_of(sheet, model, distinct, settings), {}
    for name, spec in model.model_fields.items():
        blank = Bad(BLANK) if name in needed else spec.default
        if name in distinct:
            parse, most = parser(spec.annotation), SHARES.get(f"{model.__name__}.{name}")
            values = {cell: _value(parse, cell, styles[name], most) for cell in distinct[name]} | {"": blank}
            columns[name] = [values[cell] for cell in sheet.columns[name]]
        else:
            columns[name] = [blank] * len(sheet.numbers)
    return columns


def _value(parse: Callable[[Cell, Style], Any], cell: Cell, style: Style, most: float | None) -> Any:
    try:
        if isinstance(cell, Broken):
            raise ValueError(cell.cause)
        value = parse(cell, style)
        if (
            most
            and most < value < 1e12
            and not (style.in_percent or isinstance(cell, Share) or "%" in shown(cell))
        ):
            raise ValueError(f"would be {value:,.0%}; write {value:g}% or {value / 100:g}")
    except ValueError as error:
        return Bad(f"{quoted(cell)} {error}")
    return value


def _patched(
    model: type[BaseModel], values: dict[str, Any], error: ValidationError, sheet: Sheet, index: int
) -> tuple[BaseModel, dict[str, str]]:
    """The row with stand-ins, and the cause of each bad cell by column."""
    causes = {column: value.cause for column, value in values.items() if isinstance(value, Bad)}
    for detail in error.errors():
        if (column := str(detail["loc"][0])) not in causes:
            causes[column] = f"{quoted(sheet.columns[column][index])} {_limit_broken(detail)}"
    for column in causes:
        spec = model.model_fields[column]
        values[column] = STAND_INS.get(bare_type(spec.annotation), "") if spec.is_required() else spec.default
    return model.model_construct(**values), causes


def _limit_broken(detail: Mapping[str, Any]) -> str:
    bounds = detail.get("ctx", {})
    if detail["type"] == "finite_number":
        return "is not a finite number"
    if "error" in bounds:
        return str(bounds["error"])
    if "le" in bounds:
        return f"is above the limit of {bounds['le']:,}".removesuffix(".0")
    if "lt" in bounds:
        return f"must be less than {bounds['lt']:g}"
    if "gt" in bounds or "ge" in bounds:
        least = bounds.get("gt", bounds.get("ge"))
        negative = (
            "is negative; it " if isinstance(least, int | float) and detail["input"] < 0 <= least else ""
        )
        return (
            f"{negative}must be more than {least}"
            if "gt" in bounds
            else f"{negative}must be at least {least}"
        )
    return f"is not valid: {detail['msg']}"
