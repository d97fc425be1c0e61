"""Rows of text to typed rows, collecting every fault on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cascade_planning.faults import Fault, suggestion
from cascade_planning.tables.cells import bare_type, parsers
from cascade_planning.tables.sheet import Sheet
from cascade_schemas.base import Row

Model = TypeVar("Model", bound=BaseModel)
STAND_INS: dict[Any, Any] = {float: 1.0, int: 1, date: date.min, datetime: datetime.min}
BLANK = "is blank, and a value is needed"


@dataclass
class Table:
    """A row with a bad cell is kept with a stand-in there, so that its other cells are still checked."""

    file: str
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    bad_cells: set[tuple[int, str]] = field(default_factory=set)
    whole: bool = True
    """False when rows may be missing, so that nothing can be said of a name being absent."""


def parse_table(sheet: Sheet, kind: type[Row], also_needed: tuple[str, ...] = ()) -> Table:
    table = Table(sheet.file, faults=list(sheet.faults), whole=not sheet.faults)
    needed = [name for name, spec in kind.model_fields.items() if spec.is_required() or name in also_needed]
    missing = [name for name in needed if name not in sheet.header]
    if not sheet.header:
        return table
    table.faults += header_faults(sheet, list(kind.model_fields), missing)
    if missing:
        table.whole = False
    for index, (number, cells) in enumerate(sheet.rows):
        row, causes = parse_row(kind, cells, needed)
        table.rows.append(row)
        table.numbers.append(number)
        table.bad_cells.update((index, column) for column in causes)
        if len(missing) < len(needed):
            table.faults += [
                Fault(sheet.file, number, c, why) for c, why in causes.items() if c not in missing
            ]
    return table


def header_faults(sheet: Sheet, columns: list[str], missing: list[str]) -> list[Fault]:
    unknown = [name for name in sheet.header if name and name not in columns]
    absent = [name for name in columns if name not in sheet.header]
    faults = [Fault(sheet.file, sheet.header_row, name, "is missing from the header") for name in missing]
    for name in unknown:
        cause = f"is not a column of this table, and is ignored{suggestion(name, absent, 0.6)}"
        faults.append(Fault(sheet.file, sheet.header_row, name, cause, warning=True))
    return faults


def parse_row(kind: type[Model], cells: Mapping[str, str], needed: list[str]) -> tuple[Model, dict[str, str]]:
    """The row, and the cause of each bad cell by column."""
    values: dict[str, Any] = {}
    causes: dict[str, str] = {}
    for column, parse in parsers(kind).items():
        if text := cells.get(column):
            try:
                values[column] = parse(text)
            except ValueError as error:
                causes[column] = f"{_quoted(text)} {error}"
        elif column in needed:
            causes[column] = BLANK
    try:
        row = kind(**values)
        if not causes:
            return row, causes
    except ValidationError as error:
        for detail in error.errors():
            column = str(detail["loc"][0])
            causes.setdefault(column, f"{_quoted(cells.get(column, ''))} {_limit_broken(detail)}")
    for column in causes:
        spec = kind.model_fields[column]
        values[column] = STAND_INS.get(bare_type(spec.annotation), "") if spec.is_required() else spec.default
    return kind.model_construct(**values), causes


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _limit_broken(detail: Mapping[str, Any]) -> str:
    limits = detail.get("ctx", {})
    if detail["type"] == "finite_number":
        return "is not a finite number"
    if "error" in limits:
        return str(limits["error"])
    if "le" in limits:
        return f"is above the limit of {limits['le']:,}".removesuffix(".0")
    if "gt" in limits or "ge" in limits:
        least = limits.get("gt", limits.get("ge"))
        negative = (
            "is negative; it " if isinstance(least, int | float) and detail["input"] < 0 <= least else ""
        )
        return (
            f"{negative}must be more than {least}"
            if "gt" in limits
            else f"{negative}must be at least {least}"
        )
    return f"is not valid: {detail['msg']}"
