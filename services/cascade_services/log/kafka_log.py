"""Kafka as a log: followers that read committed records from the start, and transactional writers.

Faust cannot replay a topic into every worker, and its transactions are not to be relied on, so these go
through aiokafka, on a loop of their own.
"""

import asyncio
import contextlib
import threading
from collections.abc import Coroutine, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from aiokafka.partitioner import murmur2

from cascade_schemas.topics import TOPICS
from cascade_services.config.options import Options
from cascade_services.log.interface import LogError
from cascade_services.log.kafka_topics import FEED_BYTES
from cascade_services.log.wire import SUFFIX, Message, Record

Result = TypeVar("Result")
CALL_SECONDS = 20
TRANSACTION_SECONDS = 60
"""A killed writer holds up the readers of its topics until it is replaced, or for this long."""


class KafkaLog:
    """The `Log` on Kafka."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._loop = asyncio.new_event_loop()
        self._sender: Any = None
        self._sender_lock, self._watch_lock = threading.Lock(), threading.Lock()
        self._watchers: list[Any] = []
        threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True).start()

    def call(self, work: Coroutine[Any, Any, Result], seconds: float = CALL_SECONDS) -> Result:
        """Run a client's coroutine and wait for it. Any failure is a `LogError`."""
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result(seconds)
        except (KafkaError, OSError) as error:
            future.cancel()
            raise LogError(repr(error)) from error

    def open(self, follows: Sequence[str]) -> "KafkaSession":
        """A session that reads these topics from their beginning."""
        session = KafkaSession(self)
        try:
            self.call(session.start(follows))
        except LogError:
            session.close()
            raise
        return session

    def send(self, message: Message) -> None:
        """One message, durably, from any thread."""
        with self._sender_lock:
            self._sender = sender = self._sender or self.call(self.producer(None))
        key = message.key.encode() if message.key else None
        try:
            self.call(sender.send_and_wait(self.options.topic_prefix + message.topic, message.value, key))
        except LogError:
            self._sender = None
            self.stop([sender])
            raise

    def lag(self, service: str, topics: Sequence[str]) -> dict[str, int]:
        """A transaction's closing marker takes an offset, so a partition that is caught up may show one."""

        async def measure(prefix: str) -> dict[str, int]:
            if not self._watchers:
                self._watchers += [
                    AIOKafkaAdminClient(**self.options.connection()),
                    AIOKafkaConsumer(**self.options.connection()),
                ]
                for client in self._watchers:
                    await client.start()
            (admin, prober), lags = self._watchers, dict.fromkeys(topics, 0)
            metadata = await prober._client.fetch_all_metadata()
            parts = [
                TopicPartition(prefix + t, n)
                for t in topics
                for n in metadata.partitions_for_topic(prefix + t) or ()
            ]
            done = await admin.list_consumer_group_offsets(prefix + service)
            starts, ends = await prober.beginning_offsets(parts), await prober.end_offsets(parts)
            for part, end in ends.items():
                lags[part.topic.removeprefix(prefix)] += end - max(
                    starts[part], done[part].offset if part in done else 0
                )
            return lags

        with self._watch_lock:
            try:
                return self.call(measure(self.options.topic_prefix), 3)
            except LogError:
                self._stop_watching()
                raise

    def _stop_watching(self) -> None:
        watchers, self._watchers = self._watchers, []
        self.stop(watchers[1:])
        with contextlib.suppress(LogError):
            for admin in watchers[:1]:
                self.call(admin.close(), 2)

    async def producer(self, writer: str | None) -> Any:
        """A started producer. One with a `writer`'s name is transactional, and fences out the last."""
        producer = AIOKafkaProducer(
            **self.options.connection(),
            enable_idempotence=True,
            transactional_id=writer and self.options.topic_prefix + writer,
            transaction_timeout_ms=1000 * TRANSACTION_SECONDS,
            max_request_size=FEED_BYTES,
            max_batch_size=2**18,
        )
        try:
            await producer.start()
        except BaseException:
            await producer.client.close()
            raise
        return producer

    def stop(self, clients: Sequence[Any]) -> None:
        """Stop clients, without waiting long for a broker that is away."""

        async def stop_all() -> None:
            await asyncio.gather(
                *(asyncio.wait_for(client.stop(), 2) for client in clients), return_exceptions=True
            )
            await asyncio.gather(
                *(c.client.close() for c in clients if hasattr(c, "client")), return_exceptions=True
            )

        with contextlib.suppress(LogError):
            self.call(stop_all(), 4)

    def close(self) -> None:
        """Stop the clients that no session owns."""
        self._stop_watching()
        self.stop([self._sender] if self._sender else [])


