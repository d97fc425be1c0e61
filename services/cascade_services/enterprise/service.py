"""Replan when the facts move on: quickly first, then for the sites' feedback, and again with care."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from cascade_planning.api.internal.coordination import TimeGrid, kept_to, refit, reoptimise, repair
from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.search import Listener, Outcome, workers
from cascade_schemas import topics
from cascade_schemas.actuals import Actuals
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import CampaignsPlanned, DeadLetter, EnterprisePlanned, ReplanFailed
from cascade_services.base.service import Service, Task
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.enterprise.answers import case_asked_for
from cascade_services.enterprise.changes import changes_from
from cascade_services.enterprise.present import case_to_plan, comparable
from cascade_services.log.facts import Facts
from cascade_services.log.wire import Message, Record
from cascade_services.metrics import counts

GOOD_ENOUGH = 2e-3
WORTH_A_NEW_VERSION = 5e-4
SECOND_LOOK_AFTER_SECONDS = 6


@dataclass(frozen=True)
class Snapshot:
    facts: Case
    actuals: Actuals
    facts_version: int
    updates: tuple[str, ...]
    last: EnterprisePlanned | None
    campaigns: dict[str, CampaignPlan]


class Enterprise(Service):
    name = "enterprise"
    follows = (topics.FACTS, topics.ENTERPRISE, topics.CAMPAIGNS, topics.FEEDBACK, topics.DEAD_LETTERS)
    # Any single partition elects the worker. Faust would be slow to pass on facts by the thousand.
    consumes = (topics.SCENARIOS,)

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.facts = Facts()
        self._seen = (0, 0.0)
        """The facts version, and when it was first noticed."""
        self._waiting_since: float | None = None
        self._looked_twice = 0
        self._refitted = 0
        """The last plan version whose feedback was taken up."""
        self._lettered = -1
        """The offset of the last nonsense among the facts that has gone to dead letters."""

    def see(self, record: Record) -> None:
        if record.topic != topics.DEAD_LETTERS:
            (self.facts if record.topic == topics.FACTS else self.latest).see(record)
            return
        with contextlib.suppress(ValueError):
            if (letter := DeadLetter.model_validate_json(record.value or b"")).topic == topics.FACTS:
                self._lettered = max(self._lettered, letter.offset)

    def due(self, now: float) -> Iterator[Task]:
        last, failed = self.latest.get(EnterprisePlanned), self.latest.get(ReplanFailed)
        if refused := [record for record in self.facts.refused if record.offset > self._lettered]:
            yield Task("refusing", lambda _: [letter for r in refused for letter in self.handle(r)])
        if self.facts.version != self._seen[0]:
            self._seen = self.facts.version, now
        if all(self.facts.version > event.facts_version for event in (last, failed) if event):
            yield from self._answer(last, now) if self.facts.version else ()
            return
        self._waiting_since = None
        # Two for a second look, and one for the update that may cut it short.
        workers.warm(self.search(0).workers + 1)
        if last and last.facts_version == self.facts.version:
            yield from self._take_feedback(last)
            yield from self._second_look(last, now)

    def _asked_for(self, last: EnterprisePlanned) -> Case | None:
        return case_asked_for(self.latest, last) if self._refitted < last.version else None

    def _take_feedback(self, last: EnterprisePlanned) -> Iterator[Task]:
        if case := self._asked_for(last):
            self._refitted = last.version
            yield Task(
                "answering the sites",
                partial(self._refit, last, case),
                lambda _: [],
                updates=last.updates,
                obsolete=lambda: self.facts.version != last.facts_version,
            )

    def _answer(self, last: EnterprisePlanned | None, now: float) -> Iterator[Task]:
        self._waiting_since = now if self._waiting_since is None else self._waiting_since
        quiet = now - self._seen[1] >= self.options.quiet_seconds
        if quiet or now - self._waiting_since >= self.options.max_delay_seconds:
            facts, self._waiting_since = self._snapshot(last), None
            tried = max(
                event.facts_version if event else 0 for event in (last, self.latest.get(ReplanFailed))
            )
            counts.MERGED.inc(max(0, sum(at > tried for at, _ in self.facts.receipts.values()) - 1))
            run, failed = partial(self._replan, facts), partial(self._failed, facts, "error")
            yield Task("replanning", run, failed, updates=facts.updates)

    def _second_look(self, last: EnterprisePlanned, now: float) -> Iterator[Task]:
        version, gap = last.facts_version, last.summary.gap
        loose = last.parent_version and (gap is None or gap > GOOD_ENOUGH)
        if loose and version != self._looked_twice and now - self._seen[1] > SECOND_LOOK_AFTER_SECONDS:
            self._looked_twice = version
            yield Task(
                "improving the plan",
                partial(self._look_again, last),
                lambda _: [],
                updates=last.updates,
                obsolete=partial(self._look_gives_way, last),
            )

    def _look_gives_way(self, last: EnterprisePlanned) -> bool:
        """A plan that the sites can run comes before a better one. The look then begins afresh."""
        if self._asked_for(last):
            self._looked_twice = 0
            return True
        return self.facts.version != last.facts_version

    def _snapshot(self, last: EnterprisePlanned | None) -> Snapshot:
        campaigns = {site: event.plan for site, event in self.latest.all(CampaignsPlanned).items()}
        updates = self.facts.updates_since(last.facts_version if last else 0)
        return Snapshot(self.facts.case(), self.facts.actuals(), self.facts.version, updates, last, campaigns)

    def _replan(self, now: Snapshot, progress: Listener) -> list[Message]:
        last = comparable(now.facts, now.last)
        try:
            case, journal = case_to_plan(now.facts, now.actuals, last, now.campaigns)
            options = self.search(self.options.solve_seconds)
            case, outcome = (
                repair(case, last.case, last.plan, options, progress)
                if last
                else reoptimise(case, options, progress)
            )
        except InputError as error:
            return self._failed(now, "bad_input", *(str(fault) for fault in error.faults))
        counts.solved(outcome.summary)
        if outcome.plan is None:
            summary = outcome.summary
            return self._failed(
                now, summary.status, *(summary.conflict or summary.warnings or ["none was found in time"])
            )
        event = EnterprisePlanned(
            version=now.last.version + 1 if now.last else 1,
            facts_version=now.facts_version,
            parent_version=now.last.version if now.last else None,
            updates=now.updates,
            summary=outcome.summary,
            changes=changes_from(last, outcome.summary, outcome.plan, TimeGrid(case.settings).first),
            case=case,
            journal=journal,
            plan=outcome.plan,
        )
        logger.info(
            "planned",
            extra={"updates": now.updates, "version": event.version, "objective": event.summary.objective},
        )
        return self.send(topics.ENTERPRISE, event)

    def _look_again(self, last: EnterprisePlanned, progress: Listener) -> list[Message]:
        """The plan just published is now the one to keep to, so a change must pay for itself again."""
        case = last.case.model_copy(update=kept_to(last.case, last.plan))
        case, outcome = reoptimise(case, self.search(self.options.solve_seconds), progress)
        counts.solved(outcome.summary)
        standing = (last.summary.objective or 0) + last.summary.figures["change_penalty"]
        if not outcome.plan or (outcome.summary.objective or 0) <= standing + WORTH_A_NEW_VERSION * abs(
            standing
        ):
            return []
        return self._successor(last, case, outcome, last.round)

    def _refit(self, last: EnterprisePlanned, case: Case, progress: Listener) -> list[Message]:
        case = case.model_copy(update=kept_to(case, last.plan))
        outcome = refit(case, last.plan, self.search(self.options.solve_seconds), progress)
        counts.solved(outcome.summary)
        if outcome.plan is None:
            logger.warning("no plan keeps to the sites' limits", extra={"updates": last.updates})
            return []
        return self._successor(last, case, outcome, last.round + 1)

    def _successor(
        self, last: EnterprisePlanned, case: Case, outcome: Outcome[EnterprisePlan], rounds: int
    ) -> list[Message]:
        """A new version from the same facts."""
        assert outcome.plan is not None
        event = EnterprisePlanned(
            **{name: getattr(last, name) for name in ("facts_version", "updates", "journal")},
            version=last.version + 1,
            parent_version=last.version,
            summary=outcome.summary,
            changes=changes_from(last, outcome.summary, outcome.plan, TimeGrid(case.settings).first),
            case=case,
            plan=outcome.plan,
            round=rounds,
        )
        return self.send(topics.ENTERPRISE, event)

    def _failed(self, now: Snapshot, status: Any, *reasons: str) -> list[Message]:
        logger.warning(
            "the replan failed", extra={"updates": now.updates, "status": status, "reason": reasons[0]}
        )
        version = now.last.version if now.last else 0
        event = ReplanFailed(
            version=version,
            facts_version=now.facts_version,
            updates=now.updates,
            status=status,
            reasons=reasons[:100],
        )
        return self.send(topics.ENTERPRISE, event)
