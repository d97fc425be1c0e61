"""The layout of the books: a cell for each own site and period, and who is taxed on which."""

from bisect import bisect_left
from datetime import datetime

import numpy as np

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.data.trade import Trade
from cascade_schemas.case import Case
from cascade_schemas.money_rows import Entity

GAINS = ("sales", "drawback", "stock_change")
COSTS = (
    "purchases",
    "freight",
    "duty",
    "waste_fees",
    "batch_costs",
    "changeovers",
    "downtime",
    "holding",
    "write_offs",
    "depreciation",
)


class Chart:
    """Times are whole seconds from the start. A `term` is a period's place among those that are not over."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.lookup = Lookup(case)
        self.grid = grid = TimeGrid(case.settings)
        self.trade = Trade(self.lookup, grid)
        self.periods = grid.periods
        self.now = round(grid.now * 3600)
        self.ends = [round(grid.end(grid.last_interval(period)) * 3600) for period in self.periods]
        self.sites = {site: index for index, site in enumerate(case.own_sites())}
        self.cells = len(self.sites) * len(self.periods)
        self.on_demand = {(row.site, row.material) for row in case.storage if row.on_demand}
        self.priced = {(row.origin, row.destination, row.material) for row in case.prices}
        self.entity_of = self._entity_names()
        rules = {row.entity: row for row in case.entities}
        members = grouped(self.sites, self.entity_of.__getitem__)
        self.entities = [(rules.get(name) or Entity(entity=name), sites) for name, sites in members.items()]
        """Each with its sites."""
        self.tax_rates = np.array(
            [[self.trade.tax_rate(sites[0], period) for period in self.periods] for _, sites in self.entities]
        ).reshape(len(self.entities), len(self.periods))
        """By entity and term."""
        self.members = np.zeros((len(self.entities), len(self.sites)))
        """By entity and site: 1 where the site belongs."""
        for index, (_, sites) in enumerate(self.entities):
            self.members[index, [self.sites[site] for site in sites]] = 1
        earned = {row.site: row.income for row in case.income_to_date}
        self.to_date = np.array([sum(earned.get(site, 0.0) for site in sites) for _, sites in self.entities])
        """By entity: its income in the first term before the present."""

    def second(self, moment: datetime) -> int:
        """A moment as seconds from the start."""
        return round((moment - self.grid.origin).total_seconds())

    def term(self, second: int) -> int | None:
        """None after the horizon. An edge belongs to the period that ends there."""
        term = bisect_left(self.ends, second)
        return term if term < len(self.ends) else None

    def cell(self, site: str, term: int) -> int:
        """The row of a site's statement for a period."""
        return self.sites[site] * len(self.periods) + term

    def stocks(self, site: str, material: str) -> bool:
        """Whether the site is ours and keeps account of the material."""
        return site in self.sites and (site, material) not in self.on_demand

    def one_entity(self, origin: str, destination: str) -> bool:
        """Whether both sites are ours, and are taxed together."""
        return origin in self.sites and self.entity_of[origin] == self.entity_of.get(destination)

    def _entity_names(self) -> dict[str, str]:
        """Sites that pass goods at cost within a country are one taxpayer, unless the case says otherwise.

        A plant that sells at cost has no income of its own to set its expenses against.
        """
        sites = self.lookup.sites
        names = {site: sites[site].entity or site for site in self.sites}
        stated = {row.entity for row in self.case.entities} | {row.entity for row in self.case.sites}
        for lane in self.case.lanes:
            ends, country = {lane.origin, lane.destination}, sites[lane.origin].country
            domestic = ends <= names.keys() and sites[lane.destination].country == country
            if domestic and lane.identity() not in self.priced:
                for site in ends - stated:
                    names[site] = sites[site].entity or f"{country or 'all'} sites"
        return names
