"""Plan each site's campaigns, leaving in place those that are under way or frozen."""

from collections.abc import Callable
from functools import partial

from cascade_planning.campaigns.planner import campaigns_within
from cascade_planning.outcome import Listener
from cascade_planning.replan.present import frozen_campaigns
from cascade_schemas import topics
from cascade_schemas.events import CampaignsPlanned, TargetsIssued
from cascade_services.site_service import SiteService
from cascade_services.wire import Message


class Campaigns(SiteService[TargetsIssued]):
    name = level = "campaigns"
    follows = (topics.TARGETS, topics.CAMPAIGNS, topics.FEEDBACK)
    consumes = (topics.TARGETS,)

    def inputs(self) -> dict[str, TargetsIssued]:
        return self.latest.all(TargetsIssued)

    def job(self, given: TargetsIssued) -> Callable[[Listener], list[Message]]:
        return partial(self._plan, given, self.latest.get(CampaignsPlanned, given.site))

    def _plan(self, given: TargetsIssued, last: CampaignsPlanned | None, progress: Listener) -> list[Message]:
        case, site = given.case, given.site
        if last and last.case.settings.start == case.settings.start:
            case = case.model_copy(update={"frozen_campaigns": frozen_campaigns(case, site, last.plan)})
        outcome = campaigns_within(self.budget(), 1, case, site, given.targets, progress)
        if outcome.plan is None:
            return self.failure(given, outcome.summary)
        event = CampaignsPlanned(
            summary=outcome.summary, plan=outcome.plan, targets=given.targets, case=case, **self.origin(given)
        )
        return self.send(topics.CAMPAIGNS, event, site) + self.feedback(
            given, shortfalls=outcome.plan.shortfalls
        )
