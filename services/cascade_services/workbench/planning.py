"""Plan a scenario by the same policy as the services, from the same plans in force."""

from dataclasses import dataclass, replace

from cascade_planning.api.internal.coordination import (
    FIRST_PLAN_SHARE,
    CasePlan,
    SiteAnswer,
    first_proposal,
    plan_from_proposal,
)
from cascade_planning.api.internal.search import Listener, Outcome, SearchOptions
from cascade_schemas.case import Case
from cascade_schemas.events import CampaignsPlanned, EnterprisePlanned, Scheduled
from cascade_schemas.orders import Order
from cascade_services.base.state import (
    answer_of,
    case_to_plan,
    comparable,
    in_force,
    orders_as_run,
    proposal_of,
    rank,
)
from cascade_services.log.facts import Facts
from cascade_services.log.latest import LatestWithRounds
from cascade_services.workbench.cases import difference


@dataclass(frozen=True)
class LivePlans:
    """The plans in force at one moment."""

    enterprise: EnterprisePlanned | None
    rounds: dict[int, EnterprisePlanned]
    campaigns: dict[str, CampaignsPlanned]
    schedules: dict[str, Scheduled]
    as_run: tuple[Order, ...] | None

    @classmethod
    def of(cls, latest: LatestWithRounds) -> "LivePlans":
        """A copy that later events leave alone."""
        plan, as_run = latest.get(EnterprisePlanned), orders_as_run(latest)
        return cls(plan, latest.rounds(), latest.all(CampaignsPlanned), latest.all(Scheduled), as_run)

    def answers(self, facts_version: int | None) -> dict[str, SiteAnswer]:
        """Each site's campaigns, with their schedule if it has come."""
        answers = {}
        for site, event in self.campaigns.items():
            answers[site] = answer_of(event, facts_version)
            scheduled = self.schedules.get(site)
            if scheduled and rank(scheduled) == rank(event):
                answers[site] = replace(
                    answers[site], schedule=Outcome(scheduled.summary, scheduled.schedule)
                )
        return answers


def plan_scenario(
    scenario: Case,
    facts: Facts,
    live: LivePlans,
    options: SearchOptions,
    repair_effort: float,
    progress: Listener,
) -> CasePlan:
    """The plan that the services would settle on if the scenario were made live."""
    last = comparable(scenario, live.enterprise)
    if last and last.facts_version == facts.version and not difference(facts.case(), scenario):
        # Making it live would change nothing, so it ends where the live negotiation does.
        earlier = {version: proposal_of(event) for version, event in live.rounds.items()}
        return plan_from_proposal(proposal_of(last), options, progress, live.answers(facts.version), earlier)
    campaigns = {site: event.plan for site, event in live.campaigns.items()}
    running = in_force(live.enterprise, campaigns, live.as_run) if live.enterprise else None
    case = case_to_plan(scenario, facts.actuals(), live.enterprise, running).case
    before = proposal_of(last) if last else None
    first = first_proposal(case, before, options.within(FIRST_PLAN_SHARE), progress, repair_effort)
    return plan_from_proposal(first, options, progress, live.answers(None))
