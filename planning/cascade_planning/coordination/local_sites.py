"""The sites of a negotiation that runs in one process. They act as the site services do."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from cascade_planning.audit import audit_campaigns, audit_schedule
from cascade_planning.audit.report import differs
from cascade_planning.coordination.side_by_side import side_by_side
from cascade_planning.coordination.site_steps import (
    SiteAnswer,
    plan_site,
    schedule_site,
    with_frozen_campaigns,
)
from cascade_planning.coordination.targets.subproblems import Subproblem
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, rejudged
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.schedule import Schedule

Solved = TypeVar("Solved", bound=Outcome[Any])
Written = Mapping[str, tuple[Campaign, ...]]
"""By site, the campaigns of a format 1 plan that a replan with no services keeps close to."""


class LocalSites:
    """Holds each site's answer in force, and solves no subproblem twice."""

    def __init__(
        self, answers: Mapping[str, SiteAnswer], progress: Listener | None, written: Written
    ) -> None:
        self.answers, self._written = dict(answers), written
        self.cut_short = False
        """Whether a deadline has ended any search."""
        self._progress = progress
        self._earlier: defaultdict[str, list[SiteAnswer]] = defaultdict(list)

    def plan(self, problems: Mapping[str, Subproblem], options: SearchOptions) -> None:
        """Answer these subproblems with campaigns."""
        unsolved = {}
        for site, problem in problems.items():
            last = self.answers.get(site)
            if last and not problem.needs_answer(last.problem, last.same_facts):
                continue
            if last:
                self._earlier[site].append(last)
            problem = with_frozen_campaigns(replace(problem, in_force=self._written.get(site, ())), last)
            known = self._known_answer(problem)
            if known:
                self.answers[site] = replace(known, problem=problem, same_facts=True)
            else:
                unsolved[site] = problem
        for site, outcome in self._solve_all(unsolved, options, plan_site).items():
            self.answers[site] = SiteAnswer(unsolved[site], outcome)
        self.answers = {site: self.answers[site] for site in problems}

    def unscheduled(self) -> int | None:
        """How many products the schedules are short of, or None while a site has yet to be scheduled."""
        if self._awaiting_schedules():
            return None
        schedules = [answer.schedule.plan for answer in self.answers.values() if answer.schedule]
        return sum(len(schedule.unscheduled) for schedule in schedules if schedule)

    def schedule(self, options: SearchOptions) -> None:
        """Schedule the campaigns that have no schedule yet."""
        for site, outcome in self._schedule_all(self._awaiting_schedules(), options).items():
            self.answers[site] = replace(self.answers[site], schedule=outcome)

    def adopt(self, campaigns: Mapping[str, CampaignPlan], options: SearchOptions) -> None:
        """Take the campaigns as they run on the real arrivals. A schedule stays if it still fits them."""
        misfits = {}
        for site, plan in campaigns.items():
            answer = self.answers[site]
            if plan is answer.campaigns.plan:
                continue
            self.answers[site] = replace(answer, campaigns=_as_run(answer, plan))
            if answer.schedule and not _still_fits(answer.problem, answer.schedule, plan):
                misfits[site] = plan
        for site, outcome in self._schedule_all(misfits, options).items():
            self.answers[site] = replace(self.answers[site], schedule=outcome)

    def _known_answer(self, problem: Subproblem) -> SiteAnswer | None:
        for answer in reversed(self._earlier[problem.site]):
            if problem.has_same_solution(answer.problem):
                return answer
        return None

    def _awaiting_schedules(self) -> dict[str, CampaignPlan]:
        return {
            site: answer.campaigns.plan
            for site, answer in self.answers.items()
            if answer.campaigns.plan and not answer.schedule and is_equipped(answer.problem)
        }

    def _schedule_all(
        self, campaigns: Mapping[str, CampaignPlan], options: SearchOptions
    ) -> dict[str, Outcome[Schedule]]:
        def schedule(problem: Subproblem, own: SearchOptions, watch: Listener | None) -> Outcome[Schedule]:
            return schedule_site(problem, campaigns[problem.site], own, watch)

        return self._solve_all({site: self.answers[site].problem for site in campaigns}, options, schedule)

    def _solve_all(
        self,
        problems: Mapping[str, Subproblem],
        options: SearchOptions,
        solve: Callable[[Subproblem, SearchOptions, Listener | None], Solved],
    ) -> dict[str, Solved]:
        """Sites with no equipment need no solver, and take no share of the time."""
        outcomes, equipped = {}, []
        for site, problem in problems.items():
            if is_equipped(problem):
                equipped.append(site)
            else:
                outcomes[site] = solve(problem, options, self._progress)
        if equipped:
            outcomes |= side_by_side(
                equipped,
                problems[equipped[0]].producing_sites,
                options,
                self._progress,
                lambda site, own, watch: solve(problems[site], own, watch),
            )
        self.cut_short |= any(outcome.summary.work.get("cut_short") for outcome in outcomes.values())
        return outcomes


def is_equipped(problem: Subproblem) -> bool:
    """Whether the site has lines or units."""
    return bool(problem.case.line_tasks or problem.case.unit_tasks)


def _as_run(answer: SiteAnswer, plan: CampaignPlan) -> Outcome[CampaignPlan]:
    """The site's bound was for the promised arrivals, so it is kept only if nothing has been lost."""
    problem, summary = answer.problem, answer.campaigns.summary
    report = audit_campaigns(problem.case, problem.site, problem.targets, plan)
    bound = None if differs(report.objective, summary.objective or 0) else summary.bound
    return rejudged(Outcome(summary, plan), report, bound)


def _still_fits(problem: Subproblem, schedule: Outcome[Schedule], campaigns: CampaignPlan) -> bool:
    if schedule.plan is None:
        return False
    report = audit_schedule(problem.case, problem.site, schedule.plan, campaigns)
    summary = schedule.summary
    return report.passed and (report.objective, report.figures) == (summary.objective, summary.figures)
