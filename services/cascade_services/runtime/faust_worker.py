"""One service as a Faust worker. Its consumer group decides which partitions are this worker's."""

import asyncio
import tempfile
import threading
from typing import Any

import faust

from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.log.kafka_topics import FEED_BYTES, ensure_topics
from cascade_services.log.wire import Record
from cascade_services.runtime.host import RETRY_SECONDS, Host

SESSION_SECONDS = 8
"""How long a dead worker keeps its partitions."""


def serve(options: Options, host: Host) -> None:
    """Until the host is told to stop. Faust gives up when the broker is away, so it is started again."""
    while ensure_topics(options, host.stopping):
        if not host.is_alive():
            host.start()
        # Faust insists on a data folder, though nothing is kept in it.
        with tempfile.TemporaryDirectory(prefix="cascade-") as folder:
            try:
                asyncio.run(_run(options, host, folder))
            except Exception as error:
                logger.warning("the consumer stopped, and will start again", extra={"reason": repr(error)})
        host.owned = frozenset()
        host.stopping.wait(RETRY_SECONDS)


async def _run(options: Options, host: Host, folder: str) -> None:
    app, prefix = _app(options, host.name, folder), options.topic_prefix

    async def consume(stream: Any) -> None:
        # Raw, in order, and acknowledged once handled: Faust would drop what fails, and commit past gaps.
        async for event in stream.noack().events():
            m = event.message
            record = Record(m.topic.removeprefix(prefix), m.partition, m.offset, m.key, m.value, m.timestamp)
            if host.service.wants(record):
                await asyncio.shield(asyncio.wrap_future(host.submit(record)))
            await stream.ack(event)

    async def assigned(_: Any, partitions: Any, **__: Any) -> None:
        host.owned = frozenset((part.topic.removeprefix(prefix), part.partition) for part in partitions)
        logger.info("partitions assigned", extra={"partitions": sorted(host.owned)})

    topics = (prefix + topic for topic in host.service.consumes)
    app.agent(app.topic(*topics, key_type=bytes, value_type=bytes, allow_empty=True), name="consume")(consume)
    app.on_partitions_assigned.connect(assigned)
    app.finalize()
    try:
        await _until(host.stopping, asyncio.ensure_future(app.start()))
        while not host.stopping.is_set() and not app.crashed and not app.should_stop:
            await asyncio.sleep(0.1)
    finally:
        await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=10)


async def _until(stopping: threading.Event, work: "asyncio.Future[Any]") -> None:
    while not stopping.is_set() and not work.done():
        await asyncio.sleep(0.1)
    if work.done():
        work.result()


def _app(options: Options, name: str, folder: str) -> Any:
    context, credentials = options.tls_context(), None
    if options.sasl_password:
        login = {"username": options.sasl_username, "password": options.sasl_password.get_secret_value()}
        credentials = faust.SASLCredentials(**login, mechanism=options.sasl_mechanism, ssl_context=context)
    return faust.App(
        options.topic_prefix + name,
        broker=[f"kafka://{broker}" for broker in (options.kafka or "").split(",")],
        broker_credentials=credentials or context,
        broker_session_timeout=SESSION_SECONDS,
        broker_heartbeat_interval=1,
        broker_commit_interval=1,
        consumer_auto_offset_reset="earliest",
        consumer_max_fetch_size=FEED_BYTES,
        datadir=folder,
        key_serializer="raw",
        value_serializer="raw",
        stream_buffer_maxsize=64,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
