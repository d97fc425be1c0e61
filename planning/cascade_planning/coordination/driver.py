"""Drive the coordination policy to its end in one process, for the command and for scenarios.

The deadline steers nothing. Each step may take a share of the time that is left, as a hard stop that keeps
time for the steps after it, and a round is skipped if it could not end.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from cascade_planning.audit.report import Report
from cascade_planning.coordination.enterprise_steps import Proposal, revise
from cascade_planning.coordination.feedback.cuts import capacity_cuts, line_delays
from cascade_planning.coordination.feedback.limits import tightest
from cascade_planning.coordination.local_sites import LocalSites, Written
from cascade_planning.coordination.policy import (
    Answers,
    AwaitSchedules,
    Done,
    Refit,
    Revision,
    Step,
    next_step,
)
from cascade_planning.coordination.site_steps import NetworkRun, SiteAnswer, round_score, run_network
from cascade_planning.coordination.targets.subproblems import Subproblem, subproblems
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener
from cascade_schemas.enterprise import EnterprisePlan

FIRST_PLAN_SHARE = 0.7
REVISION_SHARE = 0.5
CAMPAIGN_SHARE, LAST_CAMPAIGN_SHARE = 0.25, 0.7
SCHEDULE_SHARE = 0.6
ROUND_MARGIN = 1.0
"""A round is begun only with this many times the seconds that the sites took over the last one."""
LEAST_ROUND_SECONDS = 2.0
NO_REFIT = "no enterprise plan was found within the limits that the sites asked for"


@dataclass(frozen=True)
class Agreement:
    """How a negotiation ended."""

    proposal: Proposal
    sites: dict[str, SiteAnswer]
    """Their campaigns are on the real arrivals, if the network audit has passed."""
    network: Report
    notes: tuple[str, ...]
    cut_short: bool
    """Whether a deadline ended any step, or a round was skipped for lack of time."""
    as_run: EnterprisePlan | None
    """Format 2: the plan of the orders as the sites run them."""


@dataclass(frozen=True)
class _Round:
    proposal: Proposal
    problems: dict[str, Subproblem]
    answers: dict[str, SiteAnswer]
    run: NetworkRun


def negotiate(
    first: Proposal,
    options: SearchOptions,
    progress: Listener | None,
    in_force: Mapping[str, SiteAnswer] | None = None,
    earlier: Mapping[int, Proposal] | None = None,
    written: Written | None = None,
) -> Agreement:
    """From a proposal that has a plan. A live system has answers `in_force`, and `earlier` versions."""
    return _Driver(options, progress, LocalSites(in_force or {}, progress, written or {}), earlier or {}).run(
        first
    )


class _Driver:
    def __init__(
        self,
        options: SearchOptions,
        progress: Listener | None,
        sites: LocalSites,
        earlier: Mapping[int, Proposal],
    ) -> None:
        self._options, self._progress = options, progress
        self._sites = sites
        self._proposals = dict(earlier)
        self._rounds: list[_Round] = []
        self._round_seconds = 0.0
        self._notes: list[str] = []
        self._cut_short = False

    def run(self, first: Proposal) -> Agreement:
        self._cut_short = bool(first.outcome.summary.work.get("cut_short"))
        current = self._put_to_sites(first)
        while True:
            step = self._next_step(current)
            if isinstance(step, AwaitSchedules):
                self._sites.schedule(self._options.within(SCHEDULE_SHARE))
                continue
            revised = None if isinstance(step, Done) else self._revise(step, current.proposal)
            if revised is None:
                return self._agreement(current)
            current = self._put_to_sites(revised)

    def _next_step(self, current: _Round) -> Step:
        case, negotiation = current.proposal.case, current.proposal.negotiation
        answers = self._answers(current)
        step = next_step(case, negotiation, answers)
        if self._options.deadline.left() > max(LEAST_ROUND_SECONDS, ROUND_MARGIN * self._round_seconds):
            return step
        hurried = next_step(case, negotiation, answers, may_solve=False)
        self._cut_short |= hurried != step
        return hurried

    def _answers(self, current: _Round) -> Answers:
        cuts, delays = [], []
        for answer in self._sites.answers.values():
            cuts.append(capacity_cuts(answer.problem, answer.campaigns))
            if answer.campaigns.plan and answer.schedule:
                delays.append(line_delays(answer.problem, answer.campaigns.plan, answer.schedule.plan))
        run = current.run
        score = round_score(
            current.proposal.version, run.report.figures, self._sites.unscheduled(), run.service
        )
        return Answers(score, tightest(*cuts), tightest(*delays))

    def _revise(self, step: Revision, current: Proposal) -> Proposal | None:
        options = self._options.within(REVISION_SHARE)
        revised = revise(step, current, self._proposals.get, options, self._progress)
        if revised.search:
            self._cut_short |= bool(revised.search.work.get("cut_short"))
            if isinstance(step, Refit) and revised.search.objective is None:
                self._notes.append(NO_REFIT)
        return revised.proposal

    def _put_to_sites(self, proposal: Proposal) -> _Round:
        began = self._options.deadline.elapsed()
        self._proposals[proposal.version] = proposal
        before = self._earlier_round(proposal)
        problems = before.problems if before else subproblems(proposal.case, proposal.plan)
        is_last = proposal.negotiation.rounds >= proposal.case.settings.feedback_rounds
        self._sites.plan(problems, self._options.within(LAST_CAMPAIGN_SHARE if is_last else CAMPAIGN_SHARE))
        answers = dict(self._sites.answers)
        if before and all(answers[site].campaigns is before.answers[site].campaigns for site in answers):
            return _Round(proposal, problems, answers, before.run)
        run = run_network(proposal.case, proposal.plan, answers)
        self._rounds.append(_Round(proposal, problems, answers, run))
        self._round_seconds = self._options.deadline.elapsed() - began
        return self._rounds[-1]

    def _earlier_round(self, proposal: Proposal) -> _Round | None:
        """The round that this proposal goes back to, whose work need not be done again."""
        for earlier in self._rounds:
            if earlier.proposal.case is proposal.case and earlier.proposal.outcome is proposal.outcome:
                return earlier
        return None

    def _agreement(self, final: _Round) -> Agreement:
        if final.run.report.passed:
            self._sites.adopt(final.run.campaigns, self._options.within(SCHEDULE_SHARE))
        cut_short = self._cut_short or self._sites.cut_short
        run, notes = final.run, tuple(self._notes)
        return Agreement(final.proposal, self._sites.answers, run.report, notes, cut_short, run.plan)
