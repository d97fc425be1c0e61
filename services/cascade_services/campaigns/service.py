"""Plan each site's campaigns, leaving in place those that are under way or frozen."""

from collections.abc import Callable
from functools import partial

from cascade_planning.api.internal.coordination import capacity_cuts, plan_site, with_frozen_campaigns
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import CampaignsPlanned, TargetsIssued
from cascade_services.base.site_service import SiteService
from cascade_services.base.state import answer_of, subproblem_of
from cascade_services.log.wire import Message
from cascade_services.metrics import counts

ON_TIME_FIGURES = ("target_batches", "late_batches", "target_deliveries", "late_deliveries")


class Campaigns(SiteService[TargetsIssued]):
    """Targets in, campaigns and capacity cuts out."""

    name = level = "campaigns"
    given = TargetsIssued
    follows = (topics.TARGETS, topics.CAMPAIGNS, topics.FEEDBACK)
    consumes = (topics.TARGETS,)

    def job(self, given: TargetsIssued) -> Callable[[Listener], list[Message]]:
        """Plan for these targets, from the site's campaigns in force."""
        return partial(self._plan, given, self.latest.get(CampaignsPlanned, given.site))

    def _plan(self, given: TargetsIssued, last: CampaignsPlanned | None, progress: Listener) -> list[Message]:
        in_force = answer_of(last, given.facts_version) if last else None
        problem = with_frozen_campaigns(subproblem_of(given), in_force)
        if in_force and problem.has_same_solution(in_force.problem):
            outcome = in_force.campaigns
        else:
            outcome = self.patiently(lambda options: plan_site(problem, options, progress))
            counts.solved(outcome.summary, given.site)
        cuts = capacity_cuts(problem, outcome)
        if outcome.plan is None:
            return self.failure(given, outcome.summary, limits=cuts)
        event = CampaignsPlanned(
            summary=outcome.summary,
            plan=outcome.plan,
            targets=problem.targets,
            case=problem.case,
            producing_sites=given.producing_sites,
            kept_to=problem.in_force,
            **self.origin(given),
        )
        feedback = self.feedback(
            given,
            shortfalls=outcome.plan.shortfalls,
            hindrances=outcome.plan.hindrances,
            limits=cuts,
            on_time={name: outcome.summary.figures[name] for name in ON_TIME_FIGURES},
        )
        return self.send(topics.CAMPAIGNS, event, given.site) + feedback
