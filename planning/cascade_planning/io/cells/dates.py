"""Dates as people write them. They are clock times of the case, with no time zone."""

import re
from calendar import monthrange
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from cascade_planning.io.cells.folding import without_accents
from cascade_planning.io.files.grid import Cell

Result = TypeVar("Result")
MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?)?")
CLOCK = re.compile(r"(?:,? |t)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?$")
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
THREE_NUMBERS = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
ISO_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?")
SERIAL_ZERO = datetime(1899, 12, 30)
FIRST_SERIAL, LAST_SERIAL = 20_000, 80_000
"""Excel's day numbers from 1954 to 2119."""
ORDERS = ("dmy", "mdy")
ORDER_OF_SHAPE = {
    "Ynn": "ymd",
    "Ymn": "ymd",
    "Yn": "ym",
    "Ym": "ym",
    "nY": "my",
    "mY": "my",
    "mn": "my",
    "nmY": "dmy",
    "nmn": "dmy",
    "mnY": "mdy",
    "mnn": "mdy",
}
"""In a shape, Y is four digits, n is one or two, and m is a word."""
LONGEST = 60
NOT_A_DATE = "is not a date; write it like 2027-03-31, 31 Mar 2027 or 2027-03-31 14:00"


def evident_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders of day and month that some of the cells can only be in."""
    orders = set()
    for cell in cells:
        match = THREE_NUMBERS.match(WEEKDAY.sub("", cell.lower())) if isinstance(cell, str) else None
        if match:
            first, second = int(match[1]), int(match[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                orders.add("dmy" if first > 12 else "mdy")
    return orders


def moment(cell: Cell, order: str = "", month_end: bool = False) -> datetime:
    """The cell's date and time. A month alone is its first day, or with `month_end` its last.

    Raises `ValueError`, with the reason, if it is not a date, or could be either of two.
    """
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, float):
        return _from_serial(cell)
    if not isinstance(cell, str):
        raise ValueError(NOT_A_DATE)
    if SERIAL.fullmatch(cell):
        return _from_serial(float(cell.replace(",", ".")))
    if len(cell) > LONGEST:
        raise ValueError(NOT_A_DATE)
    if ISO.fullmatch(cell):
        return _checked(datetime.fromisoformat, cell)
    words = without_accents(cell.lower()).split()
    text, clock = _split_off_clock(WEEKDAY.sub("", " ".join(words)))
    return datetime.combine(_day(text, order, month_end), clock)


def _checked(make: Callable[..., Result], *parts: object) -> Result:
    try:
        return make(*parts)
    except ValueError:
        raise ValueError("is not a real date or time") from None


def _from_serial(days: float) -> datetime:
    if not FIRST_SERIAL <= days <= LAST_SERIAL:
        raise ValueError(NOT_A_DATE)
    return SERIAL_ZERO + timedelta(seconds=round(days * 86_400))


def _split_off_clock(text: str) -> tuple[str, time]:
    match = CLOCK.search(text)
    if match is None:
        return text, time()
    hours, minutes, seconds, half_of_day, zone = match.groups()
    hour = int(hours)
    if half_of_day and hour <= 12:
        hour = hour % 12 + (12 if half_of_day == "pm" else 0)
    clock = _checked(time, hour, int(minutes), int(seconds or 0))
    # Many systems write a plain day as its midnight with a zone.
    if zone and clock != time():
        raise ValueError("has a time zone; give the time on the case's own clock, with none")
    return text[: match.start()], clock


def _day(text: str, order: str, month_end: bool) -> date:
    if not text.isascii():
        raise ValueError(NOT_A_DATE)
    week = ISO_WEEK.fullmatch(text)
    if week:
        return _checked(date.fromisocalendar, int(week[1]), int(week[2]), 1)
    numbers = THREE_NUMBERS.fullmatch(text)
    year, month, day = _by_order(numbers, order) if numbers else _by_shape(text)
    if year < 100:
        year += 2000 if year < 70 else 1900
    if day is None:
        day = _checked(monthrange, year, month)[1] if month_end else 1
    return _checked(date, year, month, day)


def _by_order(match: re.Match[str], order: str) -> tuple[int, int, int]:
    """The year, month and day of a date like 03/04/27."""
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if order == "ymd" and len(match[4]) == 2:
        return first, second, third
    if order not in ORDERS and first != second and max(first, second) <= 12:
        raise ValueError("could be day first or month first; set date_order to dmy or mdy in the settings")
    if (order == "dmy" and first <= 12 < second) or (order == "mdy" and second <= 12 < first):
        raise ValueError(f"is not in the order {order}, as the other dates are")
    day_first = order == "dmy" or (order != "mdy" and first > 12)
    return (third, second, first) if day_first else (third, first, second)


def _by_shape(text: str) -> tuple[int, int, int | None]:
    """The year, month and any day of a date whose order shows in its parts, like 4 Mar 27 or 2027/03."""
    words = _words(text)
    shape = "".join(map(_shape, words))
    if shape not in ORDER_OF_SHAPE:
        raise ValueError(NOT_A_DATE)
    parts = dict(zip(ORDER_OF_SHAPE[shape], words, strict=True))
    if not re.fullmatch(r"(19|2\d|99)?\d\d", parts["y"]):
        raise ValueError(NOT_A_DATE)
    day = int(parts["d"]) if "d" in parts else None
    return int(parts["y"]), _month(parts["m"]), day


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text)
    if not re.fullmatch(r"[a-z0-9 ,./'-]+", text):
        return []
    # 20270331 or 202703
    if re.fullmatch(r"(19|20|21)\d\d(\d\d){1,2}", text):
        return re.findall(r"^\d{4}|\d\d", text)
    words = re.findall(r"[a-z]+|\d+", text)
    # 2027M03
    if len(words) == 3 and words[1] == "m":
        del words[1]
    return words


def _shape(word: str) -> str:
    if word.isalpha():
        return "m"
    return {1: "n", 2: "n", 4: "Y"}.get(len(word), "?")


def _month(word: str) -> int:
    """From its number, or from three letters or more that start the name of only one month."""
    if word.isdigit():
        return int(word)
    fitting = [number for number, names in enumerate(MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    if len(word) < 3 or len(fitting) != 1:
        raise ValueError(NOT_A_DATE)
    return fitting[0]
