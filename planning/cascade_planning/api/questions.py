"""What follows from an enterprise plan. These check the case and the plan, and that the two fit."""

from cascade_planning.coordination.targets import disaggregate as targets
from cascade_planning.explain import shortfalls, trace
from cascade_planning.io.cases.formats import case_for
from cascade_planning.io.validation import checked_case, checked_plan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.explanations import Explanation, Step
from cascade_schemas.targets import SiteTargets


def disaggregate(case: Case, plan: EnterprisePlan) -> dict[str, SiteTargets]:
    """Targets for every own site, over the whole horizon."""
    return targets.disaggregate(*_checked(case, plan))


def explain_shortfall(
    case: Case, plan: EnterprisePlan, site: str, material: str, interval: int
) -> Explanation:
    """Why the plan leaves this demand short. Raises `InputError` if it does not."""
    return shortfalls.explain_shortfall(*_checked(case, plan), site, material, interval)


def trace_delivery(case: Case, plan: EnterprisePlan, site: str, material: str, interval: int) -> Step:
    """What reaches that demand in that interval. Raises `InputError` if nothing does."""
    return trace.trace_delivery(*_checked(case, plan), site, material, interval)


def _checked(case: Case, plan: EnterprisePlan) -> tuple[Case, EnterprisePlan]:
    case = checked_case(case, "enterprise")
    plan = checked_plan(case, plan)
    return case_for(case, plan), plan
