"""What both clients do."""

from collections.abc import Iterator
from typing import Any, Protocol

from cascade_schemas.events import Submission

Content = dict[str, Any]


class UnreachableError(Exception):
    """Nobody answered."""


class Client(Protocol):
    """A way to reach the services from outside."""

    def send(self, feed: str, submission: Submission) -> Content:
        """The receipt, with `facts_version`. Raises `InputError` if the submission is refused."""

    def has_facts(self) -> bool:
        """Whether any submission has been accepted."""

    def manifests(self) -> Iterator[Content | None]:
        """The current manifest and each later one, with None now and then so that the caller can give up."""

    def watch(self, site: str, once: bool) -> Iterator[Content]:
        """The site's current targets, campaigns and schedule, and unless `once` each new version."""
