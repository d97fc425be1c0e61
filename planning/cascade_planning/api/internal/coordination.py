"""The coordination policy, and the steps that it asks for. Not promised."""

from cascade_planning.coordination.driver import FIRST_PLAN_SHARE
from cascade_planning.coordination.enterprise_steps import (
    Proposal,
    first_proposal,
    prepare_for_new_facts,
    revise,
)
from cascade_planning.coordination.feedback.cuts import capacity_cuts, line_delays
from cascade_planning.coordination.feedback.limits import tightest
from cascade_planning.coordination.ledger.journal import as_journal, from_journal
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.pipeline import CasePlan, plan_from_proposal
from cascade_planning.coordination.policy import (
    Answers,
    AwaitSchedules,
    Reoptimise,
    Revision,
    Step,
    next_step,
)
from cascade_planning.coordination.replan.changes import changes_from
from cascade_planning.coordination.replan.passing import changes_over_time
from cascade_planning.coordination.replan.promising import promise
from cascade_planning.coordination.replan.state import Present, at_present
from cascade_planning.coordination.site_steps import (
    NetworkRun,
    SiteAnswer,
    plan_site,
    round_score,
    run_network,
    schedule_site,
    with_frozen_campaigns,
)
from cascade_planning.coordination.targets.attainment import on_time
from cascade_planning.coordination.targets.subproblems import Subproblem, sites_with_equipment, subproblems
from cascade_planning.io.plans.last_plan import as_run

__all__ = [
    "FIRST_PLAN_SHARE",
    "Answers",
    "AwaitSchedules",
    "CasePlan",
    "InForce",
    "NetworkRun",
    "Present",
    "Proposal",
    "Reoptimise",
    "Revision",
    "SiteAnswer",
    "Step",
    "Subproblem",
    "as_journal",
    "as_run",
    "at_present",
    "capacity_cuts",
    "changes_from",
    "changes_over_time",
    "first_proposal",
    "from_journal",
    "line_delays",
    "next_step",
    "on_time",
    "plan_from_proposal",
    "plan_site",
    "prepare_for_new_facts",
    "promise",
    "revise",
    "round_score",
    "run_network",
    "schedule_site",
    "sites_with_equipment",
    "subproblems",
    "tightest",
    "with_frozen_campaigns",
]
