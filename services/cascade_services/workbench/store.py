"""What the workbench reads from the log and writes to it."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from cascade_planning.api.internal.views import PlanView
from cascade_schemas import events, topics
from cascade_services.base.state import orders_as_run
from cascade_services.http.guard import Refused
from cascade_services.log import wire
from cascade_services.log.facts import Facts
from cascade_services.log.interface import Log
from cascade_services.log.latest import Latest
from cascade_services.runtime.host import Host
from cascade_services.web.view import View

Result = TypeVar("Result")
LIVE = "live"
SAVE_SECONDS, REMEMBERED = 30, 64


class WorkbenchStore:
    """The scenarios, the history and the plans, kept in the log and read through the web service's view."""

    def __init__(self, host: Host, source: Log) -> None:
        self.host, self.source, self.options = host, source, host.service.options
        self.editing = threading.RLock()
        self._answers: OrderedDict[Hashable, Any] = OrderedDict()

    @contextmanager
    def view(self) -> Iterator[View]:
        """The state, held still. Raises `Refused` until the log has been read."""
        if not self.host.ready.is_set():
            raise Refused(503, "still reading the log")
        with self.host.lock:
            assert isinstance(self.host.service, View)
            yield self.host.service

    def facts(self) -> Facts:
        """Read when asked for, since following every row would slow ingest on the embedded log."""
        facts = Facts(self.host.service.unreadable)
        with closing(self.source.open([topics.FACTS])) as session:
            session.mark()
            until = time.monotonic() + 120
            while session.behind():
                if time.monotonic() > until:
                    raise Refused(503, "the facts could not be read in time")
                for record in session.poll(0.05):
                    facts.see(record)
        return facts

    def scenario(self, name: str) -> events.Scenario:
        """Raises `Refused` if there is none of this id."""
        with self.view() as view:
            found = view.latest.get(events.Scenario, name)
        if found is None or found.deleted:
            raise Refused(404, "there is no such scenario")
        return found

    def save(self, key: str, event: events.Scenario | events.Milestone) -> None:
        """Returns once it can be read back."""
        for message in wire.messages(topics.SCENARIOS, key, event, self.options.max_message_bytes):
            self.source.send(message)
        until = time.monotonic() + SAVE_SECONDS
        while time.monotonic() < until:
            with self.view() as view:
                stored = view.latest.get(type(event), key)
            if stored and stored.id == event.id:
                return
            if stored and getattr(stored, "revision", 0) >= getattr(event, "revision", 0):
                raise Refused(409, "someone else has just changed it; look again, and repeat the change")
            time.sleep(0.02)
        raise Refused(503, "the log has not confirmed the change")

    def plan_view(self, plan: str) -> tuple[Hashable, PlanView]:
        """The live plan or a scenario's, with a key that changes whenever it does."""
        if plan == LIVE:
            with self.view() as view:
                return _live_plan(view.latest)
        scenario = self.scenario(plan)
        if scenario.solved is None:
            raise Refused(404, "this scenario has not been solved since it was last changed")
        return scenario.id, PlanView(**vars(scenario.solved))

    def remembered(self, key: Hashable, make: Callable[[], Result]) -> Result:
        """What `make` gives, made once for each recent key."""
        answer = self._answers.get(key)
        if answer is None:
            self._answers[key] = answer = make()
            while len(self._answers) > REMEMBERED:
                self._answers.popitem(last=False)
        return answer


def _live_plan(latest: Latest) -> tuple[Hashable, PlanView]:
    plan = latest.get(events.EnterprisePlanned)
    manifest, failed = latest.get(events.Manifest), latest.get(events.ReplanFailed)
    if plan is None:
        raise Refused(404, "there is no plan yet", *(failed.reasons if failed else ()))
    targets, campaigns, schedules = {}, {}, {}
    for site in plan.case.own_sites():
        issued = latest.get(events.TargetsIssued, site)
        planned = latest.get(events.CampaignsPlanned, site)
        scheduled = latest.get(events.Scheduled, site)
        if issued:
            targets[site] = issued.targets
        if planned and _fits(planned, plan):
            campaigns[site] = planned.plan
        if scheduled:
            schedules[site] = scheduled.schedule
    network = manifest.network if manifest and manifest.version == plan.version else {}
    summary = plan.summary.model_copy(update={"figures": plan.summary.figures | network})
    alarms = tuple(_alarms(plan, manifest, failed))
    as_run = orders_as_run(latest)
    key = plan.id, manifest and manifest.id, failed and failed.id, len(targets), as_run is None
    return key, PlanView(plan.case, summary, plan.plan, targets, campaigns, schedules, alarms, as_run)


def _fits(answer: events.CampaignsPlanned, plan: events.EnterprisePlanned) -> bool:
    """Campaigns for older targets are shown until new ones come, unless they name what the case has lost."""
    materials = {row.material for row in plan.case.materials}
    return all(row.material in materials for row in answer.case.materials)


def _alarms(
    plan: events.EnterprisePlanned, manifest: events.Manifest | None, failed: events.ReplanFailed | None
) -> Iterator[str]:
    if failed and failed.facts_version > plan.facts_version:
        reasons = "; ".join(failed.reasons[:12])
        yield f"The newest facts give no plan, so plan {plan.version} stays in force: {reasons}"
    if manifest and manifest.version == plan.version:
        yield from (
            f"{site} has no new plan: {state.failure}"
            for site, state in manifest.sites.items()
            if state.failure
        )
        yield from manifest.network_breaches[:3]
