"""The promised names, which the package hands out when they are first asked for.

The package's `__all__` lists them. `as` tells a type checker that each is meant to be passed on.
"""

from cascade_planning.api.all_levels import plan_case as plan_case
from cascade_planning.api.export import export_model as export_model
from cascade_planning.api.files import audit_plan as audit_plan
from cascade_planning.api.files import write_case as write_case
from cascade_planning.api.files import write_plan as write_plan
from cascade_planning.api.levels import plan_campaigns as plan_campaigns
from cascade_planning.api.levels import plan_enterprise as plan_enterprise
from cascade_planning.api.levels import plan_schedule as plan_schedule
from cascade_planning.api.questions import disaggregate as disaggregate
from cascade_planning.api.questions import explain_shortfall as explain_shortfall
from cascade_planning.api.questions import trace_delivery as trace_delivery
from cascade_planning.api.replanning import promise as promise
from cascade_planning.api.replanning import replan as replan
from cascade_planning.api.simulating import simulate as simulate
from cascade_planning.audit.report import Breach as Breach
from cascade_planning.audit.report import Report as Report
from cascade_planning.coordination.pipeline import CasePlan as CasePlan
from cascade_planning.coordination.pipeline import SitePlan as SitePlan
from cascade_planning.domain.faults import Fault as Fault
from cascade_planning.domain.faults import InputError as InputError
from cascade_planning.io.cases.case_files import check_case as check_case
from cascade_planning.io.cases.case_files import read_case as read_case
from cascade_planning.io.plans.store import read_targets as read_targets
from cascade_planning.solving.outcome import Outcome as Outcome
from cascade_planning.solving.outcome import Progress as Progress
