"""All the levels that a case has, in order, within one time limit."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field

from cascade_planning.audit import audit_targets
from cascade_planning.campaigns.planner import campaigns_within
from cascade_planning.checks import require_sound
from cascade_planning.enterprise.planner import enterprise_within
from cascade_planning.outcome import Listener, Outcome, Progress, budget_of, combined
from cascade_planning.schedule.planner import plan_schedule, schedule_campaigns
from cascade_planning.solver.race import Budget
from cascade_planning.targets.attainment import attainment, shortfall_warnings
from cascade_planning.targets.disaggregate import disaggregate
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

CORES = 2
ENTERPRISE_SHARE, ENTERPRISE_AT_MOST = 0.5, 0.85
CAMPAIGN_SHARE = 0.6
"""Of the time of a site that has units to schedule."""
PATIENCE_SECONDS, REAL_GAIN = 3.0, 3e-3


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


def plan_case(case: Case, *, time_limit: float | None = None, progress: Listener | None = None) -> CasePlan:
    """Plan the enterprise, hand each site its targets, plan its campaigns and schedule their near term."""
    require_sound(case)
    began, limit = time.monotonic(), budget_of(time_limit, 0).seconds
    enterprise, targets = None, {}
    sites = sites_with_equipment(case)
    if "enterprise" in case.levels():
        budget = Budget(None, PATIENCE_SECONDS, REAL_GAIN / 10)
        if limit is not None:
            budget = Budget(ENTERPRISE_AT_MOST * limit, None, enough=ENTERPRISE_SHARE * limit)
        enterprise = enterprise_within(budget, case, "auto", progress)
        targets = handed_over(case, enterprise.plan) if enterprise.plan else {}
        sites = list(targets)
    plans = _Sites(case, targets, None if limit is None else began + limit, progress).plan(sites)
    summary = _summary(case, enterprise, plans).model_copy(
        update={"seconds": round(time.monotonic() - began, 3)}
    )
    return CasePlan(summary, enterprise, plans)


def sites_with_equipment(case: Case) -> list[str]:
    equipped = {row.site for row in (*case.line_tasks, *case.unit_tasks)}
    return [site for site in case.own_sites() if site in equipped]


def handed_over(case: Case, plan: EnterprisePlan) -> dict[str, SiteTargets]:
    targets = disaggregate(case, plan)
    if not (report := audit_targets(case, plan, targets)).passed:
        raise AssertionError(f"the targets do not add up to the plan: {report.breaches[0]}")
    return targets


class _Sites:
    """Two sites at a time, each taking its share of the time that is left when it starts."""

    def __init__(
        self, case: Case, targets: dict[str, SiteTargets], deadline: float | None, progress: Listener | None
    ):
        self._case, self._targets, self._deadline, self._progress = case, targets, deadline, progress
        self._with_units = {row.site for row in case.unit_tasks}
        self._with_lines = {row.site for row in case.line_tasks}
        self._cancelled = threading.Event()

    def plan(self, sites: Sequence[str]) -> dict[str, SitePlan]:
        order = sorted(sites, key=lambda site: (self._weight(site) > 0, -self._weight(site)))
        weights = [self._weight(site) for site in order]
        cores = 1 if sum(weight > 0 for weight in weights) > 1 else CORES
        shares = [min(1.0, CORES * weight / max(1, sum(weights[n:]))) for n, weight in enumerate(weights)]
        with ThreadPoolExecutor(CORES // cores) as pool:
            try:
                plans = dict(
                    zip(order, pool.map(self._site, order, shares, [cores] * len(order)), strict=True)
                )
            finally:
                self._cancelled.set()
        return {site: plans[site] for site in sites}

    def _weight(self, site: str) -> int:
        return (site in self._with_lines) + (site in self._with_units)

    def _site(self, site: str, share: float, cores: int) -> SitePlan:
        case, targets = self._case, self._targets.get(site)
        until = (
            None if self._deadline is None else time.monotonic() + share * (self._deadline - time.monotonic())
        )

        def budget(part: float) -> Budget:
            if until is None:
                return Budget(None, PATIENCE_SECONDS, REAL_GAIN)
            return Budget(max(0.0, part * (until - time.monotonic())), None)

        if targets is None and ("campaigns" not in case.levels() or site not in self._with_lines):
            return SitePlan(
                schedule=plan_schedule(case, site, time_limit=budget(1).seconds, progress=self._watch)
            )
        part = CAMPAIGN_SHARE if site in self._with_units else 1.0
        campaigns = campaigns_within(budget(part), cores, case, site, targets, self._watch)
        if campaigns.plan is None or not self._weight(site):
            return SitePlan(targets, campaigns)
        schedule = schedule_campaigns(budget(1), cores, case, site, campaigns.plan, targets, self._watch)
        return SitePlan(targets, campaigns, schedule)

    def _watch(self, progress: Progress) -> None:
        if self._cancelled.is_set():
            raise CancelledError
        if self._progress:
            self._progress(progress)


def _summary(case: Case, enterprise: Outcome[EnterprisePlan] | None, sites: dict[str, SitePlan]) -> Summary:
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
            warnings.append(
                f"{site}'s schedule is {row.quantity:,.6g} short of its campaigns' {row.material}"
            )
    facts = {"level": "plan", "status": whole.status, "conflict": whole.conflict, "warnings": tuple(warnings)}
    figures = top.figures | (attainment(campaigns) if enterprise and campaigns else {})
    return top.model_copy(update=facts | {"sites": tuple(sites), "figures": figures})
