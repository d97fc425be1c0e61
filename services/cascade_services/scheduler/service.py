"""Schedule the near term of each site's campaigns."""

from collections.abc import Callable
from functools import partial

from cascade_planning.api.internal.coordination import line_delays, schedule_site
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import CampaignsPlanned, Scheduled
from cascade_services.base.site_service import SiteService
from cascade_services.base.state import subproblem_of
from cascade_services.log.wire import Message
from cascade_services.metrics import counts


class Scheduler(SiteService[CampaignsPlanned]):
    """Campaigns in, a schedule and the delays that it asks for out."""

    name, level = "scheduler", "schedule"
    given = CampaignsPlanned
    follows = (topics.CAMPAIGNS, topics.FEEDBACK)
    consumes = (topics.CAMPAIGNS,)

    def job(self, given: CampaignsPlanned) -> Callable[[Listener], list[Message]]:
        """Schedule these campaigns."""
        return partial(self._schedule, given)

    def _schedule(self, given: CampaignsPlanned, progress: Listener) -> list[Message]:
        problem = subproblem_of(given)
        outcome = self.patiently(lambda options: schedule_site(problem, given.plan, options, progress))
        counts.solved(outcome.summary, given.site)
        if outcome.plan is None:
            return self.failure(given, outcome.summary)
        event = Scheduled(summary=outcome.summary, schedule=outcome.plan, **self.origin(given))
        delays = line_delays(problem, given.plan, outcome.plan)
        feedback = self.feedback(given, unscheduled=outcome.plan.unscheduled, limits=delays)
        return self.send(topics.SCHEDULES, event, given.site) + feedback
