"""What the campaign planner and the scheduler share: answer each site's newest input, once."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Generic, Literal, TypeVar

from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.events import Feedback, SiteEvent
from cascade_schemas.summary import Summary
from cascade_services.base.service import Service, Task
from cascade_services.config.logging import logger
from cascade_services.log.wire import SUFFIX, Message

Input = TypeVar("Input", bound=SiteEvent)


def feedback_key(site: str, level: str) -> str:
    return site if level == "campaigns" else f"{site}{SUFFIX}{level}"


def rank(event: SiteEvent | None) -> tuple[int, int]:
    return (event.version, event.revision) if event else (0, 0)


class SiteService(Service, Generic[Input]):
    level: Literal["campaigns", "schedule"]

    def inputs(self) -> Mapping[str, Input]:
        raise NotImplementedError

    def job(self, given: Input) -> Callable[[Listener], list[Message]]:
        raise NotImplementedError

    def due(self, now: float) -> Iterator[Task]:
        """The stalest site first. A solve is never dropped for newer input, or none might end."""
        answers = {site: self.latest.get(Feedback, feedback_key(site, self.level)) for site in self.inputs()}
        done = {site: rank(answer) for site, answer in answers.items()}
        for site, given in sorted(self.inputs().items(), key=lambda pair: done[pair[0]]):
            if rank(given) > done[site]:
                failed = partial(self.failure, given)
                yield Task(f"planning the {self.level}", self.job(given), failed, site, given.updates)

    def origin(self, given: SiteEvent) -> dict[str, Any]:
        fields = {
            name: getattr(given, name) for name in ("site", "version", "revision", "facts_version", "updates")
        }
        return fields | {"parent_version": given.version}

    def feedback(self, given: SiteEvent, **findings: Any) -> list[Message]:
        event = Feedback(level=self.level, **self.origin(given), **findings)
        return self.send(topics.FEEDBACK, event, feedback_key(given.site, self.level))

    def failure(self, given: SiteEvent, why: str | Summary) -> list[Message]:
        reason = (
            why
            if isinstance(why, str)
            else "; ".join(why.conflict or why.warnings or ["no plan was found in time"])
        )
        logger.warning(
            f"no {self.level}", extra={"updates": given.updates, "site": given.site, "reason": reason}
        )
        return self.feedback(given, failure=reason)
