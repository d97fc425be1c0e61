"""Events as the state that the coordination policy works on."""

from collections.abc import Mapping
from typing import Any

from cascade_planning.api.internal.coordination import (
    InForce,
    Present,
    Proposal,
    SiteAnswer,
    Subproblem,
    at_present,
    from_journal,
)
from cascade_planning.api.internal.search import Outcome
from cascade_planning.api.internal.tables import require_sound
from cascade_schemas.actuals import Actuals
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.events import (
    CampaignsPlanned,
    EnterprisePlanned,
    Feedback,
    OrdersIssued,
    SiteEvent,
    TargetsIssued,
    Versioned,
)
from cascade_schemas.negotiation import Negotiation
from cascade_schemas.orders import Order
from cascade_services.log.latest import Latest
from cascade_services.log.wire import SUFFIX

LEVELS = ("campaigns", "schedule")


def proposal_of(event: EnterprisePlanned) -> Proposal:
    """A plan with no record of its negotiation is final."""
    negotiation = event.negotiation or Negotiation(stage="final", rounds=event.round)
    return Proposal(event.version, event.case, Outcome(event.summary, event.plan), negotiation)


def subproblem_of(event: TargetsIssued | CampaignsPlanned) -> Subproblem:
    """What the site is asked, or was."""
    in_force = event.kept_to if isinstance(event, CampaignsPlanned) else ()
    return Subproblem(event.site, event.case, event.targets, event.producing_sites or 0, in_force)


def answer_of(event: CampaignsPlanned, facts_version: int | None = None) -> SiteAnswer:
    """The site's campaigns, as they stand to a negotiation of the facts of this version."""
    campaigns = Outcome(event.summary, event.plan)
    return SiteAnswer(subproblem_of(event), campaigns, same_facts=event.facts_version == facts_version)


def comparable(facts: Case, last: EnterprisePlanned | None) -> EnterprisePlanned | None:
    """The last plan, unless it is on another calendar or in a later format, and so cannot be repaired."""
    if last is None:
        return None
    old, new = last.case.settings, facts.settings
    same_calendar = (old.start, old.interval) == (new.start, new.interval)
    return last if same_calendar and old.format_version <= new.format_version else None


def orders_as_run(latest: Latest) -> tuple[Order, ...] | None:
    """Those of the newest enterprise plan, once its sites have answered. None in format 1."""
    plan, issued = latest.get(EnterprisePlanned), latest.get(OrdersIssued)
    return issued.orders if plan and issued and issued.version == plan.version else None


def in_force(
    last: EnterprisePlanned, campaigns: Mapping[str, CampaignPlan], as_run: tuple[Order, ...] | None
) -> InForce:
    """The plan as the sites run it."""
    plan = last.plan if as_run is None else last.plan.model_copy(update={"orders": as_run})
    return InForce(last.case, plan, campaigns)


def case_to_plan(
    facts: Case, actuals: Actuals, last: EnterprisePlanned | None, running: InForce | None
) -> Present:
    """The facts, moved on to the present. Raises `InputError` if those of two feeds clash."""
    require_sound(facts.model_copy(update={"demand": ()}), "enterprise")
    ledger = (last.ledger or from_journal(facts, last.case, last.journal)) if last else None
    present = at_present(facts, actuals, ledger, running)
    require_sound(present.case, "enterprise")
    return present


def feedback_key(site: str, level: str) -> str:
    """The two levels' feedback has different keys, in the one partition of its site."""
    return site if level == "campaigns" else f"{site}{SUFFIX}{level}"


def site_feedback(latest: Latest, site: str, targets_version: int) -> dict[str, Feedback]:
    """What the site has said of these targets so far, by level."""
    answers = {level: latest.get(Feedback, feedback_key(site, level)) for level in LEVELS}
    return {
        level: answer for level, answer in answers.items() if answer and answer.version >= targets_version
    }


def has_answered(feedback: Mapping[str, Feedback]) -> bool:
    """Whether a site has said all that it will: at both levels, or why it has no plan."""
    if any(answer.failure for answer in feedback.values()):
        return True
    return len(feedback) == len(LEVELS) and rank(feedback["campaigns"]) == rank(feedback["schedule"])


def rank(event: SiteEvent | None) -> tuple[int, int]:
    """Of two events of one site, the later has the higher rank."""
    return (event.version, event.revision) if event else (0, 0)


def derived_from(event: Versioned) -> dict[str, Any]:
    """The fields of an event that answers this one."""
    return {
        "version": event.version,
        "facts_version": event.facts_version,
        "updates": event.updates,
        "parent_version": event.version,
    }
