"""The client for `--kafka`, on kafka-python."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError
from pydantic import ValidationError

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_schemas import events, topics
from cascade_services.clients.base import Content, UnreachableError
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.log.facts import RECEIPTS, key_of
from cascade_services.log.kafka_topics import FEED_BYTES
from cascade_services.log.latest import Latest
from cascade_services.log.wire import Record

ANSWER_SECONDS = 120
SITE_EVENTS: tuple[type[events.SiteEvent], ...] = (
    events.TargetsIssued,
    events.CampaignsPlanned,
    events.Scheduled,
)


class KafkaClient:
    """Talks to the brokers, as any outside system may."""

    def __init__(self, options: Options) -> None:
        self._options, self._prefix = options, options.topic_prefix
        self._connection = options.connection() | {"bootstrap_timeout_ms": 10_000}

    def send(self, feed: str, submission: events.Submission) -> Content:
        """The receipt. Raises `InputError` if the submission is refused."""
        name = submission.id or events.new_id()
        value = submission.model_copy(update={"id": name}).model_dump_json().encode()
        if len(value) > self._options.max_submission_bytes:
            why = f"{len(value):,} bytes are over the limit; send it in several submissions"
            raise InputError.at("refused", why)
        with self._consumer([topics.FACTS, topics.DEAD_LETTERS]) as consumer:
            for part, end in consumer.end_offsets(list(consumer.assignment())).items():
                # An id of the user's own may have been accepted long ago, and then there is no new receipt.
                if part.topic.endswith(topics.DEAD_LETTERS) or submission.id is None:
                    consumer.seek(part, end)
            producer = KafkaProducer(**self._connection, acks="all", max_request_size=FEED_BYTES)
            with contextlib.closing(producer):
                producer.send(f"{self._prefix}feed.{feed}", value, name.encode()).get(ANSWER_SECONDS)
            return self._await_answer(consumer, feed, name)

    def has_facts(self) -> bool:
        """Whether the facts topic has any committed message."""
        with self._consumer([topics.FACTS]) as consumer:
            ((part, end),) = consumer.end_offsets(list(consumer.assignment())).items()
            while consumer.position(part) < end:
                if any(self._poll(consumer)):
                    return True
        return False

    def manifests(self) -> Iterator[Content | None]:
        """The current manifest, after each poll. None before the first plan."""
        for latest in self._follow([topics.PUBLISHED]):
            manifest = latest.get(events.Manifest)
            yield manifest.model_dump(mode="json") if manifest else None

    def watch(self, site: str, once: bool) -> Iterator[Content]:
        """The site's current targets, campaigns and schedule, and unless `once` each new version."""
        seen = dict.fromkeys(SITE_EVENTS, 0)
        for latest in self._follow([topics.TARGETS, topics.CAMPAIGNS, topics.SCHEDULES]):
            _require_site(latest, site)
            for kind in SITE_EVENTS:
                event = latest.get(kind, site)
                if event and event.version > seen[kind]:
                    seen[kind] = event.version
                    yield event.model_dump(mode="json")
            if once:
                return

    def _await_answer(self, consumer: Any, feed: str, name: str) -> Content:
        key = key_of(RECEIPTS, feed, name).encode()
        until = time.monotonic() + ANSWER_SECONDS
        while time.monotonic() < until:
            for record in self._poll(consumer):
                answer = _answer(record, key, name)
                if answer:
                    return answer
        raise UnreachableError(f"it is queued as {name}, and ingest has not answered")

    def _follow(self, names: Sequence[str]) -> Iterator[Latest]:
        """The state after each poll, once the history has been read."""
        latest = Latest(_warn)
        with self._consumer(names) as consumer:
            ends = consumer.end_offsets(list(consumer.assignment()))
            while True:
                for record in self._poll(consumer):
                    latest.see(record)
                ends = {part: end for part, end in ends.items() if consumer.position(part) < end}
                if not ends:
                    yield latest

    @contextlib.contextmanager
    def _consumer(self, names: Sequence[str]) -> Iterator[Any]:
        reading = {
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "enable_auto_commit": False,
        }
        try:
            with contextlib.closing(
                KafkaConsumer(**self._connection, **reading, allow_auto_create_topics=False)
            ) as consumer:
                full = [self._prefix + name for name in names]
                missing = set(full) - consumer.topics()
                if missing:
                    raise UnreachableError(f"there is no topic {min(missing)}; start a service first")
                consumer.assign(
                    [TopicPartition(name, n) for name in full for n in consumer.partitions_for_topic(name)]
                )
                yield consumer
        except KafkaError as error:
            raise UnreachableError(f"{self._options.kafka} cannot be used: {error!r}") from None

    def _poll(self, consumer: Any) -> Iterator[Record]:
        for batch in consumer.poll(200, max_records=5_000).values():
            for m in batch:
                yield Record(
                    m.topic.removeprefix(self._prefix),
                    m.partition,
                    m.offset,
                    m.key,
                    m.value,
                    m.timestamp / 1000,
                )


def _require_site(latest: Latest, site: str) -> None:
    if not latest.get(events.TargetsIssued, site):
        sites = latest.all(events.TargetsIssued)
        if sites:
            raise InputError.at("--site", f"{site!r} is not one of {', '.join(sites)}")


def _warn(record: Record, reasons: list[str]) -> None:
    logger.warning(f"left out message {record.offset} of {record.topic}, as {reasons[0]}")


def _answer(record: Record, key: bytes, submission: str | None) -> Content | None:
    if record.topic == topics.FACTS:
        if record.key != key or record.value is None:
            return None
        return {
            "facts_version": record.offset + 1,
            **events.Receipt.model_validate_json(record.value).model_dump(),
        }
    with contextlib.suppress(ValidationError):
        letter = events.DeadLetter.model_validate_json(record.value or b"")
        if letter.submission == submission:
            raise InputError(Fault("refused", None, "", reason) for reason in letter.reasons)
    return None
