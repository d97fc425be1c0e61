"""Explain a shortfall."""

import pickle

from cascade_planning.domain.faults import InputError
from cascade_planning.domain.lookup import Lookup
from cascade_planning.solver.race import Budget, race
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.explanations import Explanation

LONGEST_SECONDS = 300


def explain_shortfall(
    case: Case, plan: EnterprisePlan, site: str, material: str, interval: int
) -> Explanation:
    """Why the plan leaves this demand short. Raises `InputError` if it does not."""
    target = next(
        (r for r in plan.shortfalls if (r.site, r.material, r.interval) == (site, material, interval)), None
    )
    if target is None:
        raise InputError.at("the plan", f"{site} is not short of {material} in interval {interval}")
    job = "cascade_planning.explain.causes:find", (case, plan, target)
    standing = race([job], Budget(LONGEST_SECONDS, None, urgent=True), lambda _: None)
    if standing.failures:
        raise RuntimeError(standing.failures[0])
    causes, together = pickle.loads(standing.plans[-1][1]) if standing.plans else ([], False)
    fate = "late" if case.settings.unmet_demand == "backlog" else "lost"
    says = f"{Lookup(case).amount(target.quantity, material)} for {site} is {fate} on {target.due}"
    says += "" if causes else f"; no cause was found in {LONGEST_SECONDS} s"
    place = target.model_dump(include={"site", "material", "interval", "due", "quantity"})
    return Explanation(**place, says=says, causes=tuple(causes), together=together)
