"""Plan each site's campaigns, leaving in place those that are under way or frozen."""

from collections.abc import Callable
from functools import partial

from cascade_planning.api.internal.coordination import (
    ON_TIME,
    frozen_campaigns,
    is_behind,
    limits_from_campaigns,
    solve_campaigns,
    tightened,
)
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import CampaignsPlanned, Feedback, TargetsIssued
from cascade_services.base.site_service import SiteService, feedback_key
from cascade_services.log.wire import Message
from cascade_services.metrics import counts


class Campaigns(SiteService[TargetsIssued]):
    name = level = "campaigns"
    follows = (topics.TARGETS, topics.CAMPAIGNS, topics.FEEDBACK)
    consumes = (topics.TARGETS,)

    def inputs(self) -> dict[str, TargetsIssued]:
        return {site: self._revised(given) for site, given in self.latest.all(TargetsIssued).items()}

    def job(self, given: TargetsIssued) -> Callable[[Listener], list[Message]]:
        return partial(self._plan, given, self.latest.get(CampaignsPlanned, given.site))

    def _revised(self, given: TargetsIssued) -> TargetsIssued:
        """The same targets again, if the scheduler has asked for a delay."""
        asked = self.latest.get(Feedback, feedback_key(given.site, "schedule"))
        if asked and asked.version == given.version and (case := tightened(given.case, asked.limits)):
            return given.model_copy(update={"case": case, "revision": asked.revision + 1})
        return given

    def _plan(self, given: TargetsIssued, last: CampaignsPlanned | None, progress: Listener) -> list[Message]:
        case, site = given.case, given.site
        if last and last.case.settings.start == case.settings.start:
            frozen = last.case.frozen_campaigns if given.revision else frozen_campaigns(case, site, last.plan)
            case = case.model_copy(update={"frozen_campaigns": frozen})
        options = self.search(self.options.site_seconds)
        outcome = solve_campaigns(case, site, given.targets, options, progress, brief=True)
        counts.solved(outcome.summary, given.site)
        if (plan := outcome.plan) is None:
            return self.failure(given, outcome.summary)
        event = CampaignsPlanned(
            summary=outcome.summary, plan=plan, targets=given.targets, case=case, **self.origin(given)
        )
        figures = {name: outcome.summary.figures[name] for name in ON_TIME}
        limits = limits_from_campaigns(case, site, given.targets, plan) if is_behind(figures) else ()
        found = {
            "shortfalls": plan.shortfalls,
            "hindrances": plan.hindrances,
            "limits": limits,
            "on_time": figures,
        }
        return self.send(topics.CAMPAIGNS, event, site) + self.feedback(given, **found)
