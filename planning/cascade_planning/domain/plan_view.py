"""A plan at all its levels, with its case: all that its charts and reports need."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Held, WriteOff
from cascade_schemas.orders import Order, OrderList
from cascade_schemas.rows import Price
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class PlanView:
    """It is the same whether the plan comes from the command, the live services or a scenario."""

    case: Case
    summary: Summary
    enterprise: EnterprisePlan = field(default_factory=EnterprisePlan)
    targets: Mapping[str, SiteTargets] = field(default_factory=dict)
    campaigns: Mapping[str, CampaignPlan] = field(default_factory=dict)
    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()
    """What has gone wrong round the plan, such as a later replan that failed."""
    as_run: tuple[Order, ...] | None = None
    """Format 2: the orders with the sites' campaigns in them, once these are known to fit together."""

    @property
    def orders(self) -> tuple[Order, ...]:
        """Format 2: the orders as the sites will run them, or until that is known the enterprise plan's."""
        return self.enterprise.orders if self.as_run is None else self.as_run

    @property
    def has_enterprise_plan(self) -> bool:
        """Whether the enterprise level was planned. Even a plan that makes nothing has income statements."""
        return bool(self.enterprise.income)

    @cached_property
    def lookup(self) -> Lookup:
        """The case's tables by key."""
        return Lookup(self.case)

    @cached_property
    def calendar(self) -> TimeGrid:
        """The case's intervals and periods."""
        return TimeGrid(self.case.settings)

    @cached_property
    def days(self) -> dict[int, str]:
        """The last day of each interval. A case that is only scheduled has none."""
        settings = self.case.settings
        if not (settings.start and settings.interval and settings.intervals):
            return {}
        return {
            interval: self.calendar.last_day(interval).isoformat() for interval in self.calendar.intervals
        }

    @cached_property
    def prices_to(self) -> defaultdict[tuple[str, str], list[Price]]:
        """The case's prices, by destination and material."""
        return grouped(self.case.prices, lambda row: (row.destination, row.material))

    @cached_property
    def stock_at(self) -> defaultdict[str, list[Held]]:
        """The enterprise plan's stock, by site."""
        return grouped(self.enterprise.stock, lambda row: row.site)

    @cached_property
    def write_offs_at(self) -> defaultdict[str, list[WriteOff]]:
        """The enterprise plan's write-offs, by site."""
        return grouped(self.enterprise.write_offs, lambda row: row.site)

    def plans(self) -> list[Any]:
        """The tables of every level and site, and then any orders as run."""
        sites = [*self.campaigns.values(), *self.schedules.values(), *self.targets.values()]
        as_run = [] if self.as_run is None else [OrderList(orders=self.as_run)]
        return [self.enterprise, *sites, *as_run]
