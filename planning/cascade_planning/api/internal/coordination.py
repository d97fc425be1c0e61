"""The coordination policy, and the steps that it asks for. Not promised."""

from cascade_planning.audit import audit_network
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.coordination.feedback import limits
from cascade_planning.coordination.feedback.execution import executed
from cascade_planning.coordination.feedback.limits import (
    ON_TIME,
    is_behind,
    limits_from_campaigns,
    limits_from_schedule,
    still_true,
    tightened,
)
from cascade_planning.coordination.pipeline import down_to_the_sites
from cascade_planning.coordination.replan.present import at_present, frozen_campaigns, kept_to
from cascade_planning.coordination.targets.attainment import on_time
from cascade_planning.coordination.targets.disaggregate import handed_over
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.replanning import refit, reoptimise, repair
from cascade_planning.schedule.planner import solve_schedule_for_campaigns

__all__ = [
    "ON_TIME",
    "TimeGrid",
    "at_present",
    "audit_network",
    "down_to_the_sites",
    "executed",
    "frozen_campaigns",
    "handed_over",
    "is_behind",
    "kept_to",
    "limits",
    "limits_from_campaigns",
    "limits_from_schedule",
    "on_time",
    "refit",
    "reoptimise",
    "repair",
    "solve_campaigns",
    "solve_schedule_for_campaigns",
    "still_true",
    "tightened",
]
