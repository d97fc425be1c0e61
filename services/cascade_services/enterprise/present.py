"""The case that a replan starts from."""

from collections.abc import Mapping

from cascade_planning.api.internal.coordination import at_present, still_true
from cascade_planning.api.internal.tables import require_sound
from cascade_schemas.actuals import Actuals, Journal
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.events import EnterprisePlanned


def comparable(facts: Case, last: EnterprisePlanned | None) -> EnterprisePlanned | None:
    """A plan on another calendar says nothing about this one."""
    calendars = {
        (case.settings.start, case.settings.interval) for case in (facts, last.case if last else facts)
    }
    return last if len(calendars) == 1 else None


def case_to_plan(
    facts: Case, actuals: Actuals, last: EnterprisePlanned | None, campaigns: Mapping[str, CampaignPlan]
) -> tuple[Case, Journal]:
    require_sound(facts.model_copy(update={"demand": ()}), "enterprise")
    history = (last.journal, last.plan, campaigns) if last else (Journal(), None, {})
    case, journal = at_present(facts, actuals, *history)
    return case.model_copy(update={"line_limits": still_true(last.case, case) if last else ()}), journal
