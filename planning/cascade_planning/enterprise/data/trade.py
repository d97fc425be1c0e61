"""Prices, duties, tax rates and discounting, by period."""

from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped, valid_on
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.money_rows import Entity


class Terms(NamedTuple):
    """A lane's price band and duty in one period."""

    low: float
    high: float
    duty_rate: float = 0.0
    duty_per_unit: float = 0.0
    drawback: float = 0.0

    @property
    def duty(self) -> float:
        """Per unit, at the band's low edge."""
        return self.duty_rate * self.low + self.duty_per_unit

    @property
    def refund(self) -> float:
        """Per unit, on the duty at the band's low edge, which is linear and never more than was paid."""
        return self.drawback * self.duty


class Trade:
    """The rates that hold on the first day of each period."""

    def __init__(self, lookup: Lookup, grid: TimeGrid) -> None:
        case = lookup.case
        self._lookup, self._grid = lookup, grid
        self._prices = grouped(case.prices, lambda row: (row.origin, row.destination, row.material))
        self._duties = grouped(case.duties, lambda row: (row.importer, row.exporter, row.material))
        self._terms: dict[tuple[str, str, str, int], Terms] = {}
        rules = {row.entity: row for row in case.entities}
        members = grouped(case.own_sites(), self.entity_of)
        self.entities = [(rules.get(name) or Entity(entity=name), sites) for name, sites in members.items()]
        """Each with its sites."""

    def entity_of(self, site: str) -> str:
        """The entity that is taxed on a site's income."""
        return self._lookup.sites[site].entity or site

    def terms(self, origin: str, destination: str, material: str, period: int) -> Terms:
        """Those of goods that arrive in the period."""
        key = origin, destination, material, period
        if key not in self._terms:
            self._terms[key] = self._look_up(*key)
        return self._terms[key]

    def tax_rate(self, site: str, period: int) -> float:
        """That of the site's country."""
        country = self._lookup.sites[site].country
        rows = [row for row in self._lookup.case.tax_rates if row.country == country]
        row = valid_on(rows, self._grid.first_day(period))
        assert row is not None
        return row.rate

    def discount(self, period: int) -> float:
        """What one unit of money in the period is worth at the start."""
        years = (self._grid.first_day(period) - self._grid.first_day(1)).days / 365
        return float((1 + self._lookup.case.settings.discount_rate) ** -years)

    def _look_up(self, origin: str, destination: str, material: str, period: int) -> Terms:
        day, sites = self._grid.first_day(period), self._lookup.sites
        price = valid_on(self._prices[origin, destination, material], day)
        assert price is not None
        low, high = self._lookup.band(price, day)
        importer, exporter = sites[destination].country, sites[origin].country
        duty = valid_on(self._duties[importer, exporter, material], day)
        duty = duty or valid_on(self._duties[importer, "", material], day)
        if duty is None or importer == exporter:
            return Terms(low, high)
        return Terms(low, high, duty.rate, duty.per_unit, duty.drawback)
