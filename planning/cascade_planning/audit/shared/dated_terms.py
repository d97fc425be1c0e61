"""The prices, duties, exchange rates and tax rates of a format 2 case, by date."""

from datetime import date

from cascade_planning.audit.report import indexed
from cascade_planning.audit.shared.dated_facts import DatedFacts, in_force
from cascade_schemas.rows import Duty

LaneKey = tuple[str, str, str]
"""An origin, a destination and a material."""
Band = tuple[float, float]
"""The lowest and the highest price, in the case's currency."""


class DatedTerms:
    """Goods take the rows that cover the calendar day on which they arrive."""

    def __init__(self, facts: DatedFacts) -> None:
        case = facts.case
        self._facts = facts
        self._prices = indexed(case.prices, lambda row: (row.origin, row.destination, row.material))
        self._duties = indexed(case.duties, lambda row: (row.importer, row.exporter, row.material))
        self._fx_rates = indexed(case.fx_rates, lambda row: row.currency)
        self._tax_rates = indexed(case.tax_rates, lambda row: row.country)
        self._days: dict[tuple[LaneKey, date], Band | None] = {}
        self._periods: dict[tuple[LaneKey, int], Band | None] = {}

    def band(self, lane: LaneKey, day: date, period: int) -> Band | None:
        """What goods that arrive on a day of a period may be priced at, or None if no price holds.

        Between our own sites it is the period's band. With anyone else it is one price: the edge of the
        day's band that is better for us.
        """
        origin, destination, _ = lane
        if origin in self._facts.own and destination in self._facts.own:
            return self.transfer_band(lane, period)
        band = self.stated_band(lane, day)
        if band is None:
            return None
        price = band[1] if self._facts.sites[destination].kind == "market" else band[0]
        return price, price

    def transfer_band(self, lane: LaneKey, period: int) -> Band | None:
        """The band on the period's first day that has one. A lane with no prices at all moves goods at 0."""
        if not self._prices[lane]:
            return 0.0, 0.0
        if (lane, period) not in self._periods:
            first, following = self._facts.first_day(period), self._facts.first_day(period + 1)
            days = range(first.toordinal(), max(following.toordinal(), first.toordinal() + 1))
            bands = (self.stated_band(lane, date.fromordinal(day)) for day in days)
            self._periods[lane, period] = next((band for band in bands if band is not None), None)
        return self._periods[lane, period]

    def stated_band(self, lane: LaneKey, day: date) -> Band | None:
        """The day's row of `prices`, or None if there is none or its currency has no rate that day."""
        if (lane, day) not in self._days:
            self._days[lane, day] = self._converted(lane, day)
        return self._days[lane, day]

    def duty(self, lane: LaneKey, day: date) -> Duty | None:
        """The duty at the border that the lane crosses. A row for the exporter overrides a row for any."""
        origin, destination, material = lane
        exporter, importer = self._facts.sites[origin].country, self._facts.sites[destination].country
        if exporter == importer:
            return None
        specific = in_force(self._duties[importer, exporter, material], day)
        return specific or in_force(self._duties[importer, "", material], day)

    def tax_rate(self, country: str, period: int) -> float:
        """The country's rate on the period's first day, or 0 if the case gives none."""
        row = in_force(self._tax_rates[country], self._facts.first_day(period))
        return row.rate if row else 0.0

    def _converted(self, lane: LaneKey, day: date) -> Band | None:
        price = in_force(self._prices[lane], day)
        if price is None:
            return None
        rate = 1.0
        if price.currency and price.currency != self._facts.settings.currency:
            fx = in_force(self._fx_rates[price.currency], day)
            if fx is None:
                return None
            rate = fx.rate
        high = price.low if price.high is None else price.high
        return price.low / rate, high / rate
