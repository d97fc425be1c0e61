"""The prices, duties and tax rates that are in force in each period."""

from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import indexed
from cascade_schemas.money_rows import FxRate
from cascade_schemas.rows import Duty, Price, TaxRate

Dated = TypeVar("Dated", Price, Duty, TaxRate, FxRate)
LanePeriod = tuple[str, str, str, int]
"""An origin, a destination, a material and a period."""


class Terms:
    """A period takes the rows that are valid on its first day."""

    def __init__(self, replay: InventoryReplay) -> None:
        case = replay.case
        self._sites = replay.sites
        self._first_day = replay.first_day
        self._prices = indexed(case.prices, lambda row: (row.origin, row.destination, row.material))
        self._duties = indexed(case.duties, lambda row: (row.importer, row.exporter, row.material))
        self._tax_rates = indexed(case.tax_rates, lambda row: row.country)
        foreign = [row for row in case.fx_rates if row.currency != case.settings.currency]
        self._fx_rates = indexed(foreign, lambda row: row.currency)
        self._bands: dict[LanePeriod, tuple[float, float]] = {}

    def band(self, key: LanePeriod) -> tuple[float, float]:
        """The lowest and the highest price allowed, in the case's currency."""
        if key not in self._bands:
            origin, destination, material, period = key
            price = self._in_force(self._prices[origin, destination, material], period)
            assert price is not None
            fx = self._in_force(self._fx_rates[price.currency], period)
            rate = 1.0 if fx is None else fx.rate
            high = price.low if price.high is None else price.high
            self._bands[key] = price.low / rate, high / rate
        return self._bands[key]

    def duty(self, key: LanePeriod) -> Duty | None:
        """The duty at the border that the lane crosses. A row for the exporter overrides a row for any."""
        origin, destination, material, period = key
        exporter = self._sites[origin].country
        importer = self._sites[destination].country
        if exporter == importer:
            return None
        specific = self._in_force(self._duties[importer, exporter, material], period)
        return specific or self._in_force(self._duties[importer, "", material], period)

    def tax_rate(self, country: str, period: int) -> float:
        """The country's rate of income tax."""
        row = self._in_force(self._tax_rates[country], period)
        assert row is not None
        return row.rate

    def _in_force(self, rows: Iterable[Dated], period: int) -> Dated | None:
        started = [row for row in rows if not row.valid_from or row.valid_from <= self._first_day(period)]
        return max(started, key=lambda row: row.valid_from or date.min, default=None)
