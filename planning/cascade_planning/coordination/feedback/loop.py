"""Plan the levels against each other until the sites can do what they are asked."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

from cascade_planning.audit import audit_campaigns, audit_enterprise, audit_network
from cascade_planning.audit.report import Report, differs
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.coordination.feedback import limits as answers
from cascade_planning.coordination.feedback.execution import executed
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.coordination.side_by_side import side_by_side
from cascade_planning.coordination.targets.disaggregate import handed_over
from cascade_planning.enterprise.replanning import refit
from cascade_planning.schedule.planner import solve_schedule_for_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, rejudged
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.targets import SiteTargets

PROMISED = 0.99
"""A round with this share of its targets on time beats any without, whatever they earn."""
SCHEDULE_SHARE, CAMPAIGN_SHARE, REFIT_SHARE = 0.12, 0.2, 0.55
"""Each of the time that is left when it starts."""
LEAST_SECONDS = 2.0
STEADINESS = 0.1


@dataclass(frozen=True)
class Round:
    case: Case
    """With the limits that it was planned under."""
    enterprise: Outcome[EnterprisePlan]
    targets: dict[str, SiteTargets]
    planned: dict[str, Outcome[CampaignPlan]]
    """On the promised arrivals."""
    campaigns: dict[str, Outcome[CampaignPlan]]
    """On the real ones."""
    network: Report
    schedules: dict[str, Outcome[Schedule]] = field(default_factory=dict)

    @property
    def on_time(self) -> float:
        return self.network.figures["target_attainment"] if self.network.passed else -1.0

    def rank(self) -> tuple[float, float]:
        return min(self.on_time, PROMISED), self.network.objective

    def unscheduled(self) -> int:
        return sum(len(outcome.plan.unscheduled) for outcome in self.schedules.values() if outcome.plan)


class Loop:
    def __init__(self, case: Case, first: Outcome[EnterprisePlan], progress: Listener | None) -> None:
        self._case, self._first, self._progress = case, first, progress
        self.rounds = 0
        self.notes: list[str] = []

    def settle(self, options: SearchOptions) -> Round:
        """The enterprise and the campaigns agree first. Then the schedules may send them round again."""
        best = self._scheduled(self._agree(self._case, self._first, None, options), options)
        while best.unscheduled() and self._may_go_on(options):
            delays = (
                answers.limits_from_schedule(best.case, site, plan, schedule.plan)
                for site, schedule in best.schedules.items()
                if schedule.plan and (plan := best.campaigns[site].plan)
            )
            if (case := answers.tightened(best.case, *delays)) is None:
                break
            self.rounds += 1
            again = self._scheduled(self._agree(case, best.enterprise, best, options), options)
            if again.on_time < min(best.on_time, PROMISED) or again.unscheduled() > best.unscheduled():
                break
            best = again
        assert best.enterprise.plan is not None
        report = audit_enterprise(self._case, best.enterprise.plan)
        return replace(best, enterprise=rejudged(best.enterprise, report, self._first.summary.bound))

    def _agree(
        self, case: Case, enterprise: Outcome[EnterprisePlan], last: Round | None, options: SearchOptions
    ) -> Round:
        options = options.within(1 - SCHEDULE_SHARE)
        best = last = self._round(case, enterprise, last, options)
        while last.on_time < answers.GOOD_ENOUGH and self._may_go_on(options):
            behind = (
                answers.limits_from_campaigns(last.case, site, last.targets[site], outcome.plan)
                for site, outcome in last.planned.items()
                if outcome.plan is None or answers.is_behind(outcome.summary.figures)
            )
            if (tighter := answers.tightened(last.case, *behind)) is None:
                break
            self.rounds += 1
            assert last.enterprise.plan is not None
            enterprise = refit(
                _steadied(tighter, last), last.enterprise.plan, options.within(REFIT_SHARE), self._progress
            )
            if enterprise.plan is None:
                self.notes.append("no enterprise plan was found within the limits that the sites asked for")
                break
            best = max(best, last := self._round(tighter, enterprise, last, options), key=Round.rank)
        return best

    def _may_go_on(self, options: SearchOptions) -> bool:
        left = options.deadline.left()
        return self.rounds < self._case.settings.feedback_rounds and left > LEAST_SECONDS

    def _round(
        self, case: Case, enterprise: Outcome[EnterprisePlan], last: Round | None, options: SearchOptions
    ) -> Round:
        assert enterprise.plan is not None
        targets = handed_over(case, enterprise.plan)
        kept = {
            site: last.planned[site]
            for site in targets
            if last and (targets[site], _delays(case, site)) == (last.targets[site], _delays(last.case, site))
        }

        def plan(site: str, time: SearchOptions, watch: Listener) -> Outcome[CampaignPlan]:
            return kept.get(site) or solve_campaigns(case, site, targets[site], time, watch, brief=True)

        busy = {row.site for row in case.line_tasks} - kept.keys()
        share = CAMPAIGN_SHARE if self.rounds < case.settings.feedback_rounds else 1.0
        planned = side_by_side(
            {s: int(s in busy) for s in targets}, options.within(share), self._progress, plan
        )
        plans = {site: outcome.plan for site, outcome in planned.items() if outcome.plan}
        real = executed(case, targets, plans) if len(plans) == len(planned) else plans
        network = audit_network(case, enterprise.plan, targets, real)
        campaigns = dict(planned)
        for site in real if network.passed else ():
            report, summary = audit_campaigns(case, site, targets[site], real[site]), planned[site].summary
            bound = None if differs(report.objective, summary.objective or 0) else summary.bound
            campaigns[site] = rejudged(Outcome(summary, real[site]), report, bound)
        return Round(case, enterprise, targets, planned, campaigns, network)

    def _scheduled(self, agreed: Round, options: SearchOptions) -> Round:
        units = Counter({row.site: 1 for row in agreed.case.unit_tasks})
        equipped = {row.site for row in agreed.case.line_tasks} | units.keys()
        sites = {s: units[s] for s, outcome in agreed.campaigns.items() if outcome.plan and s in equipped}
        share = 0.5 if self._may_go_on(options.within(0.25)) else 1.0
        schedules = side_by_side(sites, options.within(share), self._progress, partial(_schedule, agreed))
        return replace(agreed, schedules=schedules)


def _schedule(agreed: Round, site: str, time: SearchOptions, watch: Listener) -> Outcome[Schedule]:
    plan = agreed.campaigns[site].plan
    assert plan is not None
    return solve_schedule_for_campaigns(agreed.case, site, plan, time, watch)


def _steadied(case: Case, last: Round) -> Case:
    """Once the sites have had their say, a change must pay for itself, or it would upset what now works."""
    if not last.case.line_limits or case.last_production:
        return case
    settings = case.settings.model_copy(update={"frozen_days": 0, "change_penalty": STEADINESS})
    return case.model_copy(
        update=kept_to(case, last.enterprise.plan) | {"settings": settings, "last_shipments": ()}
    )


def _delays(case: Case, site: str) -> set[tuple[str, float]]:
    return {(row.line, row.delay_hours) for row in case.line_limits if row.site == site and row.delay_hours}
