"""Create the topics, waiting for a broker if need be."""

import threading

from kafka import KafkaAdminClient
from kafka.errors import KafkaError, TopicAlreadyExistsError

from cascade_schemas.topics import TOPICS
from cascade_services.config.logging import logger
from cascade_services.config.options import Options

FEED_BYTES = 32_000_000
"""Twice the largest submission, so that one too large reaches dead letters rather than only its sender."""
LEAST_FEED_HOURS = 7 * 24
"""A submission must outlast an outage of the ingest service."""


def configuration(name: str, options: Options) -> dict[str, str]:
    """The settings with which a topic is created."""
    feed = name.startswith("feed.")
    keep = round(3_600_000 * max(options.retention_hours, LEAST_FEED_HOURS if feed else 0))
    # Kafka cleans only closed segments.
    shared = {
        "segment.ms": max(keep // 4, 1000),
        "segment.bytes": 2**27,
        "max.message.bytes": FEED_BYTES if feed else 2**20 + 12,
    }
    if TOPICS[name].compacted:
        own = {"cleanup.policy": "compact", "min.compaction.lag.ms": keep, "min.cleanable.dirty.ratio": 0.1}
    else:
        own = {"cleanup.policy": "delete", "retention.ms": keep}
    return {key: str(value) for key, value in (shared | own).items()}


def ensure_topics(options: Options, stopping: threading.Event) -> bool:
    """False if told to stop first. Topics that exist are left as they are."""
    while not stopping.is_set():
        try:
            _create(options)
            return True
        except (KafkaError, OSError) as error:
            logger.warning("waiting for the broker", extra={"reason": repr(error)})
            stopping.wait(1)
    return False


def _create(options: Options) -> None:
    admin = KafkaAdminClient(**options.connection(), bootstrap_timeout_ms=3000)
    try:
        existing = set(admin.list_topics())
        wanted = {
            options.topic_prefix + name: {
                "num_partitions": options.partitions if spec.by_site else 1,
                "replication_factor": options.replication or -1,
                "configs": configuration(name, options),
            }
            for name, spec in TOPICS.items()
        }
        missing = {name: spec for name, spec in wanted.items() if name not in existing}
        if missing:
            admin.create_topics(missing, wait_for_metadata=True)
    except TopicAlreadyExistsError:
        _create(options)
    finally:
        admin.close()
