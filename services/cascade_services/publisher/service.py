"""Keep the manifest true."""

from collections.abc import Iterator
from functools import partial

from cascade_planning.api.internal.coordination import NetworkRun, run_network
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import (
    CampaignsPlanned,
    EnterprisePlanned,
    HandedOver,
    Manifest,
    OrdersIssued,
    ReplanFailed,
    Scheduled,
    Settled,
    SiteState,
)
from cascade_services.base.service import Service, Task
from cascade_services.base.state import answer_of, derived_from, has_answered, site_feedback
from cascade_services.log.wire import Message

MOST_BREACHES = 20
FINDINGS = ("network", "network_breaches", "service")


class Publisher(Service):
    """Says which plan is in force and how far the sites have got, and audits their plans together."""

    name = "publisher"
    follows = (topics.ENTERPRISE, topics.CAMPAIGNS, topics.SCHEDULES, topics.FEEDBACK, topics.PUBLISHED)
    consumes = (topics.FEEDBACK, topics.SCHEDULES)

    def due(self, now: float) -> Iterator[Task]:
        """A new manifest, if it would differ from the last."""
        handed, last = self.latest.get(HandedOver), self.latest.get(Manifest)
        if handed is None or (last and last.version > handed.version):
            return
        manifest = self._manifest(handed, last.revision + 1 if last else 1)
        if last and _news(last) == _news(manifest):
            return
        if last and last.complete and _news(last)[:3] == _news(manifest)[:3]:
            # The sites' plans are those that have been audited together.
            manifest = manifest.model_copy(update={name: getattr(last, name) for name in FINDINGS})
            yield Task("publishing", lambda _: self.send(topics.PUBLISHED, manifest), updates=handed.updates)
            return
        plan, campaigns = self.latest.get(EnterprisePlanned), self._campaigns(handed)
        if not manifest.complete or len(campaigns) < len(handed.targets) or not _is_of(plan, handed):
            plan = None
        yield Task(
            "publishing",
            partial(self._publish, manifest, plan, campaigns),
            lambda _: self.send(topics.PUBLISHED, manifest),
            updates=handed.updates,
        )

    def _manifest(self, handed: HandedOver, revision: int) -> Manifest:
        states = {site: self._state(site, version) for site, version in handed.targets.items()}
        failed, settled = self.latest.get(ReplanFailed), self.latest.get(Settled)
        return Manifest(
            summary=handed.summary,
            changes=handed.changes,
            deliveries=handed.deliveries,
            standing=handed.standing,
            revision=revision,
            objective=handed.summary.objective,
            sites=states,
            complete=all(self._is_done(site, state) for site, state in states.items()),
            settled=settled is not None and settled.version == handed.version,
            failure=failed if failed and failed.facts_version > handed.facts_version else None,
            **derived_from(handed),
        )

    def _state(self, site: str, targets: int) -> SiteState:
        campaigns, schedule = self.latest.get(CampaignsPlanned, site), self.latest.get(Scheduled, site)
        answers = site_feedback(self.latest, site, targets).values()
        return SiteState(
            targets=targets,
            campaigns=campaigns.version if campaigns else None,
            schedule=schedule.version if schedule else None,
            shortfalls=sum(len(answer.shortfalls) + len(answer.unscheduled) for answer in answers),
            failure=next((answer.failure for answer in answers if answer.failure), None),
        )

    def _is_done(self, site: str, state: SiteState) -> bool:
        """Plans and feedback are on different topics, so either may be read first."""
        feedback = site_feedback(self.latest, site, state.targets)
        if not has_answered(feedback):
            return False
        plans = {"campaigns": state.campaigns, "schedule": state.schedule}
        for level, version in plans.items():
            if level in feedback and feedback[level].failure:
                return True
            if (version or 0) < state.targets:
                return False
        return True

    def _campaigns(self, handed: HandedOver) -> dict[str, CampaignsPlanned]:
        current = {}
        for site, version in handed.targets.items():
            event = self.latest.get(CampaignsPlanned, site)
            if event and event.version >= version:
                current[site] = event
        return current

    def _publish(
        self,
        manifest: Manifest,
        plan: EnterprisePlanned | None,
        campaigns: dict[str, CampaignsPlanned],
        _: Listener,
    ) -> list[Message]:
        if plan is None:
            return self.send(topics.PUBLISHED, manifest)
        run = run_network(plan.case, plan.plan, {site: answer_of(event) for site, event in campaigns.items()})
        messages = []
        if run.plan:
            orders = OrdersIssued(orders=run.plan.orders, revision=manifest.revision, **derived_from(plan))
            messages = self.send(topics.ENTERPRISE, orders)
        return messages + self.send(topics.PUBLISHED, _with_network(manifest, run, campaigns))


def _news(manifest: Manifest) -> tuple[object, ...]:
    return manifest.version, manifest.sites, manifest.complete, manifest.failure, manifest.settled


def _is_of(plan: EnterprisePlanned | None, handed: HandedOver) -> bool:
    return plan is not None and plan.version == handed.version


def _with_network(manifest: Manifest, run: NetworkRun, campaigns: dict[str, CampaignsPlanned]) -> Manifest:
    breaches = [str(breach) for breach in run.report.breaches[:MOST_BREACHES]]
    for site, event in campaigns.items():
        if set(run.campaigns[site].shortfalls) - set(event.plan.shortfalls):
            breaches.append(f"{site} will be further behind than its campaigns say, as goods reach it late")
        elif run.plan and run.campaigns[site].campaigns != event.plan.campaigns:
            breaches.append(
                f"{site} must run the orders and not its campaigns, which do not fit the other sites'"
            )
    findings = {"network": run.report.figures, "network_breaches": tuple(breaches), "service": run.service}
    return manifest.model_copy(update=findings)
