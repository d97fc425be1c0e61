"""The promised names, which the package hands out when they are first asked for."""

from cascade_planning.api.all_levels import plan_case
from cascade_planning.api.export import export_model
from cascade_planning.api.files import audit_plan, write_case, write_plan
from cascade_planning.api.levels import plan_campaigns, plan_enterprise, plan_schedule
from cascade_planning.api.questions import disaggregate, explain_shortfall, trace_delivery
from cascade_planning.audit.report import Breach, Report
from cascade_planning.coordination.pipeline import CasePlan, SitePlan
from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.case_files import check_case, read_case
from cascade_planning.io.plans.store import read_targets
from cascade_planning.solving.outcome import Outcome, Progress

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
    "export_model",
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
