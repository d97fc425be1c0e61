"""Prices, duties, tax rates and discounting: by period, and under format 2 by the day."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped, valid_on
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.money_rows import Entity, FxRate
from cascade_schemas.rows import Duty, Price

CONTRACTOR = ""
"""The origin of what a contractor brings."""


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
    """The rates of a case. `grid` is the case's own, whose periods are those of tax."""

    def __init__(self, lookup: Lookup, grid: TimeGrid) -> None:
        case = lookup.case
        self._lookup, self._grid = lookup, grid
        self._prices = grouped(case.prices, lambda row: (row.origin, row.destination, row.material))
        self._duties = grouped(case.duties, lambda row: (row.importer, row.exporter, row.material))
        self._contracts = {(row.site, row.material): Terms(row.cost, row.cost) for row in case.outsourcing}
        self._terms: dict[tuple[str, str, str, int], Terms] = {}
        self._by_day: dict[tuple[str, str, str, date, int], Terms | None] = {}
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

    def terms_on(self, origin: str, destination: str, material: str, day: date, period: int) -> Terms | None:
        """Format 2: those of goods that arrive on a day of a period, or None if no price holds then.

        Between our own sites the band is the period's, and 0 if the lane has no prices. Any other lane has
        one price, the edge of its band that is better for us.
        """
        key = origin, destination, material, day, period
        if key not in self._by_day:
            self._by_day[key] = self._look_up_day(*key)
        return self._by_day[key]

    def change_days(self, origin: str, destination: str, material: str) -> set[date]:
        """The days on which a lane's terms may differ from those of the day before."""
        sites, prices = self._lookup.sites, self._prices[origin, destination, material]
        importer, exporter = sites[destination].country, sites[origin].country
        currencies = {row.currency for row in prices}
        rows: list[Price | Duty | FxRate] = [*prices]
        rows += [row for row in self._lookup.case.fx_rates if row.currency in currencies]
        if importer != exporter:
            rows += [*self._duties[importer, exporter, material], *self._duties[importer, "", material]]
        return {day for row in rows for day in _limits_of(row)}

    def is_priced(self, origin: str, destination: str, material: str) -> bool:
        """Under format 2, a lane between two of our sites need not be."""
        return origin == CONTRACTOR or bool(self._prices[origin, destination, material])

    def tax_rate(self, site: str, period: int) -> float:
        """That of the site's country, or 0 if a format 2 case gives none."""
        country = self._lookup.sites[site].country
        rows = [row for row in self._lookup.case.tax_rates if row.country == country]
        row = valid_on(rows, self._grid.first_day(period))
        return row.rate if row else 0.0

    def discount(self, period: int) -> float:
        """What one unit of money in the period is worth at the start."""
        years = (self._grid.first_day(period) - self._grid.first_day(1)).days / 365
        return float((1 + self._lookup.case.settings.discount_rate) ** -years)

    def _look_up(self, origin: str, destination: str, material: str, period: int) -> Terms:
        if origin == CONTRACTOR:
            return self._contracts[destination, material]
        day = self._grid.first_day(period)
        low, high = self._band(origin, destination, material, day) or (0.0, 0.0)
        return self._with_duty(origin, destination, material, day, low, high)

    def _look_up_day(
        self, origin: str, destination: str, material: str, day: date, period: int
    ) -> Terms | None:
        if origin == CONTRACTOR:
            return self._contracts[destination, material]
        lane, sites = (origin, destination, material), self._lookup.sites
        if sites[origin].own and sites[destination].own:
            band = self._transfer_band(*lane, period)
        else:
            band = self._band(*lane, day)
            if band:
                price = band[sites[destination].kind == "market"]
                band = price, price
        return None if band is None else self._with_duty(*lane, day, *band)

    def _transfer_band(
        self, origin: str, destination: str, material: str, period: int
    ) -> tuple[float, float] | None:
        """That of the period's first day on which there is one."""
        lane = origin, destination, material
        if not self._prices[lane]:
            return 0.0, 0.0
        first, following = self._grid.first_day(period), self._grid.first_day(period + 1)
        band = self._band(*lane, first)
        if band is None:
            later = sorted(day for day in self.change_days(*lane) if first < day < following)
            band = next(filter(None, (self._band(*lane, day) for day in later)), None)
        return band

    def _band(self, origin: str, destination: str, material: str, day: date) -> tuple[float, float] | None:
        price, case = valid_on(self._prices[origin, destination, material], day), self._lookup.case
        if price is None:
            return None
        foreign = price.currency not in ("", case.settings.currency)
        if foreign and not valid_on((row for row in case.fx_rates if row.currency == price.currency), day):
            return None
        return self._lookup.band(price, day)

    def _with_duty(
        self, origin: str, destination: str, material: str, day: date, low: float, high: float
    ) -> Terms:
        sites = self._lookup.sites
        importer, exporter = sites[destination].country, sites[origin].country
        duty = valid_on(self._duties[importer, exporter, material], day)
        duty = duty or valid_on(self._duties[importer, "", material], day)
        if duty is None or importer == exporter:
            return Terms(low, high)
        return Terms(low, high, duty.rate, duty.per_unit, duty.drawback)


def _limits_of(row: Price | Duty | FxRate) -> Iterator[date]:
    if row.valid_from:
        yield row.valid_from
    if row.valid_to and row.valid_to < date.max:
        yield row.valid_to + timedelta(days=1)
