"""Plan all the levels that a case has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from cascade_planning.audit import audit_enterprise
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.coordination.driver import FIRST_PLAN_SHARE, Agreement, negotiate
from cascade_planning.coordination.enterprise_steps import Proposal, first_proposal
from cascade_planning.coordination.local_sites import Written, is_equipped
from cascade_planning.coordination.replan.changes import changes_from
from cascade_planning.coordination.replan.demand import pooled_demand
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.coordination.side_by_side import side_by_side
from cascade_planning.coordination.site_steps import SiteAnswer
from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.coordination.targets.subproblems import site_workers, sites_with_equipment
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.schedule.planner import solve_schedule, solve_schedule_for_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, combined, judged, rejudged
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import Changes
from cascade_schemas.orders import Order
from cascade_schemas.schedule import Schedule
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

__all__ = ["CasePlan", "SitePlan", "plan_from_proposal", "sites_with_equipment", "solve_again", "solve_case"]

ANEW = "the last plan has another start, interval or format, so this one was made from nothing"
CAMPAIGN_SHARE = 0.6
"""The most of its time that a site alone gives to its campaigns, if it has units to schedule."""


@dataclass(frozen=True)
class SitePlan:
    """One site's part of a plan. A level that the site does not have is None."""

    targets: SiteTargets | None = None
    campaigns: Outcome[CampaignPlan] | None = None
    schedule: Outcome[Schedule] | None = None


@dataclass(frozen=True)
class CasePlan:
    """The plans of all the levels."""

    summary: Summary
    """Its objective and bound are those of the case's top level. Its status is the worst of any level."""
    enterprise: Outcome[EnterprisePlan] | None = None
    sites: dict[str, SitePlan] = field(default_factory=dict)
    limits: tuple[LineLimit, ...] = ()
    """What the sites asked the enterprise to keep to."""
    case: Case | None = field(default=None, repr=False)
    """What it was planned from."""
    as_run: EnterprisePlan | None = field(default=None, repr=False)
    """Format 2: the enterprise plan with the sites' campaigns in it, if they fit together."""
    changes: Changes | None = field(default=None, repr=False)
    """Of a replan: how it differs from the last plan."""

    @property
    def orders(self) -> tuple[Order, ...]:
        """Format 2: all that is to be done over the whole horizon, as the sites will run it."""
        plan = self.as_run or (self.enterprise and self.enterprise.plan)
        return plan.orders if plan else ()

    def shown(self) -> PlanView:
        """The plans with all that their pictures need."""
        assert self.case is not None
        targets, campaigns, schedules = {}, {}, {}
        for site, plan in self.sites.items():
            if plan.targets is not None:
                targets[site] = plan.targets
            if plan.campaigns and plan.campaigns.plan:
                campaigns[site] = plan.campaigns.plan
            if plan.schedule and plan.schedule.plan:
                schedules[site] = plan.schedule.plan
        case = self.case.model_copy(update={"line_limits": self.limits})
        enterprise = (self.enterprise and self.enterprise.plan) or EnterprisePlan()
        as_run = self.as_run.orders if self.as_run else None
        return PlanView(case, self.summary, enterprise, targets, campaigns, schedules, as_run=as_run)


def solve_case(case: Case, options: SearchOptions, progress: Listener | None) -> CasePlan:
    """Plan the enterprise, the sites' campaigns and their schedules, until the three agree."""
    if "enterprise" not in case.levels():
        sites = sites_with_equipment(case)
        plans = side_by_side(sites, len(sites), options, progress, partial(_site_alone, case, len(sites)))
        return CasePlan(_summary(case, None, plans, options), None, plans, case=case)
    # The services plan on pooled orders, and the same model is what gives the same plan.
    pooled = case.model_copy(update={"demand": pooled_demand(case)})
    first = first_proposal(pooled, None, options.within(FIRST_PLAN_SHARE), progress)
    plan = plan_from_proposal(first, options, progress)
    enterprise = plan.enterprise
    if enterprise and enterprise.plan and pooled.demand != case.demand:
        enterprise = rejudged(enterprise, audit_enterprise(case, enterprise.plan), enterprise.summary.bound)
    return replace(plan, enterprise=enterprise, case=case)


def solve_again(
    case: Case, last: Proposal, campaigns: Written, options: SearchOptions, progress: Listener | None
) -> CasePlan:
    """As the services would answer these facts, if `last` were their plan."""
    old, new = last.case.settings, case.settings
    if (old.start, old.interval, old.dated) != (new.start, new.interval, new.dated):
        plan = solve_case(case, options, progress)
        return replace(
            plan, summary=plan.summary.model_copy(update={"warnings": (ANEW, *plan.summary.warnings)})
        )
    before = replace(last, case=last.case.model_copy(update={"demand": pooled_demand(last.case)}))
    kept = case.model_copy(update={"demand": pooled_demand(case)} | kept_to(case, last.plan))
    first = first_proposal(kept, before, options.within(FIRST_PLAN_SHARE), progress)
    plan = plan_from_proposal(first, options, progress, written=campaigns)
    if plan.enterprise is None or plan.enterprise.plan is None:
        return plan
    # The case alone has no last plan, and so no change penalty and no bound that this plan could keep.
    report = audit_enterprise(case, plan.enterprise.plan)
    enterprise = rejudged(plan.enterprise, report, None)
    figures = {name: each for name, each in plan.summary.figures.items() if name != "change_penalty"}
    facts = judged(report, None, 1, []) | {"figures": figures | report.figures}
    facts["status"] = "no_plan" if plan.summary.status == "no_plan" else "feasible"
    as_run = enterprise
    if plan.as_run not in (None, enterprise.plan):
        ran = {name: figures[f"executable_{name}"] for name in ("profit", "service_level")}
        as_run = Outcome(enterprise.summary.model_copy(update={"figures": report.figures | ran}), plan.as_run)
    changes = changes_from(last.outcome, as_run, case)
    return replace(
        plan, summary=plan.summary.model_copy(update=facts), enterprise=enterprise, changes=changes
    )


