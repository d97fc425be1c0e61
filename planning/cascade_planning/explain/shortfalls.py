"""Explain a shortfall."""

import pickle
from functools import partial

from cascade_planning.domain.faults import InputError
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.explain.causes import find_causes
from cascade_planning.explain.question import Question, missed
from cascade_planning.explain.words import counted
from cascade_planning.milp.work import Tally
from cascade_planning.search.context import SearchContext
from cascade_planning.search.options import Deadline, SearchOptions, StoppingRule
from cascade_planning.search.portfolio import run_portfolio
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall
from cascade_schemas.explanations import Cause, Explanation

LONGEST_SECONDS = 300


def explain_shortfall(
    case: Case, plan: EnterprisePlan, site: str, material: str, interval: int
) -> Explanation:
    """Why the plan leaves this demand short. Raises `InputError` if it does not."""
    rows = {row.interval: row for row in plan.shortfalls if (row.site, row.material) == (site, material)}
    target = rows.get(interval)
    if target and not missed(target):
        # The row holds only the penalty of what was owed as the interval began.
        target = rows.get(interval - 1, target)
    if target is None:
        raise InputError.at("the plan", f"{site} is not short of {material} in interval {interval}")
    options = SearchOptions(deadline=Deadline(LONGEST_SECONDS))
    run = run_portfolio([partial(_find, case, plan, target)], options, StoppingRule())
    if run.failures:
        raise RuntimeError(run.failures[0])
    unfinished = Cause(
        kind="not_known", says=f"the cause is not known: none was found in {LONGEST_SECONDS} s"
    )
    causes, together = (
        pickle.loads(run.standing.plans[-1][1]) if run.standing.plans else ([unfinished], False)
    )
    fate = "late" if case.settings.unmet_demand == "backlog" else "lost"
    says = f"{Lookup(case).amount(missed(target), material)} for {site} is {fate} on {target.due}"
    says = _dated_words(case, target) if case.settings.dated else says
    place = target.model_dump(include={"site", "material", "due"}) | {"interval": interval}
    return Explanation(**place, quantity=missed(target), says=says, causes=tuple(causes), together=together)


def _dated_words(case: Case, target: Shortfall) -> str:
    amount = f"{Lookup(case).amount(missed(target), target.material)} for {target.site}"
    if case.settings.unmet_demand != "backlog":
        return f"{amount}, first due on {target.due}, is lost"
    grid = TimeGrid(case.settings)
    never_arrives = target.quantity and target.days_late >= (grid.last_day(grid.count) - target.due).days
    if target.late < missed(target) or never_arrives:
        last_day = grid.last_day(grid.count if never_arrives else target.interval)
        return f"{amount}, first due on {target.due}, is still owed on {last_day}"
    return f"{amount}, first due on {target.due}, is late by {counted(round(target.days_late, 2), 'day')}"


def _find(case: Case, plan: EnterprisePlan, target: Shortfall, context: SearchContext) -> None:
    """A strategy that offers, in place of a plan, the causes and whether they count only together."""
    context.offer(0, None, partial(find_causes, Question(case, plan, target), Tally(context.stopped)))
