"""What the services count."""

from collections import Counter as Tally
from collections.abc import Iterable

from prometheus_client import Counter

from cascade_services.wire import Message

WRITTEN = Counter("cascade_messages_written", "Messages written to the log.", ["service", "topic"])


def count_written(service: str, messages: Iterable[Message]) -> None:
    for topic, count in Tally(message.topic for message in messages).items():
        WRITTEN.labels(service, topic).inc(count)
