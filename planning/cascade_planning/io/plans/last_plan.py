"""An earlier plan as the start of a replan or a promise."""

from dataclasses import replace
from pathlib import Path

from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.enterprise_steps import Proposal
from cascade_planning.coordination.local_sites import Written
from cascade_planning.coordination.pipeline import CasePlan
from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.faults import InputError
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.io.plans.plan_files import read_facts, read_summary, read_tables, site_folders
from cascade_planning.io.validation.in_memory import revalidated
from cascade_planning.solving.outcome import Outcome, rejudged
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import Negotiation
from cascade_schemas.orders import OrderList
from cascade_schemas.targets import AgreedLimits

LastPlan = CasePlan | Outcome[EnterprisePlan]


@collector_paused()
def last_plan(case: Case, last: LastPlan | str | Path) -> Proposal:
    """With its orders as the sites run them.

    A plan that does not say what facts it was made from gets none, so that all of `case` counts as changed.
    """
    if isinstance(last, str | Path):
        last = _read(Path(last))
    if isinstance(last, Outcome):
        last = CasePlan(last.summary, last)
    if last.enterprise is None or not isinstance(last.enterprise.plan, EnterprisePlan):
        raise InputError.at("the last plan", "has no enterprise plan")
    settings = case.settings.model_copy(update={"format_version": last.summary.format_version})
    facts = (last.case or Case(settings=settings)).model_copy(update={"line_limits": last.limits})
    plan = revalidated(last.enterprise.plan, EnterprisePlan)
    outcome = Outcome(last.enterprise.summary, plan)
    if last.orders != plan.orders:
        outcome = Outcome(outcome.summary, plan.model_copy(update={"orders": last.orders}))
        if last.case:
            outcome = as_run(last.case, outcome)
    return Proposal(1, facts, outcome, Negotiation(stage="final"))


def last_campaigns(last: LastPlan | str | Path) -> Written:
    """Those of a format 1 plan. A format 2 plan has them among its orders."""
    if isinstance(last, Outcome):
        return {}
    if isinstance(last, CasePlan):
        plans = {site: each.campaigns.plan for site, each in last.sites.items() if each.campaigns}
        return {site: plan.campaigns for site, plan in plans.items() if plan and not last.orders}
    summary = read_summary(Path(last))
    folders = site_folders(summary.sites) if summary.format_version == 1 else {}
    return {
        site: read_tables(Path(last, inner), CampaignPlan).campaigns
        for site, inner in folders.items()
        if inner in summary.files and "campaigns.csv" in read_summary(Path(last, inner)).files
    }


def as_run(case: Case, outcome: Outcome[EnterprisePlan]) -> Outcome[EnterprisePlan]:
    """With the tables and figures of its orders, unless those rest on downtime that a site has moved."""
    assert outcome.plan is not None
    plan = plan_of_orders(case, outcome.plan.orders)
    report = audit_enterprise(case.model_copy(update={"last_orders": ()}), plan)
    return rejudged(Outcome(outcome.summary, plan), report, None) if report.passed else outcome


def plan_of_case(case: Case, given: LastPlan | str | Path) -> tuple[Case, Outcome[EnterprisePlan]]:
    """The case with the sites' limits, and its plan. Raises `InputError` for the plan of other facts."""
    last = last_plan(case, given)
    limited = case.model_copy(update={"line_limits": last.case.line_limits})
    if last.case != limited:
        same_rules = last.case.settings.dated == case.settings.dated
        breaches = audit_enterprise(case, last.plan).breaches if same_rules else ["it has another format"]
        if breaches:
            where = given if isinstance(given, str | Path) else "the plan"
            raise InputError.at(where, f"is not a plan of this case, so replan first: {breaches[0]}")
    return limited, last.outcome


def _read(folder: Path) -> CasePlan:
    summary = read_summary(folder)
    inner = folder / "enterprise" if "enterprise" in summary.files else folder
    own = read_summary(inner)
    if "production.csv" not in own.files:
        raise InputError.at(folder, "holds no enterprise plan")
    plan = read_tables(inner, EnterprisePlan)
    found = CasePlan(summary, Outcome(own.model_copy(update={"files": ()}), plan), case=read_facts(folder))
    if "line_limits.csv" in summary.files:
        found = replace(found, limits=read_tables(folder, AgreedLimits).line_limits)
    if inner != folder and "orders.csv" in summary.files:
        found = replace(found, as_run=EnterprisePlan(orders=read_tables(folder, OrderList).orders))
    return found
