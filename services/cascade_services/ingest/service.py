"""The ingest service. Each deployment owns some of the feeds."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from pydantic_core import to_json

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_planning.api.internal.tables import FIRST, ROWS
from cascade_schemas import topics
from cascade_schemas.events import Fact, Manifest, Receipt, Submission, utc_now
from cascade_schemas.ledger import Standing
from cascade_services.base.dead_letters import dead_letter
from cascade_services.base.service import Service, Task
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.ingest.ageing import leave_out_closed, summarised_keys
from cascade_services.ingest.clock import tick
from cascade_services.ingest.reading import Change, changes_of, submission_of
from cascade_services.ingest.vetting import vet
from cascade_services.log.facts import RECEIPTS, Facts, key_of
from cascade_services.log.wire import Message, Record, reasons

CLOCK_SKEW = timedelta(days=1)
LARGEST_ROW = 100_000


class Ingest(Service):
    """Submissions in, facts or dead letters out."""

    name = "ingest"
    follows: tuple[str, ...] = (topics.FACTS,)

    def __init__(self, options: Options, feeds: Sequence[str] = tuple(topics.FEEDS)) -> None:
        super().__init__(options)
        self.consumes = tuple(f"feed.{feed}" for feed in feeds)
        # Demand is most of the facts, and bears on no tax rate or price.
        needs_demand = not {"demand", "master", "actuals"}.isdisjoint(feeds)
        self.facts = Facts(
            self.unreadable, tuple(table for table in ROWS if needs_demand or table != "demand")
        )
        self._swept: dict[str, datetime] = {}
        self._owns_the_past = not {"actuals", "master"}.isdisjoint(feeds)
        self._keeps_time = "master" in feeds
        self._aged: Standing | None = None
        self._refused_tick: str | None = None
        if self._owns_the_past:
            self.follows = (topics.FACTS, topics.PUBLISHED)

    def see(self, record: Record) -> None:
        """Fold a record of the facts, against which submissions are checked, or a manifest."""
        (self.facts if record.topic == topics.FACTS else self.latest).see(record)

    def due(self, now: float) -> Iterator[Task]:
        """The wall clock moves the present as an update would, so that a restart finds the same."""
        settings = self.facts.case(()).settings if self._keeps_time else None
        moved = settings and tick(settings, utc_now(), self.options.clock_minutes)
        if (
            not moved
            or moved.id == self._refused_tick
            or key_of(RECEIPTS, "master", moved.id) in self.facts.receipts
        ):
            return
        try:
            messages = self._with_sweeping("master", moved)
        except InputError as error:
            self._refused_tick = moved.id
            logger.warning("the present cannot follow the clock", extra={"reason": str(error.faults[0])})
            return
        yield Task("following the clock", lambda _: messages)

    def wants(self, record: Record) -> bool:
        """Every submission needs an answer."""
        return True

    def handle(self, record: Record) -> list[Message]:
        """A submission's facts and their receipt, or its dead letter, or nothing for a repeat."""
        feed = record.topic.removeprefix("feed.")
        name = record.key.decode(errors="replace")[:200] if record.key else None
        size, limit = len(record.value or b""), self.options.max_submission_bytes
        if size > limit:
            why = f"the message has {size:,} bytes, over the limit of {limit:,}"
            return [dead_letter(record, "oversized", [why], name)]
        try:
            submission = submission_of(record)
        except ValueError as error:
            return [dead_letter(record, "malformed", reasons(error), name)]
        if key_of(RECEIPTS, feed, submission.id) in self.facts.receipts:
            return []
        try:
            return self._with_sweeping(feed, submission)
        except InputError as error:
            faults = [fault for fault in error.faults if not fault.warning]
            return [dead_letter(record, "invalid", faults, submission.id)]

    def _with_sweeping(self, feed: str, submission: Submission) -> list[Message]:
        accepted = self._accept(feed, submission)
        return [*self._expired(feed), *self._summarised(feed), *accepted]

    def _standing(self) -> Standing | None:
        manifest = self.latest.get(Manifest)
        return manifest.standing if manifest else None

    def _summarised(self, feed: str) -> list[Message]:
        standing = self._standing()
        if (
            feed not in ("actuals", "master")
            or not standing
            or (self._aged and self._aged.closed == standing.closed)
        ):
            return []
        self._aged = standing
        return [Message(topics.FACTS, key, None) for key in summarised_keys(self.facts, standing)]

    def _accept(self, feed: str, submission: Submission) -> list[Message]:
        assert submission.id and submission.as_of
        if submission.as_of > utc_now() + CLOCK_SKEW:
            raise InputError.at(
                "as_of", f"{submission.as_of} is in the future, and would block every later update"
            )
        changes = changes_of(feed, submission, self.facts.case(FIRST[1:]))
        standing = self._standing()
        stale = sum(self._settle(table, change, submission) for table, change in changes.items())
        stale += sum(leave_out_closed(table, change, standing) for table, change in changes.items())
        faults: list[Fault] = [fault for change in changes.values() for fault in change.faults]
        if all(fault.warning for fault in faults):
            faults += vet(self.facts, changes, standing.present if standing else None)
        if not all(fault.warning for fault in faults):
            raise InputError(faults)
        rows = [(key, row) for change in changes.values() for key, (_, row) in change.rows.items()]
        head = Fact(id=submission.id, feed=feed, as_of=submission.as_of, row=None).model_dump_json().encode()
        head = head.removesuffix(b"null}")
        out = [Message(topics.FACTS, key, b"%b%b}" % (head, to_json(row))) for key, row in rows]
        if any(len(message.value or b"") > LARGEST_ROW for message in out):
            raise InputError.at(feed, f"a row is longer than {LARGEST_ROW:,} bytes")
        deleted = sum(row is None for _, row in rows)
        receipt = Receipt(
            id=submission.id,
            feed=feed,
            stored=sum(change.sent() for change in changes.values()),
            deleted=deleted,
            stale=stale,
            warnings=tuple(str(fault)[:500] for fault in faults[:20]),
        )
        logger.info("accepted an update", extra={"updates": [submission.id], "feed": feed, "rows": len(rows)})
        return [
            *out,
            Message(topics.FACTS, key_of(RECEIPTS, feed, submission.id), receipt.model_dump_json().encode()),
        ]

    def _settle(self, table: str, change: Change, submission: Submission) -> int:
        """Add the deletions that `replace` implies, and take out the stale rows. Returns their count."""
        assert submission.as_of
        stored = self.facts.tables[table]
        if submission.replace:
            change.rows |= {
                key: (0, None) for key, entry in stored.items() if entry.row and key not in change.rows
            }
        stale = [key for key in change.rows if key in stored and stored[key].head.as_of > submission.as_of]
        for key in stale:
            del change.rows[key]
        return len(stale)

    def _expired(self, feed: str) -> list[Message]:
        """Tombstones for old receipts and deletions. A new receipt follows, for the rows to count from."""
        retention = timedelta(hours=self.options.retention_hours)
        before = utc_now() - retention
        if feed in self._swept and before < self._swept[feed] + retention / 10:
            return []
        self._swept[feed] = before
        receipts = [
            (key, receipt.time) for key, (_, receipt) in self.facts.receipts.items() if receipt.feed == feed
        ]
        keys = [key for key, time in receipts if time < before]
        for rows in self.facts.tables.values():
            keys += [
                key
                for key, entry in rows.items()
                if entry.content is None and entry.head.feed == feed and entry.head.time < before
            ]
        return [Message(topics.FACTS, key, None) for key in keys]
