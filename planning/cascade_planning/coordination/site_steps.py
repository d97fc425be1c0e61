"""A site's part in a negotiation, and the audit of all the sites together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cascade_planning.audit import audit_network
from cascade_planning.audit.report import Report
from cascade_planning.campaigns.planner import replan_campaigns, solve_campaigns
from cascade_planning.coordination.feedback.as_run import following, run_together
from cascade_planning.coordination.feedback.execution import executed
from cascade_planning.coordination.feedback.service import Service, service_before_money
from cascade_planning.coordination.replan.present import frozen_campaigns
from cascade_planning.coordination.targets.subproblems import Subproblem
from cascade_planning.domain.collector import collector_paused
from cascade_planning.schedule.planner import solve_schedule_for_campaigns
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import RoundScore
from cascade_schemas.schedule import Schedule


@dataclass(frozen=True)
class SiteAnswer:
    """A site's plans for one subproblem."""

    problem: Subproblem
    campaigns: Outcome[CampaignPlan]
    """On the promised arrivals."""
    schedule: Outcome[Schedule] | None = None
    same_facts: bool = True
    """False for an answer to earlier facts than those being planned."""


@dataclass(frozen=True)
class NetworkRun:
    """The sites' campaigns run together."""

    campaigns: dict[str, CampaignPlan]
    """On the real arrivals."""
    report: Report
    plan: EnterprisePlan | None = None
    """Format 2: that of the orders as they are run, if the audit has passed."""
    service: Service = ()
    """Of those orders."""


def with_frozen_campaigns(problem: Subproblem, last: SiteAnswer | None) -> Subproblem:
    """The subproblem, with what the site had in force, under way or frozen when these facts came."""
    case = problem.case
    if last is None or last.problem.case.settings.start != case.settings.start:
        return problem
    frozen, in_force = last.problem.case.frozen_campaigns, last.problem.in_force
    if not last.same_facts and last.campaigns.plan is not None:
        frozen = frozen_campaigns(case, problem.site, last.campaigns.plan)
        in_force = () if case.settings.dated else last.campaigns.plan.campaigns
    return replace(problem, case=case.model_copy(update={"frozen_campaigns": frozen}), in_force=in_force)


def plan_site(
    problem: Subproblem, options: SearchOptions, progress: Listener | None
) -> Outcome[CampaignPlan]:
    """The site's campaigns, with its share of the workers."""
    own = problem.options(options)
    if problem.in_force and problem.case.settings.change_penalty:
        return replan_campaigns(problem.case, problem.site, problem.targets, problem.in_force, own, progress)
    return solve_campaigns(problem.case, problem.site, problem.targets, own, progress, brief=True)


def schedule_site(
    problem: Subproblem, campaigns: CampaignPlan, options: SearchOptions, progress: Listener | None
) -> Outcome[Schedule]:
    """The schedule of the site's campaigns, with its share of the workers."""
    own = problem.options(options)
    return solve_schedule_for_campaigns(problem.case, problem.site, campaigns, own, progress)


@collector_paused()
def run_network(case: Case, plan: EnterprisePlan, answers: Mapping[str, SiteAnswer]) -> NetworkRun:
    """Sites plan on promised arrivals, so they are run on the real ones before the network is audited."""
    frozen = tuple(row for answer in answers.values() for row in answer.problem.case.frozen_campaigns)
    case = case.model_copy(update={"frozen_campaigns": frozen})
    targets = {site: answer.problem.targets for site, answer in answers.items()}
    campaigns = {site: answer.campaigns.plan for site, answer in answers.items() if answer.campaigns.plan}
    if len(campaigns) == len(answers):
        if case.settings.dated:
            return _run_orders(
                case, plan, {site: answer.problem for site, answer in answers.items()}, campaigns
            )
        campaigns = executed(case, targets, campaigns)
    return NetworkRun(campaigns, audit_network(case, plan, targets, campaigns))


def _run_orders(
    case: Case, plan: EnterprisePlan, problems: Mapping[str, Subproblem], planned: Mapping[str, CampaignPlan]
) -> NetworkRun:
    """Sites that can run their orders change them only to save money, and not if that harms the network."""
    targets = {site: problem.targets for site, problem in problems.items()}

    def audited(as_run: EnterprisePlan, campaigns: dict[str, CampaignPlan]) -> NetworkRun:
        report = audit_network(case, plan, targets, campaigns, as_run)
        if not report.passed:
            return NetworkRun(campaigns, report)
        return NetworkRun(campaigns, report, as_run, service_before_money(case, as_run.orders))

    as_run, campaigns = run_together(case, plan, problems, planned)
    run = audited(as_run, campaigns)
    is_whole = run.report.passed and not any(site.shortfalls for site in campaigns.values())
    if is_whole or as_run is plan or any(site.shortfalls for site in planned.values()):
        return run
    as_asked = audited(plan, following(case, plan, problems, planned))
    return as_asked if as_asked.report.passed else run


def round_score(
    version: int, figures: Mapping[str, float], unscheduled: int | None, service: Service = ()
) -> RoundScore:
    """From the network audit's figures, of which there are none if it failed."""
    return RoundScore(
        version=version,
        on_time=figures.get("target_attainment", -1.0),
        profit=figures.get("executable_objective", figures.get("executable_profit", 0.0)),
        service=service,
        unscheduled=unscheduled,
    )
