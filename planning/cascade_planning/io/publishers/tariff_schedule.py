"""The lines of the Harmonized Tariff Schedule of the United States, and the rates written in them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from cascade_planning.io.cells import units
from cascade_planning.io.files.grid import Cell, text_of
from cascade_planning.io.files.sheet import Sheet

GENERAL = "general_rate_of_duty"
SPECIAL = "special_rate_of_duty"
COLUMN_2 = "column_2_rate_of_duty"
ADDITIONAL = "additional_duties"
AGREEMENTS = {
    **{code: code for code in ("AU", "BH", "CL", "CO", "IL", "JO", "JP", "KR", "MA", "OM", "PA", "PE", "SG")},
    **dict.fromkeys(("CA", "MX"), "S"),
    **dict.fromkeys(("CR", "DO", "GT", "HN", "NI", "SV"), "P"),
}
"""The symbol of each country's trade agreement. Schemes whose members change, such as GSP, are left out."""
WITHOUT_NORMAL_TRADE = ("BY", "CU", "KP", "RU")
SPECIAL_RATE = re.compile(r"([^()]*)\(([A-Z*+, ]+)\)")
"""A rate, and the symbols of the agreements that it is for."""
FIGURE = r"([0-9]{1,6}(?:\.[0-9]{1,9})?)"
AD_VALOREM = re.compile(FIGURE + " ?%")
SPECIFIC = re.compile(rf"(?:\${FIGURE}|{FIGURE} ?¢)(?: ?/ ?| (?=each))(kg|g|t|liter|m3|each|doz)\.?")


@dataclass(frozen=True)
class TariffLine:
    """A numbered line of the schedule."""

    number: int
    """Its row in the file."""
    code: str
    rates: dict[str, str]
    """As written, by column."""

    def rate_for(self, exporter: str) -> tuple[str, str]:
        """The column that applies to goods from that country, and its text."""
        if exporter in WITHOUT_NORMAL_TRADE:
            return COLUMN_2, self.rates[COLUMN_2]
        if exporter in AGREEMENTS:
            for text, symbols in SPECIAL_RATE.findall(self.rates[SPECIAL]):
                if {exporter, AGREEMENTS[exporter]} & set(re.split("[, ]+", symbols)):
                    return SPECIAL, text.strip()
        return GENERAL, self.rates[GENERAL]


def tariff_lines(sheet: Sheet) -> Iterator[TariffLine]:
    """Each numbered line. One with no general rate has those of the nearest line above at a lower indent."""

    def cell(column: str, index: int) -> Cell:
        return sheet.columns[column][index] if column in sheet.columns else ""

    parents: list[tuple[int, dict[str, str]]] = []
    for index, number in enumerate(sheet.numbers):
        indent = text_of(cell("indent", index))
        if not re.fullmatch("[0-9]{1,2}", indent):
            cause = f"{indent[:20]!r} is not an indent, so the rates below it are unknown"
            sheet.refuse(number, cause, "indent")
            return
        while parents and parents[-1][0] >= int(indent):
            parents.pop()
        rates = {
            name: _without_markup(cell(name, index)) for name in (GENERAL, SPECIAL, COLUMN_2, ADDITIONAL)
        }
        if parents and not rates[GENERAL]:
            _, inherited = parents[-1]
            rates = {name: text or inherited[name] for name, text in rates.items()}
        parents.append((int(indent), rates))
        code = re.sub("[^0-9]", "", text_of(cell("hts_number", index)))
        if code:
            yield TariffLine(number, code, rates)


def matching_lines(lines: list[TariffLine], hs_code: str) -> list[TariffLine]:
    """The lines that the code may mean. Duty is set at eight digits; the last two are for statistics."""
    digits = re.sub(r"[.\s-]", "", hs_code)
    if len(digits) not in (4, 6, 8, 10):
        return []
    for prefix in (digits, digits[:8]):
        found = [line for line in lines if line.code.startswith(prefix) and line.rates[GENERAL]]
        if found:
            return found
    return []


def parse_rate(text: str, unit: str) -> tuple[Fraction, Fraction]:
    """The share of the value, and the dollars for each `unit`. Raises `ValueError` with the reason."""
    share = Fraction(0)
    dollars = Fraction(0)
    if text.lower() == "free":
        return share, dollars
    for part in text.split("+"):
        percent = AD_VALOREM.fullmatch(part.strip())
        if percent:
            share += Fraction(percent[1]) / 100
        else:
            dollars += _specific_rate(part.strip(), text, unit)
    return share, dollars


def _specific_rate(part: str, text: str, unit: str) -> Fraction:
    match = SPECIFIC.fullmatch(part)
    if match is None:
        raise ValueError(f"the rate {text[:80]!r} cannot be understood")
    dollars, cents, per = match.groups()
    factor = units.factor(unit, per)
    if factor is None:
        raise ValueError(f"the rate {text!r} is by the {per}, so its unit must convert to that")
    return factor * (Fraction(dollars) if dollars else Fraction(cents) / 100)


def _without_markup(cell: Cell) -> str:
    return " ".join(re.sub("<[^<>]*>", "", text_of(cell)[:2000]).split())
