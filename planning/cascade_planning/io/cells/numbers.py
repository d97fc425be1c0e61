"""Numbers as people write them."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from cascade_planning.io.files.grid import Cell

PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
"""A number as a program writes it."""
ONE_MARK = re.compile(r"[0-9]+([.,])[0-9]+")
DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number like 1,234, whose mark could be a decimal mark or a thousands separator."""
FORMATTED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?P<before>[€£$¥]|[A-Z]{3} )? ?(?P<late_sign>-)?"
    r"(?P<digits>[0-9.,]+(?:[ '][0-9][0-9.,]*)*)(?P<power>[eE][+-]?[0-9]{1,4})?"
    r"(?: ?(?P<after>[€£$¥%]|[A-Z]{3}))?(?P<close>[)-])?"
)
"""A number with any of separators, a currency, a per cent sign, and an accountant's minus."""
LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "$": ("USD", "CAD", "AUD", "SGD", "NZD"), "¥": ("JPY", "CNY")}
MARK_NAMES = {".": "point", ",": "comma"}
LONGEST = 400


def evident_marks(cells: Iterable[Cell]) -> Counter[str]:
    """How many of the cells can only have a decimal point, and how many only a decimal comma."""
    marks: Counter[str] = Counter()
    for cell in cells:
        mark = _evident_mark(cell) if isinstance(cell, str) else None
        if mark is not None:
            marks[mark] += 1
    return marks


def number(text: str, mark: str = ".", share: bool = False, currency: str | None = None) -> float:
    """The text's value. Raises `ValueError`, with the reason, if it has none or could have two.

    `mark` is the decimal mark, or blank where that is not known. A `share` may be a percentage.
    `currency` is the case's, or None unless the number is money.
    """
    if (mark == "." or "." not in text) and PLAIN.fullmatch(text):
        return float(text)
    if mark == "," and "," in text and ONE_MARK.fullmatch(text):
        return float(text.replace(",", "."))
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise ValueError("is not a finite number")
    match = _match_formatted(text)
    readings = _readings(match) if match else {}
    if match is None or not readings:
        raise ValueError("is not a number; write it like 1234.5, and put any unit in the column `unit`")

    digits = Decimal(_only_reading(readings, mark))
    for label in (match["before"], match["after"]):
        if label:
            _check_label(label, share, currency)
    value = float(digits.scaleb(-2 if match["after"] == "%" else 0))
    is_negative = match["close"] or "-" in (match["sign"], match["late_sign"])
    return -value if is_negative else value


def from_percent(value: float) -> float:
    """A hundredth of the value, in decimal: 29.941 / 100 is not the number that 0.29941 is."""
    return float(Decimal(repr(value)).scaleb(-2))


def _evident_mark(text: str) -> str | None:
    if text.isdigit():
        return None
    simple = ONE_MARK.fullmatch(text)
    if simple:
        return None if DOUBTFUL.fullmatch(text) else simple[1]
    match = _match_formatted(text)
    marks = list(_readings(match)) if match else []
    return marks[0] if len(marks) == 1 else None


def _match_formatted(text: str) -> re.Match[str] | None:
    """None unless any brackets are a pair, and there is at most one sign."""
    if len(text) >= LONGEST:
        return None
    match = FORMATTED.fullmatch(text.translate(LOOKALIKES))
    if match is None or bool(match["open"]) != (match["close"] == ")"):
        return None
    signs = [part for part in ("sign", "late_sign", "close") if match[part]]
    return match if len(signs) <= 1 else None


def _readings(match: re.Match[str]) -> dict[str, str]:
    """The number as a program would write it, under each decimal mark that it could have."""
    readings = {}
    for mark in MARK_NAMES:
        whole, _, fraction = match["digits"].partition(mark)
        groups = re.split(r"[.,' ]", whole)
        if len(groups) > 1 and (match["power"] or not _is_well_grouped(whole, groups)):
            continue
        digits = "".join(groups)
        if (digits + fraction).isdigit():
            readings[mark] = f"{digits or 0}.{fraction or 0}{match['power'] or ''}"
    return readings


def _is_well_grouped(whole: str, groups: list[str]) -> bool:
    """Whether the digits are in thousands, or in India's lakhs, with one separator throughout."""
    sizes = "".join(str(min(len(group), 9)) for group in groups)
    separators = set(re.findall(r"\D", whole))
    return bool(re.fullmatch(r"[123]3+|[12]2+3", sizes)) and len(separators) == 1 and whole[0] != "0"


def _only_reading(readings: dict[str, str], mark: str) -> str:
    if mark in readings:
        return readings[mark]
    if mark:
        raise ValueError(
            f"is not a number with a decimal {MARK_NAMES[mark]}, as the others in its column are"
        )
    if len(set(readings.values())) > 1:
        either = " or ".join(f"{value:g}" for value in sorted(map(float, readings.values())))
        raise ValueError(f"could be {either}; set decimal_mark to point or comma in the settings")
    return next(iter(readings.values()))


def _check_label(label: str, share: bool, currency: str | None) -> None:
    """Raise `ValueError` unless the column may have this per cent sign or currency."""
    if label == "%":
        if not share:
            raise ValueError("is a percentage, and this column is not a rate or a share")
    elif currency is None:
        raise ValueError("is not a number alone; put any unit or currency in a column of its own")
    elif currency not in (label.strip(), *SYMBOLS.get(label, ())):
        raise ValueError(f"is in {label.strip()}, and the case's currency is {currency or 'not set'}")
