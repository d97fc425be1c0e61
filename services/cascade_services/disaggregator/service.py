"""Hand a plan over to the sites."""

from collections.abc import Iterator
from functools import partial

from cascade_planning.api.internal.coordination import Subproblem, subproblems
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.case import Case
from cascade_schemas.events import EnterprisePlanned, HandedOver, TargetsIssued
from cascade_schemas.targets import SiteTargets
from cascade_services.base.service import Service, Task
from cascade_services.base.state import derived_from, subproblem_of
from cascade_services.log.wire import Message


class Disaggregator(Service):
    """An enterprise plan in, targets out to the sites that must plan again."""

    name = "disaggregator"
    follows = (topics.ENTERPRISE, topics.TARGETS)
    consumes = (topics.ENTERPRISE,)

    def due(self, now: float) -> Iterator[Task]:
        """The newest plan, if it has not been handed over."""
        plan, done = self.latest.get(EnterprisePlanned), self.latest.get(HandedOver)
        if plan and (not done or done.version < plan.version):
            run = partial(self._hand_over, plan, self.latest.all(TargetsIssued))
            yield Task("handing over", run, updates=plan.updates)

    def _hand_over(
        self, plan: EnterprisePlanned, issued: dict[str, TargetsIssued], _: Listener
    ) -> list[Message]:
        problems = subproblems(plan.case, plan.plan)
        messages, versions = [], {}
        for site, problem in problems.items():
            last = issued.get(site)
            if last and not problem.needs_answer(
                subproblem_of(last), last.facts_version == plan.facts_version
            ):
                versions[site] = last.version
            else:
                versions[site] = plan.version
                messages += self._issue(problem, plan)
        for site, last in issued.items():
            if site not in problems and last.targets != SiteTargets():
                # A site that has left the case is told that it has nothing more to do.
                nothing = Subproblem(site, Case(settings=plan.case.settings), SiteTargets(), 0)
                messages += self._issue(nothing, plan)
        done = HandedOver(
            summary=plan.summary,
            changes=plan.changes,
            deliveries=plan.deliveries,
            standing=plan.standing,
            targets=versions,
            **derived_from(plan),
        )
        return messages + self.send(topics.ENTERPRISE, done)

    def _issue(self, problem: Subproblem, plan: EnterprisePlanned) -> list[Message]:
        event = TargetsIssued(
            site=problem.site,
            targets=problem.targets,
            case=problem.case,
            producing_sites=problem.producing_sites,
            **derived_from(plan),
        )
        return self.send(topics.TARGETS, event, problem.site)
