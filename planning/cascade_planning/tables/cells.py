"""One cell's text to a value and back."""

import re
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from cascade_planning.faults import suggestion

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?)?")
# A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


def number(text: str) -> float:
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise ValueError("is not a finite number")
    if not NUMBER.fullmatch(text):
        raise ValueError("is not a number; write it like 1234.5, with no separators or units")
    return float(text)


def whole_number(text: str) -> int:
    value = number(text)
    if not value.is_integer():
        raise ValueError("is not a whole number")
    return int(value)


def moment(text: str) -> datetime:
    if not MOMENT.fullmatch(text):
        raise ValueError("is not a date; write it like 2027-03-31, or 2027-03-31 14:00 with no time zone")
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("is not a real date or time") from None


def day(text: str) -> date:
    value = moment(text)
    if value.time() != datetime.min.time():
        raise ValueError("has a time of day; give the date alone")
    return value.date()


def flag(text: str) -> bool:
    if text.lower() not in YES + NO:
        raise ValueError("is not yes or no")
    return text.lower() in YES


def plain_text(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def choice(options: tuple[str, ...]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in options:
            raise ValueError(f"is not one of {', '.join(options)}{suggestion(text, options)}")
        return text.lower()

    return parse


def bare_type(annotation: Any) -> Any:
    """The type under any limits and `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


@cache
def parsers(model: type[BaseModel]) -> dict[str, Callable[[str], Any]]:
    """Stricter than pydantic, which would read `20270331` as a timestamp and `1_0` as ten."""
    by_type: dict[Any, Callable[[str], Any]] = {
        float: number,
        int: whole_number,
        datetime: moment,
        date: day,
        bool: flag,
        str: plain_text,
    }
    types = {name: bare_type(field.annotation) for name, field in model.model_fields.items()}
    return {
        name: choice(get_args(t)) if get_origin(t) is Literal else by_type[t] for name, t in types.items()
    }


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
