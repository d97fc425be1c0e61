"""Replan when the facts move on, and then take the steps that the coordination policy asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cascade_planning.api.internal.coordination import (
    AwaitSchedules,
    Proposal,
    Reoptimise,
    Revision,
    Step,
    as_journal,
    changes_from,
    changes_over_time,
    first_proposal,
    next_step,
    prepare_for_new_facts,
    revise,
)
from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.search import Listener, workers
from cascade_schemas import topics
from cascade_schemas.actuals import Actuals
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.events import (
    CampaignsPlanned,
    Changes,
    DeadLetter,
    EnterprisePlanned,
    ReplanFailed,
    Settled,
)
from cascade_schemas.orders import Order
from cascade_services.base.dead_letters import dead_letter
from cascade_services.base.service import Service, Task
from cascade_services.base.state import (
    case_to_plan,
    comparable,
    derived_from,
    in_force,
    orders_as_run,
    proposal_of,
)
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.enterprise.answers import answers_to
from cascade_services.log.facts import Facts
from cascade_services.log.latest import LatestWithRounds
from cascade_services.log.wire import Message, Record, reasons
from cascade_services.metrics import counts

REOPTIMISE_AFTER_SECONDS = 6
"""With no update for this long. One that came during the search would waste it."""
WARM_WORKERS = 2
MOST_REASONS = 100
RETRIES = 4
"""Of a search that found no plan in time. Each has twice the time of the one before."""


@dataclass(frozen=True)
class Snapshot:
    """What a replan starts from."""

    facts: Case
    actuals: Actuals
    facts_version: int
    updates: tuple[str, ...]
    last: EnterprisePlanned | None
    campaigns: dict[str, CampaignPlan]
    as_run: tuple[Order, ...] | None
    seconds: float


class Enterprise(Service):
    """Facts and the sites' answers in, versions of the enterprise plan out."""

    name = "enterprise"
    follows = (
        *(topics.FACTS, topics.ENTERPRISE, topics.CAMPAIGNS, topics.FEEDBACK),
        *(topics.PUBLISHED, topics.DEAD_LETTERS),
    )
    # Any single partition elects the worker. Faust would be slow to pass on facts by the thousand.
    consumes = (topics.SCENARIOS,)

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.latest: LatestWithRounds = LatestWithRounds(self.unreadable)
        self.facts = Facts(self._unreadable_fact)
        self._noticed = (0, 0.0)
        """The facts version, and when it was first noticed."""
        self._waiting_since: float | None = None
        self._retried = (0, 0)
        """A facts version, and how often it has been tried again."""
        self._steps: dict[int, Step] = {}
        """What follows the newest version. It only saves work: a restart finds the same again."""
        self._prepared_for: object = None
        """The sites' limits in the model that was last built ahead of an update."""
        self._unlettered: dict[int, tuple[Record, list[str]]] = {}
        """Unreadable facts that have no dead letter yet, by offset."""
        self._lettered: set[int] = set()

    def see(self, record: Record) -> None:
        """Fold a record into the facts, the plans, or the list of dead letters."""
        if record.topic == topics.FACTS:
            self.facts.see(record)
        elif record.topic == topics.DEAD_LETTERS:
            self._see_dead_letter(record)
        else:
            self.latest.see(record)

    def due(self, now: float) -> Iterator[Task]:
        """New facts come before any revision of the plan of older ones."""
        if self._unlettered:
            yield Task("refusing", partial(_dead_letters, list(self._unlettered.values())))
        if self.facts.version != self._noticed[0]:
            self._noticed = self.facts.version, now
        last = self.latest.get(EnterprisePlanned)
        if self.facts.version > self._facts_tried():
            yield from self._replan_once_quiet(last, now)
            return
        self._waiting_since = None
        if self._may_retry(last):
            yield self._replan_task(last, self._retries() + 1)
            return
        if last:
            self._stand_by(last)
        if last and last.facts_version == self.facts.version:
            yield from self._revision(last, now)

    def _stand_by(self, last: EnterprisePlanned) -> None:
        """Get ready for the next update. A repair leaves its own model behind, if its limits are the same."""
        if self._prepared_for != last.case.line_limits:
            self._prepared_for = last.case.line_limits
            prepare_for_new_facts(proposal_of(last))
        workers.warm(min(self.search(0).workers, WARM_WORKERS))

    def _facts_tried(self) -> int:
        events = self.latest.get(EnterprisePlanned), self.latest.get(ReplanFailed)
        return max(event.facts_version if event else 0 for event in events)

    def _replan_once_quiet(self, last: EnterprisePlanned | None, now: float) -> Iterator[Task]:
        if self._waiting_since is None:
            self._waiting_since = now
        quiet = now - self._noticed[1] >= self.options.quiet_seconds
        if not quiet and now - self._waiting_since < self.options.max_delay_seconds:
            return
        self._waiting_since = None
        tried = self._facts_tried()
        counts.MERGED.inc(max(0, sum(at > tried for at, _ in self.facts.receipts.values()) - 1))
        yield self._replan_task(last, 0)

    def _retries(self) -> int:
        return self._retried[1] if self._retried[0] == self.facts.version else 0

    def _may_retry(self, last: EnterprisePlanned | None) -> bool:
        failed = self.latest.get(ReplanFailed)
        if failed is None or (last and last.facts_version >= failed.facts_version):
            return False
        return failed.out_of_time and self._retries() < RETRIES

    def _replan_task(self, last: EnterprisePlanned | None, retry: int) -> Task:
        campaigns = {site: event.plan for site, event in self.latest.all(CampaignsPlanned).items()}
        updates = self.facts.updates_since(last.facts_version if last else 0)
        facts, as_run, seconds = self.facts, orders_as_run(self.latest), self.options.solve_seconds * 2**retry
        snapshot = Snapshot(
            facts.case(), facts.actuals(), facts.version, updates, last, campaigns, as_run, seconds
        )
        run, failed = partial(self._replan, snapshot, retry), partial(self._failed, snapshot, "error")
        return Task(
            "replanning", run, failed, updates=updates, obsolete=partial(self._is_overtaken, snapshot, retry)
        )

    def _is_overtaken(self, snapshot: Snapshot, retry: int) -> bool:
        """A first try always ends, or a stream of updates would never get a plan."""
        return bool(retry) and self.facts.version != snapshot.facts_version

    def _replan(self, snapshot: Snapshot, retry: int, progress: Listener) -> list[Message]:
        self._retried = snapshot.facts_version, retry
        last = comparable(snapshot.facts, snapshot.last)
        before = proposal_of(last) if last else None
        running = in_force(snapshot.last, snapshot.campaigns, snapshot.as_run) if snapshot.last else None
        try:
            case, ledger, standing, _ = case_to_plan(snapshot.facts, snapshot.actuals, snapshot.last, running)
            options = self.search(snapshot.seconds)
            proposal = first_proposal(case, before, options, progress, self.options.quick_seconds)
        except InputError as error:
            return self._failed(snapshot, "bad_input", *map(str, error.faults))
        summary = proposal.outcome.summary
        counts.solved(summary)
        if proposal.outcome.plan is None:
            why = summary.conflict or summary.warnings or ["none was found in time"]
            out_of_time = summary.status == "no_plan" and bool(summary.work.get("cut_short"))
            return self._failed(snapshot, summary.status, *why, out_of_time=out_of_time)
        parent = snapshot.last.version if snapshot.last else None
        changes = Changes()
        if snapshot.last and running:
            asked = running._replace(plan=snapshot.last.plan)
            changes = changes_over_time(asked, snapshot.last.summary, proposal.case, proposal.outcome)
        return self._publish(
            replace(proposal, version=(parent or 0) + 1),
            changes,
            facts_version=snapshot.facts_version,
            parent_version=parent,
            updates=snapshot.updates,
            journal=as_journal(ledger, case),
            ledger=ledger,
            standing=standing,
        )

    def _revision(self, last: EnterprisePlanned, now: float) -> Iterator[Task]:
        settled = self.latest.get(Settled)
        if settled and settled.version == last.version:
            return
        if last.version not in self._steps:
            answers = answers_to(last.version, self.latest)
            if answers is None:
                return
            self._steps = {last.version: next_step(last.case, proposal_of(last).negotiation, answers)}
        step = self._steps[last.version]
        if not isinstance(step, Revision):
            if not isinstance(step, AwaitSchedules):
                yield Task("settling", lambda _: self._let_stand(last), updates=last.updates)
            return
        if isinstance(step, Reoptimise) and now - self._noticed[1] <= REOPTIMISE_AFTER_SECONDS:
            return
        earlier = {version: proposal_of(event) for version, event in self.latest.rounds().items()}
        yield Task(
            "reoptimising" if isinstance(step, Reoptimise) else "answering the sites",
            partial(self._revise, step, last, earlier),
            lambda _: self._let_stand(last),
            updates=last.updates,
            obsolete=lambda: self.facts.version != last.facts_version,
        )

    def _revise(
        self, step: Revision, last: EnterprisePlanned, earlier: dict[int, Proposal], progress: Listener
    ) -> list[Message]:
        current = proposal_of(last)
        revised = revise(step, current, earlier.get, self.search(self.options.solve_seconds), progress)
        if revised.search:
            counts.solved(revised.search)
        if revised.proposal is None:
            return self._let_stand(last)
        return self._publish(
            revised.proposal,
            changes_from(current.outcome, revised.proposal.outcome, revised.proposal.case),
            facts_version=last.facts_version,
            parent_version=last.version,
            updates=last.updates,
            journal=last.journal,
            ledger=last.ledger,
            standing=last.standing,
        )

    def _let_stand(self, last: EnterprisePlanned) -> list[Message]:
        return self.send(topics.ENTERPRISE, Settled(**derived_from(last)))

    def _publish(self, proposal: Proposal, changes: Changes, **origin: Any) -> list[Message]:
        dated = proposal.case.settings.dated
        event = EnterprisePlanned(
            version=proposal.version,
            summary=proposal.outcome.summary,
            changes=changes if dated else changes.model_copy(update={"deliveries": ()}),
            deliveries=() if dated else changes.deliveries,
            case=proposal.case,
            plan=proposal.plan,
            round=proposal.negotiation.rounds,
            negotiation=proposal.negotiation,
            **origin,
        )
        details = {"updates": event.updates, "version": event.version, "objective": event.summary.objective}
        logger.info("planned", extra=details)
        return self.send(topics.ENTERPRISE, event)

    def _failed(self, snapshot: Snapshot, status: Any, *why: str, out_of_time: bool = False) -> list[Message]:
        details = {"updates": snapshot.updates, "status": status, "reason": why[0]}
        logger.warning("the replan failed", extra=details)
        event = ReplanFailed(
            version=snapshot.last.version if snapshot.last else 0,
            facts_version=snapshot.facts_version,
            updates=snapshot.updates,
            status=status,
            reasons=why[:MOST_REASONS],
            out_of_time=out_of_time,
        )
        return self.send(topics.ENTERPRISE, event)

    def _unreadable_fact(self, record: Record, why: list[str]) -> None:
        """No service consumes the facts, so their dead letters are this one's to write."""
        self.unreadable(record, why)
        if record.offset not in self._lettered:
            self._unlettered[record.offset] = record, why

    def _see_dead_letter(self, record: Record) -> None:
        try:
            letter = DeadLetter.model_validate_json(record.value or b"")
        except ValueError as error:
            self.unreadable(record, reasons(error))
            return
        if letter.topic == topics.FACTS:
            self._lettered.add(letter.offset)
            self._unlettered.pop(letter.offset, None)


def _dead_letters(unreadable: list[tuple[Record, list[str]]], _: Listener) -> list[Message]:
    return [dead_letter(record, "malformed", why) for record, why in unreadable]
