"""What a runtime gives a service."""

from collections.abc import Sequence
from typing import Protocol

from cascade_services.log.wire import Message, Record


class LogError(Exception):
    """The log cannot be reached, or another worker has taken over. Start again from an empty state."""


class Session(Protocol):
    """One worker's view of the log, used from one thread."""

    def poll(self, seconds: float) -> list[Record]:
        """The next committed records of the topics followed, from their beginning."""

    def mark(self) -> None:
        """Note where the topics end now."""

    def behind(self) -> bool:
        """Whether anything before the mark is still unread."""

    def partition(self, topic: str, key: str | None) -> int:
        """The partition that a key belongs to."""

    def claim(self, writer: str) -> None:
        """From now on, nobody who wrote under this name before can write."""

    def write(self, writer: str, messages: Sequence[Message]) -> None:
        """Durably, and all or none."""

    def close(self) -> None:
        """Let go of its connections."""


class Log(Protocol):
    """Topics of keyed messages: Kafka, or the embedded file."""

    def open(self, follows: Sequence[str]) -> Session:
        """A session that reads these topics from their beginning."""

    def send(self, message: Message) -> None:
        """One message, durably, from any thread."""

    def lag(self, service: str, topics: Sequence[str]) -> dict[str, int]:
        """How many messages of each topic the service's workers have not yet acknowledged."""
