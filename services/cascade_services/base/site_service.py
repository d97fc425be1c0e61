"""What the campaign planner and the scheduler share: answer each site's newest input, once."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Generic, Literal, TypeVar

from cascade_planning.api.internal.search import Listener, Outcome, SearchOptions
from cascade_schemas import topics
from cascade_schemas.base import Tables
from cascade_schemas.events import Feedback, SiteEvent
from cascade_schemas.summary import Summary
from cascade_services.base.service import Service, Task
from cascade_services.base.state import derived_from, feedback_key, rank
from cascade_services.config.logging import logger
from cascade_services.log.wire import Message

Input = TypeVar("Input", bound=SiteEvent)
Plan = TypeVar("Plan", bound=Tables)
RETRIES = 2


class SiteService(Service, Generic[Input]):
    """A service that plans one level of one site at a time."""

    level: Literal["campaigns", "schedule"]
    given: type[Input]
    """The kind of event that it answers."""

    def job(self, given: Input) -> Callable[[Listener], list[Message]]:
        """The work of answering, with all that it needs of the state."""
        raise NotImplementedError

    def due(self, now: float) -> Iterator[Task]:
        """The stalest site first. A solve is never dropped for newer input, or none might end."""
        inputs = self.latest.all(self.given)
        answered = {site: rank(self.latest.get(Feedback, feedback_key(site, self.level))) for site in inputs}
        for site in sorted(inputs, key=lambda site: answered[site]):
            given = inputs[site]
            if rank(given) > answered[site]:
                failed = partial(self.failure, given)
                yield Task(f"planning the {self.level}", self.job(given), failed, site, given.updates)

    def patiently(self, solve: Callable[[SearchOptions], Outcome[Plan]]) -> Outcome[Plan]:
        """A search that finds no plan in time is tried again, with twice as long."""
        for retry in range(RETRIES + 1):
            outcome = solve(self.search(self.options.site_seconds * 2**retry))
            if outcome.summary.status != "no_plan" or not outcome.summary.work.get("cut_short"):
                break
        return outcome

    def origin(self, given: SiteEvent) -> dict[str, Any]:
        """The fields of an answer to `given`."""
        return derived_from(given) | {"site": given.site, "revision": given.revision}

    def feedback(self, given: SiteEvent, **findings: Any) -> list[Message]:
        """The messages that tell the enterprise what the site has found."""
        event = Feedback(level=self.level, **self.origin(given), **findings)
        return self.send(topics.FEEDBACK, event, feedback_key(given.site, self.level))

    def failure(self, given: SiteEvent, why: str | Summary, **findings: Any) -> list[Message]:
        """Feedback that says why there is no plan."""
        if isinstance(why, Summary):
            why = "; ".join(why.conflict or why.warnings or ["no plan was found in time"])
        logger.warning(
            f"no {self.level}", extra={"updates": given.updates, "site": given.site, "reason": why}
        )
        return self.feedback(given, failure=why, **findings)