class KafkaSession:
    """The `Session` on Kafka."""

    def __init__(self, log: KafkaLog) -> None:
        self._log, self._prefix = log, log.options.topic_prefix
        self._clients: list[Any] = []
        self._writers: dict[str, Any] = {}
        self._counts: dict[str, int] = {}
        self._followed: list[Any] = []
        self._mark: dict[Any, int] = {}

    async def start(self, follows: Sequence[str]) -> None:
        """Connect, and learn the topics' partitions."""
        connection = self._log.options.connection() | {
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
        }
        self._reader = AIOKafkaConsumer(
            **connection,
            isolation_level="read_committed",
            max_partition_fetch_bytes=2**23,
            fetch_max_wait_ms=200,
        )
        # A reader of committed records is not told where a topic really ends while a transaction is open.
        self._prober = AIOKafkaConsumer(**connection)
        for client in (self._reader, self._prober):
            self._clients.append(client)
            await client.start()
        metadata = await self._prober._client.fetch_all_metadata()
        self._counts = {
            topic: len(metadata.partitions_for_topic(self._prefix + topic) or ()) for topic in TOPICS
        }
        missing = [topic for topic, count in self._counts.items() if not count]
        if missing:
            raise KafkaError(f"there is no topic {self._prefix}{missing[0]}")
        self._followed = [
            TopicPartition(self._prefix + t, n) for t in follows for n in range(self._counts[t])
        ]
        self._reader.assign(self._followed)

    def poll(self, seconds: float) -> list[Record]:
        """The next committed records of the topics followed."""
        batches = self._log.call(self._reader.getmany(timeout_ms=round(1000 * seconds), max_records=5_000))
        records = []
        for part, batch in batches.items():
            topic = part.topic.removeprefix(self._prefix)
            records += [
                Record(topic, m.partition, m.offset, m.key, m.value, m.timestamp / 1000) for m in batch
            ]
        return records

    def mark(self) -> None:
        """Note where the topics end now."""
        self._mark = self._log.call(self._prober.end_offsets(self._followed))

    def behind(self) -> bool:
        """Whether anything before the mark is still unread."""

        async def unread() -> dict[Any, int]:
            return {
                part: end
                for part, end in self._mark.items()
                if end and await self._reader.position(part) < end
            }

        self._mark = self._log.call(unread())
        return bool(self._mark)

    def partition(self, topic: str, key: str | None) -> int:
        """As Kafka's own partitioner would, for the key without its suffix."""
        if key is None or self._counts[topic] == 1:
            return 0
        return int(murmur2(key.partition(SUFFIX)[0].encode()) & 0x7FFFFFFF) % self._counts[topic]

    def claim(self, writer: str) -> None:
        """From now on, nobody who wrote under this name before can write."""
        self._log.stop([self._writers.pop(writer)] if writer in self._writers else [])
        self._writers[writer] = self._log.call(self._log.producer(writer))

    def write(self, writer: str, messages: Sequence[Message]) -> None:
        """Durably, and all or none."""

        async def transaction(producer: Any) -> None:
            await producer.begin_transaction()
            sent = [
                await producer.send_batch(batch, self._prefix + topic, partition=partition)
                for topic, partition, batch in self._batches(producer, messages)
            ]
            # A commit does not by itself fail when one of its messages has.
            await asyncio.gather(*sent)
            await producer.commit_transaction()

        self._log.call(transaction(self._writers[writer]), CALL_SECONDS + len(messages) / 5_000)

    def _batches(self, producer: Any, messages: Sequence[Message]) -> Iterator[tuple[str, int, Any]]:
        """Sending rows one by one takes several times as long."""
        for place, run in groupby(messages, lambda m: (m.topic, self.partition(m.topic, m.key))):
            batch = producer.create_batch()
            for message in run:
                fields = {"key": message.key and message.key.encode(), "value": message.value}
                while batch.append(**fields, timestamp=None) is None:
                    yield *place, batch
                    batch = producer.create_batch()
            yield *place, batch

    def close(self) -> None:
        """Stop its consumers and producers."""
        self._log.stop([*self._clients, *self._writers.values()])