def plan_from_proposal(
    first: Proposal,
    options: SearchOptions,
    progress: Listener | None,
    in_force: Mapping[str, SiteAnswer] | None = None,
    earlier: Mapping[int, Proposal] | None = None,
    written: Written | None = None,
) -> CasePlan:
    """Negotiate an enterprise plan with the sites, and sum up the result."""
    if first.outcome.plan is None:
        return CasePlan(_summary(first.case, first.outcome, {}, options), first.outcome, case=first.case)
    agreement = negotiate(first, options, progress, in_force, earlier, written)
    final = agreement.proposal
    plans = {}
    for site, answer in agreement.sites.items():
        schedule = answer.schedule if is_equipped(answer.problem) else None
        plans[site] = SitePlan(answer.problem.targets, answer.campaigns, schedule)
    summary = _with_network(_summary(final.case, final.outcome, plans, options), first, agreement)
    return CasePlan(summary, final.outcome, plans, final.case.line_limits, final.case, agreement.as_run)


def _site_alone(case: Case, sites: int, site: str, options: SearchOptions, watch: Listener) -> SitePlan:
    options = replace(options, workers=site_workers(options.workers, sites))
    if "campaigns" not in case.levels() or all(row.site != site for row in case.line_tasks):
        return SitePlan(schedule=solve_schedule(case, site, options, watch))
    share = CAMPAIGN_SHARE if any(row.site == site for row in case.unit_tasks) else 1.0
    campaigns = solve_campaigns(case, site, None, options.within(share), watch)
    if campaigns.plan is None:
        return SitePlan(None, campaigns)
    return SitePlan(None, campaigns, solve_schedule_for_campaigns(case, site, campaigns.plan, options, watch))


def _summary(
    case: Case, enterprise: Outcome[EnterprisePlan] | None, sites: dict[str, SitePlan], options: SearchOptions
) -> Summary:
    campaigns = [plan.campaigns.summary for plan in sites.values() if plan.campaigns]
    schedules = [plan.schedule.summary for plan in sites.values() if plan.schedule]
    top = enterprise.summary if enterprise else combined(campaigns or schedules)
    parts = [*([top] if enterprise else []), *campaigns, *schedules]
    whole = combined(parts)
    warnings = list(whole.warnings)
    for site, plan in sites.items():
        warnings += _site_warnings(case, site, plan)
    search = {"seed": options.seed, "effort": options.effort, "workers": options.workers}
    facts = {
        "level": "plan",
        "status": whole.status,
        "conflict": whole.conflict,
        "warnings": tuple(warnings),
        "sites": tuple(sites),
        "seconds": round(options.deadline.elapsed(), 3),
        "work": top.work | search | {"cut_short": int(whole.work.get("cut_short", 0))},
    }
    return top.model_copy(update=facts)


def _site_warnings(case: Case, site: str, plan: SitePlan) -> list[str]:
    warnings = []
    for outcome in (plan.campaigns, plan.schedule):
        if outcome and outcome.plan is None:
            warnings.append(f"{site} has no {outcome.summary.level} plan")
    if plan.targets is not None and plan.campaigns and plan.campaigns.plan:
        warnings += shortfall_warnings(case, site, plan.campaigns.plan)
    if plan.schedule and plan.schedule.plan:
        for row in plan.schedule.plan.unscheduled:
            short = f"{row.quantity:,.6g} short of its campaigns' {row.material}"
            warnings.append(f"{site}'s schedule is {short}: {row.cause}")
    return warnings


def _with_network(summary: Summary, first: Proposal, agreement: Agreement) -> Summary:
    network = agreement.network
    figures = summary.figures | network.figures | {"feedback_rounds": agreement.proposal.negotiation.rounds}
    if network.passed:
        free = first.outcome.summary.figures["profit"]
        figures["unconstrained_profit"] = free
        figures["profit_lost"] = (free - network.objective) / max(abs(free), 1.0)
    breaches = [f"the sites' campaigns do not fit together: {breach}" for breach in network.breaches[:3]]
    facts = {
        "status": summary.status if network.passed else "no_plan",
        "figures": figures,
        "warnings": (*summary.warnings, *agreement.notes, *breaches),
        "work": summary.work | {"cut_short": int(agreement.cut_short)},
    }
    return summary.model_copy(update=facts)
