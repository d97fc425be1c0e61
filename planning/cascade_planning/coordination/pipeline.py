"""All the levels that a case has, in order, within one time limit."""

from dataclasses import dataclass, field
from functools import partial

from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.coordination.feedback.loop import Loop
from cascade_planning.coordination.side_by_side import side_by_side
from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.enterprise.planner import solve_enterprise
from cascade_planning.schedule.planner import solve_schedule, solve_schedule_for_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, combined
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

ENTERPRISE_AT_MOST = 0.7
CAMPAIGN_SHARE = 0.6
"""Of the time of a site that has units to schedule."""


@dataclass(frozen=True)
class SitePlan:
    targets: SiteTargets | None = None
    campaigns: Outcome[CampaignPlan] | None = None
    schedule: Outcome[Schedule] | None = None


@dataclass(frozen=True)
class CasePlan:
    summary: Summary
    """Its objective and bound are those of the case's top level. Its status is the worst of any level."""
    enterprise: Outcome[EnterprisePlan] | None = None
    sites: dict[str, SitePlan] = field(default_factory=dict)
    limits: tuple[LineLimit, ...] = ()
    """What the sites asked the enterprise to keep to."""
    case: Case | None = field(default=None, repr=False)
    """What it was planned from."""

    def shown(self) -> PlanView:
        assert self.case is not None
        return PlanView(
            self.case.model_copy(update={"line_limits": self.limits}),
            self.summary,
            (self.enterprise and self.enterprise.plan) or EnterprisePlan(),
            {s: p.targets for s, p in self.sites.items() if p.targets is not None},
            {s: p.campaigns.plan for s, p in self.sites.items() if p.campaigns and p.campaigns.plan},
            {s: p.schedule.plan for s, p in self.sites.items() if p.schedule and p.schedule.plan},
        )


def solve_case(case: Case, options: SearchOptions, progress: Listener | None) -> CasePlan:
    """Plan the enterprise, the sites' campaigns and their schedules, until the three agree."""
    if "enterprise" in case.levels():
        return _all_levels(case, options, progress)
    sites = sites_with_equipment(case)
    weights = {
        s: sum(any(r.site == s for r in rows) for rows in (case.line_tasks, case.unit_tasks)) for s in sites
    }
    plans = side_by_side(weights, options, progress, partial(_site_alone, case))
    return CasePlan(_summary(case, None, plans, options), None, plans, case=case)


def sites_with_equipment(case: Case) -> list[str]:
    equipped = {row.site for row in (*case.line_tasks, *case.unit_tasks)}
    return [site for site in case.own_sites() if site in equipped]


def _all_levels(case: Case, options: SearchOptions, progress: Listener | None) -> CasePlan:
    first = solve_enterprise(case, options.within(ENTERPRISE_AT_MOST), progress, brief=True)
    return down_to_the_sites(case, first, options, progress)


def down_to_the_sites(
    case: Case, first: Outcome[EnterprisePlan], options: SearchOptions, progress: Listener | None
) -> CasePlan:
    if first.plan is None:
        return CasePlan(_summary(case, first, {}, options), first, case=case)
    final = (loop := Loop(case, first, progress)).settle(options)
    plans = {
        s: SitePlan(targets, final.campaigns[s], final.schedules.get(s))
        for s, targets in final.targets.items()
    }
    summary, free = _summary(case, final.enterprise, plans, options), first.summary.figures["profit"]
    figures = summary.figures | final.network.figures | {"feedback_rounds": loop.rounds}
    if final.network.passed:
        lost = (free - final.network.objective) / max(abs(free), 1.0)
        figures |= {"unconstrained_profit": free, "profit_lost": lost}
    breaches = (
        f"the sites' campaigns do not fit together: {breach}" for breach in final.network.breaches[:3]
    )
    facts = {"figures": figures, "warnings": (*summary.warnings, *loop.notes, *breaches)}
    facts_of_failure = {} if final.network.passed else {"status": "no_plan"}
    return CasePlan(
        summary.model_copy(update=facts | facts_of_failure),
        final.enterprise,
        plans,
        final.case.line_limits,
        case,
    )


def _site_alone(case: Case, site: str, options: SearchOptions, watch: Listener) -> SitePlan:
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
    whole = combined([*([top] if enterprise else []), *campaigns, *schedules])
    warnings = list(whole.warnings)
    for site, plan in sites.items():
        outcomes = plan.campaigns, plan.schedule
        warnings += [f"{site} has no {o.summary.level} plan" for o in outcomes if o and o.plan is None]
        if plan.targets is not None and plan.campaigns and plan.campaigns.plan:
            warnings += shortfall_warnings(case, site, plan.campaigns.plan)
        for row in plan.schedule.plan.unscheduled if plan.schedule and plan.schedule.plan else ():
            short = f"{row.quantity:,.6g} short of its campaigns' {row.material}"
            warnings.append(f"{site}'s schedule is {short}: {row.cause}")
    facts = {"level": "plan", "status": whole.status, "conflict": whole.conflict, "warnings": tuple(warnings)}
    return top.model_copy(
        update=facts | {"sites": tuple(sites), "seconds": round(options.deadline.elapsed(), 3)}
    )
