"""What the sites' feedback asks of the plan in force."""

from cascade_planning.api.internal.coordination import limits
from cascade_schemas.case import Case
from cascade_schemas.events import EnterprisePlanned, Feedback, HandedOver
from cascade_services.log.wire import Latest


def case_asked_for(latest: Latest, plan: EnterprisePlanned) -> Case | None:
    """The plan's case with tighter limits, once every site has answered and too much is late."""
    handed = latest.get(HandedOver)
    if not handed or handed.version != plan.version or plan.round >= plan.case.settings.feedback_rounds:
        return None
    answers = [
        a
        for site, version in handed.targets.items()
        if (a := latest.get(Feedback, site)) and a.version >= version
    ]
    totals = {name: sum(answer.on_time.get(name, 0) for answer in answers) for name in limits.ON_TIME}
    if len(answers) < len(handed.targets) or limits.on_time(totals) >= limits.GOOD_ENOUGH:
        return None
    return limits.tightened(plan.case, *(answer.limits for answer in answers))
