"""The company's prices, duties, income and tax. Duty drawback and minimum margins are left out."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from cascade_planning.simulation.company.calendar import Calendar, in_force
from cascade_schemas.case import Case
from cascade_schemas.enterprise import TransferPrice
from cascade_schemas.rows import Price

LaneKey = tuple[str, str, str]


class Books:
    """Income is by entity and tax period."""

    def __init__(self, case: Case, calendar: Calendar) -> None:
        self._case, self._calendar = case, calendar
        self._sites = {row.site: row for row in case.sites}
        self._prices: defaultdict[LaneKey, list[Price]] = defaultdict(list)
        for row in case.prices:
            self._prices[row.origin, row.destination, row.material].append(row)
        self._chosen: dict[tuple[str, str, str, int], float] = {}
        self.entity_of = self._entities()
        self._income: defaultdict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self.write_offs = 0.0

    def choose(self, prices: Iterable[TransferPrice]) -> None:
        """Transfer prices for the goods to come. With none, a lane's is in the middle of its band."""
        self._chosen |= {(row.origin, row.destination, row.material, row.period): row.price for row in prices}

    def price(self, lane: LaneKey, arrives: int) -> float | None:
        """None if the lane has none on that day."""
        origin, destination = self._sites[lane[0]], self._sites[lane[1]]
        period, day = self._calendar.period(arrives), self._calendar.day(arrives)
        if origin.own and destination.own:
            band = self._band(lane, self._calendar.day(self._calendar.period_start(period))) or self._band(
                lane, day
            )
            return (
                None
                if band is None
                else min(band[1], max(band[0], self._chosen.get((*lane, period), sum(band) / 2)))
            )
        band = self._band(lane, day)
        return None if band is None else band[destination.kind == "market"]

    def duty(self, lane: LaneKey, arrives: int, price: float) -> float:
        """On a unit."""
        exporter, importer = self._sites[lane[0]].country, self._sites[lane[1]].country
        rows = [row for row in self._case.duties if (row.importer, row.material) == (importer, lane[2])]
        day = self._calendar.day(arrives)
        row = in_force((r for r in rows if r.exporter == exporter), day) or in_force(
            (r for r in rows if not r.exporter), day
        )
        return row.rate * price + row.per_unit if row and importer != exporter else 0.0

    def tax_rate(self, site: str, period: int) -> float:
        """That of the period's first day."""
        rows = (row for row in self._case.tax_rates if row.country == self._sites[site].country)
        row = in_force(rows, self._calendar.day(self._calendar.period_start(period)))
        return row.rate if row else 0.0

    def earn(self, site: str, now: int, money: float) -> None:
        """An expense is negative."""
        if money:
            self._income[self.entity_of[site]][self._calendar.period(now)] += money

    def after_tax(self, now: int) -> float:
        """All the income so far, with the present period's tax and its share of depreciation."""
        calendar, total = self._calendar, 0.0
        rules = {row.entity: row for row in self._case.entities}
        for entity in dict.fromkeys(self.entity_of.values()):
            sites, rule = [site for site, name in self.entity_of.items() if name == entity], rules.get(entity)
            losses = rule.opening_losses if rule and rule.carry_losses else 0.0
            for period in range(calendar.period(calendar.opens + 1), calendar.period(now) + 1):
                opens, closes = calendar.period_start(period), calendar.period_start(period + 1)
                share = (min(now, closes) - max(opens, calendar.opens)) / (closes - opens)
                income = self._income[entity][period] - share * sum(
                    self._sites[s].depreciation for s in sites
                )
                total += income - self.tax_rate(sites[0], period) * max(0.0, income - losses)
                losses = max(0.0, losses - income) if rule and rule.carry_losses else 0.0
        return total

    def _band(self, lane: LaneKey, day: date) -> tuple[float, float] | None:
        row, rate = in_force(self._prices[lane], day), 1.0
        if row and row.currency not in ("", self._case.settings.currency):
            fx = in_force((each for each in self._case.fx_rates if each.currency == row.currency), day)
            row, rate = (row, fx.rate) if fx else (None, rate)
        return None if row is None else (row.low / rate, (row.low if row.high is None else row.high) / rate)

    def _entities(self) -> dict[str, str]:
        """Sites that pass goods at cost within a country are taxed together."""
        names = {row.site: row.entity or row.site for row in self._case.sites if row.own}
        for lane in self._case.lanes:
            ends = [self._sites[lane.origin], self._sites[lane.destination]]
            is_domestic = all(end.own for end in ends) and ends[0].country == ends[1].country
            if is_domestic and not self._prices[lane.origin, lane.destination, lane.material]:
                names |= {end.site: end.entity or f"{end.country} sites" for end in ends}
        return names
