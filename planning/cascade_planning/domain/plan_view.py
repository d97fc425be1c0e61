"""A plan with all that its pictures need, wherever it has come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class PlanView:
    case: Case
    summary: Summary
    enterprise: EnterprisePlan = field(default_factory=EnterprisePlan)
    targets: Mapping[str, SiteTargets] = field(default_factory=dict)
    campaigns: Mapping[str, CampaignPlan] = field(default_factory=dict)
    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()
    """What has gone wrong round the plan, such as a later replan that failed."""

    @cached_property
    def lookup(self) -> Lookup:
        return Lookup(self.case)

    @cached_property
    def calendar(self) -> TimeGrid:
        return TimeGrid(self.case.settings)

    @cached_property
    def days(self) -> dict[int, str]:
        """The last day of each interval. A case that is only scheduled has none."""
        settings = self.case.settings
        timed = settings.start and settings.interval and settings.intervals
        return {t: self.calendar.last_day(t).isoformat() for t in self.calendar.intervals} if timed else {}

    def plans(self) -> list[Any]:
        return [self.enterprise, *self.campaigns.values(), *self.schedules.values(), *self.targets.values()]
