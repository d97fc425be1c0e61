"""Schedule the near term of each site's campaigns."""

from collections.abc import Callable
from functools import partial

from cascade_planning.api.internal.coordination import (
    limits_from_schedule,
    solve_schedule_for_campaigns,
    tightened,
)
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import CampaignsPlanned, Scheduled
from cascade_services.base.site_service import SiteService
from cascade_services.log.wire import Message
from cascade_services.metrics import counts


class Scheduler(SiteService[CampaignsPlanned]):
    name, level = "scheduler", "schedule"
    follows = (topics.CAMPAIGNS, topics.FEEDBACK)
    consumes = (topics.CAMPAIGNS,)

    def inputs(self) -> dict[str, CampaignsPlanned]:
        return self.latest.all(CampaignsPlanned)

    def job(self, given: CampaignsPlanned) -> Callable[[Listener], list[Message]]:
        return partial(self._schedule, given)

    def _schedule(self, given: CampaignsPlanned, progress: Listener) -> list[Message]:
        options = self.search(self.options.site_seconds)
        outcome = solve_schedule_for_campaigns(given.case, given.site, given.plan, options, progress)
        counts.solved(outcome.summary, given.site)
        if outcome.plan is None:
            return self.failure(given, outcome.summary)
        event = Scheduled(summary=outcome.summary, schedule=outcome.plan, **self.origin(given))
        case = tightened(given.case, limits_from_schedule(given.case, given.site, given.plan, outcome.plan))
        limits = case.line_limits if case and given.revision < given.case.settings.feedback_rounds else ()
        answer = self.feedback(given, unscheduled=outcome.plan.unscheduled, limits=limits)
        return self.send(topics.SCHEDULES, event, given.site) + answer
