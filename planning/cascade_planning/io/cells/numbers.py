"""Numbers as people write them."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from cascade_planning.io.files.grid import Cell

PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
SIMPLE = re.compile(r"[0-9]+([.,])[0-9]+")
DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?P<before>[€£$¥]|[A-Z]{3} )? ?(?P<late_sign>-)?"
    r"(?P<digits>[0-9.,]+(?:[ '][0-9][0-9.,]*)*)(?P<power>[eE][+-]?[0-9]{1,4})?"
    r"(?: ?(?P<after>[€£$¥%]|[A-Z]{3}))?(?P<close>[)-])?"
)
LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "$": ("USD", "CAD", "AUD", "SGD", "NZD"), "¥": ("JPY", "CNY")}
NAMES = {".": "point", ",": "comma"}
LONGEST = 400


def marks_shown(cells: Iterable[Cell]) -> Counter[str]:
    """How many of the cells can only have a decimal point, and how many only a decimal comma."""
    found: Counter[str] = Counter()
    for cell in cells:
        if not isinstance(cell, str) or cell.isdigit():
            continue
        if simple := SIMPLE.fullmatch(cell):
            found[simple[1]] += not DOUBTFUL.fullmatch(cell)
        elif match := _dressed(cell):
            fits = [mark for mark in NAMES if _undressed(match, mark) is not None]
            found.update(fits if len(fits) == 1 else ())
    return +found


def number(text: str, mark: str = ".", share: bool = False, currency: str | None = None) -> float:
    """`mark` is blank where it is not known. `currency` is None unless the number is money."""
    if (mark == "." or "." not in text) and PLAIN.fullmatch(text):
        return float(text)
    if mark == "," and "," in text and SIMPLE.fullmatch(text):
        return float(text.replace(",", "."))
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise ValueError("is not a finite number")
    match = _dressed(text)
    readings = {m: plain for m in NAMES if match and (plain := _undressed(match, m)) is not None}
    if match is None or not readings:
        raise ValueError("is not a number; write it like 1234.5, and put any unit in the column `unit`")
    if mark and mark not in readings:
        raise ValueError(f"is not a number with a decimal {NAMES[mark]}, as the others in its column are")
    if not mark and len(set(readings.values())) > 1:
        either = " or ".join(f"{value:g}" for value in sorted(map(float, readings.values())))
        raise ValueError(f"could be {either}; set decimal_mark to point or comma in the settings")
    value = Decimal(readings.get(mark) or next(iter(readings.values())))
    for label in filter(None, (match["before"], match["after"])):
        if label == "%" and not share:
            raise ValueError("is a percentage, and this column is not a rate or a share")
        if label != "%" and currency is None:
            raise ValueError("is not a number alone; put any unit or currency in a column of its own")
        if label != "%" and currency not in (label.strip(), *SYMBOLS.get(label, ())):
            raise ValueError(f"is in {label.strip()}, and the case's currency is {currency or 'not set'}")
    negative = match["close"] or "-" in (match["sign"], match["late_sign"])
    return float(value.scaleb(-2 if match["after"] == "%" else 0)) * (-1 if negative else 1)


def from_percent(value: float) -> float:
    """29.941 / 100 is not the number that 0.29941 is."""
    return float(Decimal(repr(value)).scaleb(-2))


def _dressed(text: str) -> re.Match[str] | None:
    match = DRESSED.fullmatch(text.translate(LOOKALIKES)) if len(text) < LONGEST else None
    if match is None or bool(match["open"]) != (match["close"] == ")"):
        return None
    return match if sum(bool(match[part]) for part in ("sign", "late_sign", "close")) < 2 else None


def _undressed(match: re.Match[str], mark: str) -> str | None:
    whole, _, fraction = match["digits"].partition(mark)
    groups = re.split(r"[.,' ]", whole)
    if len(groups) > 1:
        # Thousands, or India's lakhs, with one separator throughout.
        sizes = "".join(str(min(len(group), 9)) for group in groups)
        regular = re.fullmatch(r"[123]3+|[12]2+3", sizes) and len(set(re.findall(r"\D", whole))) == 1
        if not regular or whole[0] == "0" or match["power"]:
            return None
    digits = "".join(groups)
    if not (digits + fraction).isdigit():
        return None
    return f"{digits or 0}.{fraction or 0}{match['power'] or ''}"
