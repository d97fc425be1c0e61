"""Dates as people write them. They are clock times of the case, with no time zone."""

import re
import unicodedata
from calendar import monthrange
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from typing import TypeVar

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
SERIALS = 20_000, 80_000
"""Excel's day numbers from 1954 to 2119."""
ORDERS = ("dmy", "mdy")
NOT_A_DATE = "is not a date; write it like 2027-03-31, 31 Mar 2027 or 2027-03-31 14:00"


def orders_shown(cells: Iterable[Cell]) -> set[str]:
    """The orders that some of the cells can only be in."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and (match := THREE_NUMBERS.match(WEEKDAY.sub("", cell.lower()))):
            first, second = int(match[1]), int(match[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                found.add("dmy" if first > 12 else "mdy")
    return found


def moment(cell: Cell, order: str = "", month_end: bool = False) -> datetime:
    """A month alone is its first day, or with `month_end` its last."""
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, float) or (isinstance(cell, str) and re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", cell)):
        days = float(str(cell).replace(",", "."))
        if not SERIALS[0] <= days <= SERIALS[1]:
            raise ValueError(NOT_A_DATE)
        return datetime(1899, 12, 30) + timedelta(seconds=round(days * 86_400))
    if not isinstance(cell, str) or len(cell) > 60:
        raise ValueError(NOT_A_DATE)
    if ISO.fullmatch(cell):
        return _real(datetime.fromisoformat, cell)
    text = "".join(c for c in unicodedata.normalize("NFKD", cell.lower()) if not unicodedata.combining(c))
    text, clock = _without_clock(WEEKDAY.sub("", " ".join(text.split())))
    if not text.isascii():
        raise ValueError(NOT_A_DATE)
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        return datetime.combine(_real(date.fromisocalendar, int(week[1]), int(week[2]), 1), clock)
    year, month, day = _in_order(match, order) if (match := THREE_NUMBERS.fullmatch(text)) else _parts(text)
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    if day is None:
        day = _real(monthrange, year, month)[1] if month_end else 1
    return datetime.combine(_real(date, year, month, day), clock)


def _real(make: Callable[..., Result], *parts: object) -> Result:
    try:
        return make(*parts)
    except ValueError:
        raise ValueError("is not a real date or time") from None


def _without_clock(text: str) -> tuple[str, time]:
    if not (match := CLOCK.search(text)):
        return text, time()
    hour = int(match[1])
    if match[4] and hour <= 12:
        hour = hour % 12 + (12 if match[4] == "pm" else 0)
    clock = _real(time, hour, int(match[2]), int(match[3] or 0))
    # Many systems write a plain day as its midnight with a zone.
    if match[5] and clock != time():
        raise ValueError("has a time zone; give the time on the case's own clock, with none")
    return text[: match.start()], clock


def _in_order(match: re.Match[str], order: str) -> tuple[int, int, int]:
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if order == "ymd" and len(match[4]) == 2:
        return first, second, third
    if order not in ORDERS and first != second and max(first, second) <= 12:
        raise ValueError("could be day first or month first; set date_order to dmy or mdy in the settings")
    if (order == "dmy" and first <= 12 < second) or (order == "mdy" and second <= 12 < first):
        raise ValueError(f"is not in the order {order}, as the other dates are")
    day_first = order == "dmy" or (order != "mdy" and first > 12)
    return (third, second, first) if day_first else (third, first, second)


def _parts(text: str) -> tuple[int, int, int | None]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text)
    words = re.findall(r"[a-z]+|\d+", text) if re.fullmatch(r"[a-z0-9 ,./'-]+", text) else []
    if len(words) == 1 and re.fullmatch(r"(19|20|21)\d\d(\d\d){1,2}", text):
        words = re.findall(r"^\d{4}|\d\d", text)
    if len(words) == 3 and words[1] == "m":
        del words[1]
    shape = "".join("m" if w.isalpha() else "Y" if len(w) == 4 else "n" if len(w) < 3 else "?" for w in words)
    shapes = {"Ynn": "ymd", "Yn": "ym", "nY": "my", "Ym": "ym", "Ymn": "ymd", "mY": "my", "mn": "my"}
    shapes |= {"nmY": "dmy", "nmn": "dmy", "mnY": "mdy", "mnn": "mdy"}
    parts = dict(zip(shapes.get(shape, ""), words, strict=False))
    if not parts or not re.fullmatch(r"(19|2\d|99)?\d\d", parts["y"]):
        raise ValueError(NOT_A_DATE)
    return int(parts["y"]), _month(parts["m"]), int(parts["d"]) if "d" in parts else None


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    fitting = [n for n, names in enumerate(MONTH_NAMES, 1) if f" {word}" in f" {names}" and len(word) > 2]
    if len(fitting) != 1:
        raise ValueError(NOT_A_DATE)
    return fitting[0]
