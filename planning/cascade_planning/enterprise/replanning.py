"""Plan the enterprise again, close to a last plan."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.focus import interval_of, reach_of_facts
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.planner import problem_of, solved
from cascade_planning.enterprise.stability import counts_of_orders
from cascade_planning.enterprise.strategies import repair as repairs
from cascade_planning.enterprise.strategies.auto import auto, auto_from
from cascade_planning.enterprise.strategies.carrying import LastPlan
from cascade_planning.search import workers
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.search.portfolio import run_portfolio
from cascade_planning.solving.outcome import Listener, Outcome, Progress
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import Focus
from cascade_schemas.rows import Demand
from cascade_schemas.topics import CASE_TABLES

KEPT_MODEL = "enterprise repair"


def repair(
    case: Case, before: Case, last: EnterprisePlan, options: SearchOptions, progress: Listener | None
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """A quick answer near `last`, the plan of the case `before`. If there is none, this is `reoptimise`."""
    counts = {} if case.last_orders else _counts(case, last)
    strategy = partial(repairs.repair, case, _changes(before, case, last), counts)
    problem = replace(problem_of(case, strategy, StoppingRule()), affinity=KEPT_MODEL)
    outcome = solved(case, problem, options, progress)
    return (case, outcome) if outcome.plan else reoptimise(case, options, progress)


def repair_keeping_service(
    before: Case, promised: Sequence[Demand], last: EnterprisePlan, options: SearchOptions
) -> Outcome[EnterprisePlan]:
    """Format 1: a repair for more demand, which comes before money but takes nothing from what there is."""
    # With a penalty that its place has already, a row adds no variable to the model.
    usual = {(row.site, row.material): row.penalty for row in before.demand}
    rows = [row.model_copy(update={"penalty": usual.get((row.site, row.material), 0.0)}) for row in promised]
    case = before.model_copy(update={"demand": (*before.demand, *rows)})
    short = {(row.site, row.material, row.interval): row.quantity for row in last.shortfalls}
    kept = repairs.KeptService(short, rows, max(row.penalty for row in promised))
    changes = _changes(before, case, last)._replace(kept_service=kept)
    strategy = partial(repairs.repair, case, changes, _counts(case, last))
    return solved(
        case, replace(problem_of(case, strategy, StoppingRule()), affinity=KEPT_MODEL), options, None
    )


def widen(
    case: Case, last: EnterprisePlan, foci: Sequence[Focus], options: SearchOptions, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    """Format 1: a longer search round the changes that `last`, the case's plan, is a repair for."""
    strategy = partial(repairs.widen, case, foci, LastPlan.of(last))
    problem = replace(problem_of(case, strategy, PARAMS.settling), affinity=KEPT_MODEL)
    return solved(case, problem, options, progress)


def prepare_repair(case: Case) -> None:
    """Have the model of this case built in the background, for a repair to find."""
    workers.prepare(KEPT_MODEL, partial(kept_instance, case))


def reoptimise(
    case: Case, options: SearchOptions, progress: Listener | None
) -> tuple[Case, Outcome[EnterprisePlan]]:
    """A full search. Also the case as planned, with fewer frozen batches if the facts rule some out."""
    outcome = solved(case, problem_of(case, partial(auto, case), PARAMS.brief), options, progress)
    if outcome.summary.status != "infeasible" or not (case.settings.frozen_days and case.last_production):
        return case, outcome
    doing = Progress("enterprise", "", "finding which frozen batches can stay")
    run = run_portfolio(
        [partial(repairs.thaw, case)],
        options,
        StoppingRule(),
        lambda _: progress(doing) if progress else None,
    )
    if not run.standing.plans:
        return case, outcome
    thawed, warnings = _thawed(case, pickle.loads(run.standing.plans[-1][1]))
    problem = problem_of(thawed, partial(auto, thawed), PARAMS.brief)
    problem = replace(problem, summary=problem.summary.model_copy(update={"warnings": warnings}))
    return thawed, solved(thawed, problem, options, progress)


def refit(
    case: Case, last: EnterprisePlan, options: SearchOptions, progress: Listener | None
) -> Outcome[EnterprisePlan]:
    """A plan that keeps to the case's `line_limits`, searched for from the batches of `last`."""
    problem = problem_of(case, partial(auto_from, case, _counts(case, last)), PARAMS.refit)
    return solved(case, problem, options, progress)


def _counts(case: Case, plan: EnterprisePlan) -> dict[BatchKey, int]:
    if case.settings.dated:
        return counts_of_orders(Network(case), plan.orders)
    return {BatchKey(row.site, row.line, row.task, row.interval): row.batches for row in plan.production}


def _thawed(case: Case, kept: Mapping[BatchKey, int]) -> tuple[Case, tuple[str, ...]]:
    rows, warnings = [], []
    for row in case.last_production:
        count = kept.get(BatchKey(row.site, row.line, row.task, row.interval), row.batches)
        rows.append(row.model_copy(update={"batches": count}))
        if count < row.batches:
            lost = f"{row.batches - count} frozen batches of {row.task} on {row.line} at {row.site}"
            warnings.append(f"{lost} can no longer be made")
    return case.model_copy(update={"last_production": tuple(rows)}), tuple(warnings)


def _changes(before: Case, case: Case, last: EnterprisePlan) -> repairs.Changes:
    grid = TimeGrid(case.settings)
    tables = [table for table in CASE_TABLES if getattr(before, table) != getattr(case, table)]
    rows = [
        row
        for table in tables
        if table != "settings"
        for row in {*getattr(before, table)} ^ {*getattr(case, table)}
    ]
    intervals = sorted({interval_of(grid, getattr(row, row.DATE)) for row in rows if row.DATE})
    products = sorted({row.material for row in rows}) if tables == ["demand"] else []
    if case.settings.dated:
        # Its tables come from its orders, and do not say where the model had its lots.
        return repairs.Changes(intervals, products)
    return repairs.Changes(intervals, products, reach_of_facts(before, case).foci, LastPlan.of(last))
