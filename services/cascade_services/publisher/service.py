"""Keep the manifest true."""

from collections.abc import Iterator
from functools import partial

from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import (
    CampaignsPlanned,
    EnterprisePlanned,
    Feedback,
    HandedOver,
    Manifest,
    ReplanFailed,
    Scheduled,
    SiteState,
)
from cascade_services.base.service import Service, Task
from cascade_services.base.site_service import feedback_key, rank
from cascade_services.log.wire import Message
from cascade_services.publisher.network import network_of


class Publisher(Service):
    name = "publisher"
    follows = (topics.ENTERPRISE, topics.CAMPAIGNS, topics.SCHEDULES, topics.FEEDBACK, topics.PUBLISHED)
    consumes = (topics.FEEDBACK, topics.SCHEDULES)

    def due(self, now: float) -> Iterator[Task]:
        plan, last, failed = (
            self.latest.get(HandedOver),
            self.latest.get(Manifest),
            self.latest.get(ReplanFailed),
        )
        if plan is None or (last and last.version > plan.version):
            return
        states = {site: self._state(site, version) for site, version in plan.targets.items()}
        sites, complete = (
            {site: state for site, (state, _) in states.items()},
            all(done for _, done in states.values()),
        )
        failure = failed if failed and failed.facts_version > plan.facts_version else None
        state = plan.version, sites, complete, failure
        if last and (last.version, last.sites, last.complete, last.failure) == state:
            return
        manifest = Manifest(
            **{
                name: getattr(plan, name)
                for name in ("version", "facts_version", "updates", "summary", "changes")
            },
            parent_version=plan.version,
            revision=last.revision + 1 if last else 1,
            objective=plan.summary.objective,
            sites=sites,
            complete=complete,
            failure=failure,
        )
        whole = self.latest.get(EnterprisePlanned) if complete else None
        answers = {site: self.latest.get(CampaignsPlanned, site) for site in (sites if whole else ())}
        current = {
            site: event for site, event in answers.items() if event and event.version >= plan.targets[site]
        }
        if not whole or whole.version != plan.version or len(current) < len(sites):
            whole = None
        run = partial(self._publish, manifest, whole, current)
        yield Task("publishing", run, lambda _: self.send(topics.PUBLISHED, manifest), updates=plan.updates)

    def _publish(
        self,
        manifest: Manifest,
        plan: EnterprisePlanned | None,
        sites: dict[str, CampaignsPlanned],
        _: Listener,
    ) -> list[Message]:
        return self.send(
            topics.PUBLISHED, manifest.model_copy(update=network_of(plan, sites) if plan else {})
        )

    def _state(self, site: str, targets: int) -> tuple[SiteState, bool]:
        """Also whether the site has answered these targets, with a plan or with a reason."""
        campaigns, schedule = self.latest.get(CampaignsPlanned, site), self.latest.get(Scheduled, site)
        answers = [
            self.latest.get(Feedback, feedback_key(site, level)) for level in ("campaigns", "schedule")
        ]
        current = [answer for answer in answers if answer and answer.version >= targets]
        state = SiteState(
            targets=targets,
            campaigns=campaigns.version if campaigns else None,
            schedule=schedule.version if schedule else None,
            shortfalls=sum(len(answer.shortfalls) + len(answer.unscheduled) for answer in current),
            failure=next((answer.failure for answer in current if answer.failure), None),
        )
        planned = len(current) == 2 and min(state.campaigns or 0, state.schedule or 0) >= targets
        planned = planned and rank(current[0]) == rank(current[1]) and not current[1].limits
        return state, planned or state.failure is not None
