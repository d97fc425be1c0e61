"""One cell to a value, and a value to text. A parser raises `ValueError` with the reason for a refusal."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.cells import dates, numbers
from cascade_planning.io.files.grid import Cell, Percentage, column_name, text_of

FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first."""
QUOTED_AS_FORMULA = re.compile(r'="([^"]+)"')
HOURS_AND_MINUTES = re.compile(r"([0-9]{1,6}):([0-5][0-9])(:00)?")
YES = ("yes", "y", "true", "1")
NO = ("no", "n", "false", "0")
LAST_DAYS = ("valid_to", "until")
"""The columns that hold the last day of a span."""


@dataclass(frozen=True)
class Style:
    """How one column is written."""

    name: str = ""
    mark: str = "."
    """The decimal mark, or blank if it is not known."""
    order: str = ""
    """Of the day, month and year, or blank if it is not known."""
    share: bool = False
    """Whether it takes percentages."""
    in_percent: bool = False
    """Whether its bare numbers are percentages too."""
    currency: str | None = None
    """The currency that its cells may name, if it is money."""
    escaped: bool = False
    """Whether its text may be guarded against a spreadsheet, as that of a CSV file is."""


Parser = Callable[[Cell, Style], Any]


def number(cell: Cell, style: Style) -> float:
    """A number. A column of hours also takes durations, such as 1:30."""
    hours = _duration(cell) if "hour" in style.name else None
    if hours is not None:
        return hours
    if isinstance(cell, Percentage) and style.share:
        return cell.value
    if not isinstance(cell, str | float | Percentage):
        raise ValueError("is a date or a time, and a number is needed; a spreadsheet may have changed it")
    text = text_of(cell)
    value = cell if isinstance(cell, float) else numbers.number(text, style.mark, style.share, style.currency)
    return numbers.from_percent(value) if style.in_percent and "%" not in text else value


def whole_number(cell: Cell, style: Style) -> int:
    """A number with no fraction."""
    value = number(cell, style)
    if not value.is_integer():
        raise ValueError("is not a whole number")
    return int(value)


def moment(cell: Cell, style: Style) -> datetime:
    """A date with any time of day. An expiry or a last day that is given as a month is the month's last."""
    return dates.moment(cell, style.order, month_end=style.name in ("expires", *LAST_DAYS))


def day(cell: Cell, style: Style) -> date:
    """A date with no time of day. A last day may also be a week, for its Sunday, or end at 23:59."""
    value = moment(cell, style)
    if style.name in LAST_DAYS and dates.ISO_WEEK.fullmatch(text_of(cell).lower()):
        return value.date() + timedelta(days=6)
    if style.name in LAST_DAYS and value.time() >= time(23, 59):
        return value.date()
    if value.time() != time():
        raise ValueError("has a time of day; give the date alone")
    return value.date()


def flag(cell: Cell, _: Style | None = None) -> bool:
    """Yes or no."""
    word = text_of(cell).lower()
    if word not in YES + NO:
        raise ValueError("is not yes or no")
    return word in YES


def text(cell: Cell, style: Style) -> str:
    """A name, or other text."""
    if isinstance(cell, datetime | timedelta):
        raise ValueError("is a date, and a name is needed; format the column as text and type it again")
    return plain_text(text_of(cell)) if style.escaped else text_of(cell)


def plain_text(text: str) -> str:
    """The text without what a CSV file puts round it to keep a spreadsheet from changing it."""
    quoted = QUOTED_AS_FORMULA.fullmatch(text)
    if quoted:
        return quoted[1]
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def choice(options: tuple[str, ...], cell: Cell, _: Style) -> str:
    """One of the options, in any case, and with spaces or hyphens for its underscores."""
    name = column_name(cell)
    if name not in options:
        raise ValueError(f"is not one of {', '.join(options)}{suggestion(text_of(cell), options)}")
    return name


def bare_type(annotation: Any) -> Any:
    """The type under any limits and `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


def parser(annotation: Any) -> Parser:
    """A type's parser. Pydantic's own would read `20270331` as a timestamp, and `1_0` as ten."""
    kind = bare_type(annotation)
    if get_origin(kind) is Literal:
        return partial(choice, get_args(kind))
    parsers: dict[Any, Parser] = {
        float: number,
        int: whole_number,
        datetime: moment,
        date: day,
        bool: flag,
        str: text,
    }
    return parsers[kind]


def written(value: Any, column: str) -> str:
    """Text that reads back as exactly `value`."""
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    if isinstance(value, float):
        return _written_number(value, column)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _written_number(value: float, column: str) -> str:
    """Hours have six decimals where that loses nothing."""
    if column.endswith("_hour"):
        padded = f"{value:.6f}"
        if float(padded) == value:
            return padded
    return repr(value).removesuffix(".0")


def _duration(cell: Cell) -> float | None:
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    match = HOURS_AND_MINUTES.fullmatch(text_of(cell))
    return int(match[1]) + int(match[2]) / 60 if match else None
