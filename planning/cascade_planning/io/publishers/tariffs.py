"""The Harmonized Tariff Schedule of the United States, as duties on a case's materials."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from cascade_planning.domain.faults import Fault
from cascade_planning.domain.lookup import valid_on
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cells import units
from cascade_planning.io.cells.countries import Spellings, code_of
from cascade_planning.io.files.grid import shown
from cascade_planning.io.files.sheet import Sheet
from cascade_schemas.case import Case
from cascade_schemas.rows import Duty, Material

GENERAL, SPECIAL, COLUMN_2 = "general_rate_of_duty", "special_rate_of_duty", "column_2_rate_of_duty"
EXTRA = "additional_duties"
AGREEMENTS = {
    **{code: code for code in ("AU", "BH", "CL", "CO", "IL", "JO", "JP", "KR", "MA", "OM", "PA", "PE", "SG")},
    **dict.fromkeys(("CA", "MX"), "S"),
    **dict.fromkeys(("CR", "DO", "GT", "HN", "NI", "SV"), "P"),
}
"""The symbol of each country's trade agreement. Schemes whose members change, such as GSP, are left out."""
WITHOUT_NORMAL_TRADE = ("BY", "CU", "KP", "RU")
FIGURE = r"([0-9]{1,6}(?:\.[0-9]{1,9})?)"


@dataclass(frozen=True)
class Line:
    number: int
    code: str
    rates: dict[str, str]

    def rate_for(self, exporter: str) -> tuple[str, str]:
        """The column and its text."""
        if exporter in WITHOUT_NORMAL_TRADE:
            return COLUMN_2, self.rates[COLUMN_2]
        for text, symbols in re.findall(r"([^()]*)\(([A-Z*+, ]+)\)", self.rates[SPECIAL]):
            if exporter in AGREEMENTS and {exporter, AGREEMENTS[exporter]} & set(re.split("[, ]+", symbols)):
                return SPECIAL, text.strip()
        return GENERAL, self.rates[GENERAL]


def duties_of(sheet: Sheet, case: Case, valid_from: date | None) -> Table:
    table, lines = Table(sheet.file, faults=sheet.faults), list(_lines(sheet))
    spelling, countries = (
        Spellings(site.country for site in case.sites),
        {s.site: s.country for s in case.sites},
    )
    importer = spelling.of("US")
    abroad = sorted({country for country in countries.values() if country and country != importer})
    for material in case.materials:
        lanes = (lane for lane in case.lanes if lane.material == material.material)
        senders = {countries.get(n.origin, "") for n in lanes if countries.get(n.destination) == importer} - {
            importer
        }
        own = {
            row.exporter
            for row in case.duties
            if (row.importer, row.material) == (importer, material.material)
        }
        if not material.hs_code:
            if senders and not own:
                cause = f"{material.material} is imported and has no hs_code, so it gets no duty from here"
                table.faults.append(Fault(sheet.file, None, "", cause, warning=True))
            continue
        matching = _matching(lines, material.hs_code)
        for exporter in ("", *abroad) if "" not in own else ():
            rates = {line.rate_for(code_of(exporter) or ""): line for line in matching}
            if exporter in own or (exporter and all(column == GENERAL for column, _ in rates)):
                continue
            (column, text), line = next(iter(rates.items()), (("", ""), None))
            try:
                figures = _only_rate(text, [text for _, text in rates], material, case)
                table.rows.append(
                    Duty(
                        importer=importer,
                        exporter=exporter,
                        material=material.material,
                        valid_from=valid_from,
                        rate=figures[0],
                        per_unit=figures[1],
                    )
                )
                table.numbers.append(line.number if line else 0)
            except ValueError as error:
                cause = (
                    f"{material.material} ({material.hs_code}): {error}; or give its duty in the duties table"
                )
                in_use = exporter in senders if exporter else bool(senders - own)
                table.faults.append(
                    Fault(sheet.file, line.number if line else None, column, cause, warning=not in_use)
                )
        for line in [line for line in matching if re.search("[0-9]", line.rates[EXTRA])][:1]:
            cause = f"{material.material} may also pay {line.rates[EXTRA][:60]!r}, which is not counted"
            table.faults.append(Fault(sheet.file, line.number, EXTRA, cause, warning=True))
    return table


def _lines(sheet: Sheet) -> Iterator[Line]:
    """Each numbered line. One with no general rate has those of the nearest line above at a lower indent."""
    blank = [""] * len(sheet.numbers)
    columns = {name: sheet.columns.get(name, blank) for name in (GENERAL, SPECIAL, COLUMN_2, EXTRA)}
    above: list[tuple[int, dict[str, str]]] = []
    codes, indents = (sheet.columns.get(name, blank) for name in ("hts_number", "indent"))
    for index, number in enumerate(sheet.numbers):
        if not re.fullmatch("[0-9]{1,2}", indent := shown(indents[index])):
            sheet.refuse(
                number, f"{indent[:20]!r} is not an indent, so the rates below it are unknown", "indent"
            )
            return
        while above and above[-1][0] >= int(indent):
            above.pop()
        rates = {
            name: " ".join(re.sub("<[^<>]*>", "", shown(c[index])[:2000]).split())
            for name, c in columns.items()
        }
        if above and not rates[GENERAL]:
            rates = {name: text or above[-1][1][name] for name, text in rates.items()}
        above.append((int(indent), rates))
        if code := re.sub("[^0-9]", "", shown(codes[index])):
            yield Line(number, code, rates)


def _matching(lines: list[Line], hs_code: str) -> list[Line]:
    """The lines that the code may mean. Duty is set at eight digits; the last two are for statistics."""
    digits = re.sub(r"[.\s-]", "", hs_code)
    for code in (digits, digits[:8]) if len(digits) in (4, 6, 8, 10) else ():
        if found := [line for line in lines if line.code.startswith(code) and line.rates[GENERAL]]:
            return found
    return []


def _only_rate(text: str, texts: list[str], material: Material, case: Case) -> tuple[float, float]:
    if not texts:
        raise ValueError("the schedule has no rate for this code, which must have 4, 6, 8 or 10 digits")
    if len(set(texts)) > 1:
        raise ValueError(f"the code covers several rates ({', '.join(texts[:4])}), so give all its digits")
    share = per_unit = Fraction(0)
    for part in map(str.strip, text.split("+")) if text.lower() != "free" else ():
        if percent := re.fullmatch(FIGURE + " ?%", part):
            share += Fraction(percent[1]) / 100
        elif specific := re.fullmatch(
            rf"(?:\${FIGURE}|{FIGURE} ?¢)(?: ?/ ?| (?=each))(kg|g|t|liter|m3|each|doz)\.?", part
        ):
            dollars = Fraction(specific[1]) if specific[1] else Fraction(specific[2]) / 100
            if (times := units.factor(material.unit, specific[3])) is None:
                raise ValueError(
                    f"the rate {text!r} is by the {specific[3]}, so its unit must convert to that"
                )
            per_unit += dollars * times
        else:
            raise ValueError(f"the rate {text[:80]!r} cannot be understood")
    return float(share), float(per_unit) / _dollars_per_unit(case) if per_unit else 0.0


def _dollars_per_unit(case: Case) -> float:
    if case.settings.currency in ("", "USD"):
        return 1.0
    rates = [row for row in case.fx_rates if row.currency == "USD"]
    if (row := valid_on(rates, case.settings.start or date.max)) is None:
        raise ValueError("the rate is in dollars, so fx_rates needs USD at the start")
    return row.rate
