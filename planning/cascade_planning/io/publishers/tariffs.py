"""The Harmonized Tariff Schedule of the United States, as duties on a case's materials."""

import re
from collections import defaultdict
from datetime import date

from cascade_planning.domain.faults import Fault
from cascade_planning.domain.lookup import valid_on
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cells.countries import Spellings, code_of
from cascade_planning.io.files.sheet import Sheet
from cascade_planning.io.publishers.tariff_schedule import (
    ADDITIONAL,
    GENERAL,
    TariffLine,
    matching_lines,
    parse_rate,
    tariff_lines,
)
from cascade_schemas.case import Case
from cascade_schemas.rows import Duty, Material

ANY_EXPORTER = ""
Rates = dict[tuple[str, str], TariffLine]
"""Each different column and text of a rate, and a line that has it."""


def duties_of(sheet: Sheet, case: Case, valid_from: date | None) -> Table:
    """The duties on the case's materials that its own table of duties does not give."""
    duties = _Duties(sheet, case, valid_from)
    for material in case.materials:
        duties.add(material)
    return duties.table


class _Duties:
    def __init__(self, sheet: Sheet, case: Case, valid_from: date | None) -> None:
        self.table = Table(sheet.file, faults=sheet.faults)
        self._case = case
        self._valid_from = valid_from
        self._lines = list(tariff_lines(sheet))
        self._importer = Spellings(site.country for site in case.sites).of("US")
        countries = {site.site: site.country for site in case.sites}
        self._abroad = sorted(set(countries.values()) - {"", self._importer})

        self._senders: defaultdict[str, set[str]] = defaultdict(set)
        """The countries from which a lane imports each material."""
        for lane in case.lanes:
            exporter = countries.get(lane.origin, "")
            if countries.get(lane.destination) == self._importer != exporter:
                self._senders[lane.material].add(exporter)
        self._given: defaultdict[str, set[str]] = defaultdict(set)
        """The exporters for which the case gives each material's duty itself."""
        for duty in case.duties:
            if duty.importer == self._importer:
                self._given[duty.material].add(duty.exporter)

    def add(self, material: Material) -> None:
        """Add the material's general duty, and that of each of the case's countries that has another."""
        name = material.material
        given = self._given[name]
        if not material.hs_code:
            if self._senders[name] and not given:
                self._report(None, "", f"{name} is imported and has no hs_code, so it gets no duty from here")
            return
        lines = matching_lines(self._lines, material.hs_code)
        if ANY_EXPORTER not in given:
            for exporter in (ANY_EXPORTER, *self._abroad):
                rates = {line.rate_for(code_of(exporter) or ""): line for line in lines}
                needs_a_row = exporter == ANY_EXPORTER or any(column != GENERAL for column, _ in rates)
                if needs_a_row and exporter not in given:
                    self._add_duty(material, exporter, rates)
        self._warn_of_additional_duties(name, lines)

    def _add_duty(self, material: Material, exporter: str, rates: Rates) -> None:
        column, line = "", None
        if rates:
            (column, _), line = next(iter(rates.items()))
        try:
            duty = self._duty(material, exporter, [text for _, text in rates])
        except ValueError as error:
            cause = f"{material.material} ({material.hs_code}): {error}; or give its duty in the duties table"
            self._report(line, column, cause, warning=not self._is_in_use(material.material, exporter))
            return
        self.table.rows.append(duty)
        self.table.numbers.append(line.number if line else 0)

    def _duty(self, material: Material, exporter: str, texts: list[str]) -> Duty:
        """Raises `ValueError` unless the texts are one rate that can be applied to the material."""
        if not texts:
            raise ValueError("the schedule has no rate for this code, which must have 4, 6, 8 or 10 digits")
        if len(set(texts)) > 1:
            raise ValueError(
                f"the code covers several rates ({', '.join(texts[:4])}), so give all its digits"
            )
        share, dollars = parse_rate(texts[0], material.unit)
        return Duty(
            importer=self._importer,
            exporter=exporter,
            material=material.material,
            valid_from=self._valid_from,
            rate=float(share),
            per_unit=float(dollars) / _dollar_rate(self._case) if dollars else 0.0,
        )

    def _is_in_use(self, material: str, exporter: str) -> bool:
        """Whether some lane would pay this duty."""
        if exporter == ANY_EXPORTER:
            return bool(self._senders[material] - self._given[material])
        return exporter in self._senders[material]

    def _warn_of_additional_duties(self, material: str, lines: list[TariffLine]) -> None:
        for line in lines:
            text = line.rates[ADDITIONAL]
            if re.search("[0-9]", text):
                self._report(line, ADDITIONAL, f"{material} may also pay {text[:60]!r}, which is not counted")
                return

    def _report(self, line: TariffLine | None, column: str, cause: str, warning: bool = True) -> None:
        self.table.faults.append(
            Fault(self.table.file, line.number if line else None, column, cause, warning)
        )


def _dollar_rate(case: Case) -> float:
    """The dollars that one unit of the case's currency buys at the start."""
    if case.settings.currency in ("", "USD"):
        return 1.0
    rates = [row for row in case.fx_rates if row.currency == "USD"]
    row = valid_on(rates, case.settings.start or date.max)
    if row is None:
        raise ValueError("the rate is in dollars, so fx_rates needs USD at the start")
    return row.rate
