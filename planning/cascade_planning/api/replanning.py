"""Start from a plan that there is: plan again for new facts, or promise a new order."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from cascade_planning.coordination.pipeline import CasePlan, solve_again
from cascade_planning.coordination.replan import promising
from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.plans.last_plan import LastPlan, last_campaigns, last_plan, plan_of_case
from cascade_planning.io.validation import checked_case
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener
from cascade_schemas.case import Case
from cascade_schemas.promises import Enquiry, Promise


def replan(
    case: Case,
    last: LastPlan | str | Path,
    *,
    time_limit: float | None = None,
    progress: Listener | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
) -> CasePlan:
    """Plan all the levels for new facts, close to `last`: an earlier result, or the folder of one.

    The result's `changes` say how the two differ.
    """
    options = SearchOptions.checked(seed, effort, workers, time_limit)
    case = checked_case(case, "enterprise")
    plan = solve_again(case, last_plan(case, last), last_campaigns(last), options, progress)
    return replace(plan, case=case)


def promise(
    case: Case,
    plan: LastPlan | str | Path,
    site: str,
    material: str,
    quantity: float,
    date: date | str,
    *,
    order: str = "",
) -> Promise:
    """How much of a new order can be there by a date, and when the rest can. It changes nothing.

    `plan` is the plan of `case`, or its folder. Adding the answer's `demand` to the case books it.
    """
    asked = {"site": site, "material": material, "quantity": quantity, "date": date, "order": order}
    enquiry = enquiry_of(asked)
    return promising.promise(*plan_of_case(checked_case(case, "enterprise"), plan), enquiry, SearchOptions())


def enquiry_of(cells: dict[str, object]) -> Enquiry:
    """Raises `InputError` with each cell that is wrong."""
    try:
        return Enquiry.model_validate(cells)
    except ValidationError as error:
        raise InputError(
            [Fault(str(each["loc"][0]), None, "", each["msg"]) for each in error.errors()]
        ) from None
