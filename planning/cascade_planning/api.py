"""The library's public surface, with `cascade_schemas`. Every other module may change between releases."""

from cascade_planning.audit.report import Breach, Report
from cascade_planning.campaigns.planner import plan_campaigns
from cascade_planning.enterprise.planner import plan_enterprise
from cascade_planning.explain.shortfalls import explain_shortfall
from cascade_planning.explain.trace import trace_delivery
from cascade_planning.faults import Fault, InputError
from cascade_planning.outcome import Outcome, Progress
from cascade_planning.pipeline import CasePlan, SitePlan, plan_case
from cascade_planning.schedule.planner import plan_schedule
from cascade_planning.store import audit_plan, read_targets, write_plan
from cascade_planning.tables.case_files import check_case, read_case
from cascade_planning.tables.convert import write_case
from cascade_planning.targets.disaggregate import disaggregate

__all__ = [
    "Breach",
    "CasePlan",
    "Fault",
    "InputError",
    "Outcome",
    "Progress",
    "Report",
    "SitePlan",
    "audit_plan",
    "check_case",
    "disaggregate",
    "explain_shortfall",
    "plan_campaigns",
    "plan_case",
    "plan_enterprise",
    "plan_schedule",
    "read_case",
    "read_targets",
    "trace_delivery",
    "write_case",
    "write_plan",
]
