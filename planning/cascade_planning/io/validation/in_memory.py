"""Check the cells of models that a program has built. `model_copy` and `model_construct` check none."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cascade_planning.domain.faults import Fault, InputError, suggestion
from cascade_schemas.base import Row, Tables

Model = TypeVar("Model", bound=BaseModel)
Whole = TypeVar("Whole", bound=Tables)
MOST_FAULTS = 100
"""For one table. The same mistake is often in every row."""
FIRST_ROW = 2
"""Rows are numbered as in the table's file, whose header is row 1."""
LONGEST_VALUE = 60


def revalidated(given: Whole, kind: type[Whole]) -> Whole:
    """A case, a plan or targets, with every cell checked as its constructor would check it.

    Other valid spellings, such as a list of dicts for a table or text for a date, come back converted.
    Rows that need no conversion are kept, not copied. Raises `InputError`, with each bad cell.
    """
    if not isinstance(given, kind):
        raise InputError.at(kind.__name__, f"is needed, and {_shown(given)} was given")
    fields, tables = type(given).model_fields, given.tables()
    faults: list[Fault] = []
    parts: dict[str, Any] = {}
    for name, value in vars(given).items():
        if name in tables:
            parts[name] = _table(value, tables[name], f"{name}.csv", faults)
        elif name in fields:
            model: Any = fields[name].annotation
            parts[name] = _row(value, model, f"{name}.csv", None, faults)
        else:
            faults.append(
                Fault(name, None, "", f"is not a table of {kind.__name__}{suggestion(name, fields)}")
            )
    if faults:
        raise InputError(faults)
    return given.model_copy(update=parts)


def _table(rows: object, kind: type[Row], file: str, faults: list[Fault]) -> tuple[Row | None, ...]:
    # A generator would be empty the next time that the case is used, and a set has no order.
    if not isinstance(rows, tuple | list):
        faults.append(Fault(file, None, "", f"must be a tuple or a list of rows, not {_shown(rows)}"))
        return ()
    limit = len(faults) + MOST_FAULTS
    checked = []
    for number, row in enumerate(rows, FIRST_ROW):
        if len(faults) >= limit:
            faults.append(Fault(file, None, "", f"is not checked from row {number} on"))
            break
        checked.append(_row(row, kind, file, number, faults))
    return tuple(checked)


def _row(row: object, kind: type[Model], file: str, number: int | None, faults: list[Fault]) -> Model | None:
    """The valid row. For one that is not valid, it adds to `faults` and gives None."""
    if isinstance(row, kind):
        if _is_valid_as_it_is(row):
            return row
        kind, row = type(row), vars(row)
    if not isinstance(row, Mapping):
        faults.append(Fault(file, number, "", f"must be a {kind.__name__} or a dict, not {_shown(row)}"))
        return None
    try:
        return kind.model_validate(row)
    except ValidationError as error:
        for column, cause in _causes(error, kind):
            faults.append(Fault(file, number, column, cause))
        return None


def _is_valid_as_it_is(row: BaseModel) -> bool:
    cells = row.__dict__
    try:
        valid: BaseModel = row.__pydantic_validator__.validate_python(cells, strict=True)
    except ValidationError:
        return False
    return valid.__dict__ == cells


def _causes(error: ValidationError, kind: type[BaseModel]) -> Iterator[tuple[str, str]]:
    for detail in error.errors():
        column = str(detail["loc"][0]) if detail["loc"] else ""
        if detail["type"] == "extra_forbidden":
            yield column, f"is not a field of {kind.__name__}{suggestion(column, kind.model_fields)}"
        elif detail["type"] == "missing":
            yield column, "is missing"
        else:
            cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
            yield column, f"{_shown(detail['input'])} {cause}"


def _shown(value: object) -> str:
    text = f"a {type(value).__name__}" if isinstance(value, BaseModel) else repr(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."
