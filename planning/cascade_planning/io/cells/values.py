"""One cell to a value, and a value to text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.cells import dates, numbers
from cascade_planning.io.files.grid import Cell, Share, column_name, shown

# A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


@dataclass(frozen=True)
class Style:
    """How one column is written."""

    name: str = ""
    mark: str = "."
    order: str = ""
    share: bool = False
    in_percent: bool = False
    currency: str | None = None
    escaped: bool = False


def number(cell: Cell, style: Style) -> float:
    if "hour" in style.name and isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    if "hour" in style.name and (span := re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])(:00)?", shown(cell))):
        return int(span[1]) + int(span[2]) / 60
    if isinstance(cell, Share) and style.share:
        return cell.value
    if not isinstance(cell, str | float | Share):
        raise ValueError("is a date or a time, and a number is needed; a spreadsheet may have changed it")
    text = shown(cell)
    value = cell if isinstance(cell, float) else numbers.number(text, style.mark, style.share, style.currency)
    return numbers.from_percent(value) if style.in_percent and "%" not in text else value


def whole_number(cell: Cell, style: Style) -> int:
    if not (value := number(cell, style)).is_integer():
        raise ValueError("is not a whole number")
    return int(value)


def moment(cell: Cell, style: Style) -> datetime:
    return dates.moment(cell, style.order, month_end=style.name == "expires")


def day(cell: Cell, style: Style) -> date:
    if (value := moment(cell, style)).time() != time():
        raise ValueError("has a time of day; give the date alone")
    return value.date()


def flag(cell: Cell, _: Style | None = None) -> bool:
    if shown(cell).lower() not in YES + NO:
        raise ValueError("is not yes or no")
    return shown(cell).lower() in YES


def text(cell: Cell, style: Style) -> str:
    if isinstance(cell, datetime | timedelta):
        raise ValueError("is a date, and a name is needed; format the column as text and type it again")
    return plain_text(shown(cell)) if style.escaped else shown(cell)


def plain_text(text: str) -> str:
    """Without what a CSV file puts round text to keep a spreadsheet from changing it."""
    if guarded := re.fullmatch(r'="([^"]+)"', text):
        return guarded[1]
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def choice(options: tuple[str, ...], cell: Cell, _: Style) -> str:
    if column_name(cell) not in options:
        raise ValueError(f"is not one of {', '.join(options)}{suggestion(shown(cell), options)}")
    return column_name(cell)


def bare_type(annotation: Any) -> Any:
    """The type under any limits and `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


def parser(annotation: Any) -> Callable[[Cell, Style], Any]:
    """Stricter than pydantic, which would read `20270331` as a timestamp and `1_0` as ten."""
    by_type: dict[Any, Callable[[Cell, Style], Any]] = {
        float: number,
        int: whole_number,
        datetime: moment,
        date: day,
        bool: flag,
        str: text,
    }
    bare = bare_type(annotation)
    return partial(choice, get_args(bare)) if get_origin(bare) is Literal else by_type[bare]


def written(value: Any, column: str) -> str:
    """Text that reads back as exactly `value`."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if column.endswith("_hour") and float(padded := f"{value:.6f}") == value:
            return padded
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    return str(value)
