"""Run each policy against the same company, and gather the figures."""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from cascade_planning.coordination.enterprise_steps import Proposal, first_proposal
from cascade_planning.coordination.replan.state import at_present
from cascade_planning.domain.faults import InputError
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.search.options import SearchOptions
from cascade_planning.simulation.company.company import Company
from cascade_planning.simulation.company.luck import NOISE, Luck
from cascade_planning.simulation.policies import Cascade, Foresight, Planner, Textbook
from cascade_planning.simulation.safety import sized_stocks, with_buffers
from cascade_planning.simulation.sourcing import Sourcing
from cascade_planning.solving.outcome import Listener, Progress
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Demand, Downtime
from cascade_schemas.simulation import Policy, Simulation, Step

NEAR_TERM = timedelta(days=28)


@dataclass(frozen=True)
class Trial:
    """What is to be simulated."""

    days: float
    every: float
    seed: int
    history: Sequence[Demand] = ()


def simulated(
    case: Case, trial: Trial, policies: Sequence[Policy], options: SearchOptions, progress: Listener | None
) -> Simulation:
    """The case must be of format 2. Its horizon is made to roll if the simulation would outlast it."""
    began, times = time.monotonic(), _times(case, trial)
    grid, tell = TimeGrid(case.settings), progress or (lambda _: None)
    rolling = case.settings.rolling or grid.hour(times[-1]) > grid.edges[-1]
    case = _with_settings(case, assume_as_planned=False, follow_clock=False, rolling=rolling)
    tell(Progress("simulation", "", "making the first plan"))
    first = _first_plan(case, options, progress)
    sourcing = Sourcing(first.case, first.plan.orders)
    sized = tuple(sized_stocks(first.case, sourcing, trial.every))
    buffered, steps, figures = with_buffers(case, sized), list[Step](), {}
    for policy in policies:
        planners = {
            "cascade": Cascade(options, first if buffered == case else None),
            "mrp": Textbook(sourcing),
        }
        planner = planners.get(policy) or Foresight(options)
        world = _foreseen(case, trial, times[-1]) if policy == "foresight" else buffered
        company = Company(world, trial.seed, times[-1], () if policy == "foresight" else trial.history)
        own, figures[policy] = _run(policy, planner, world, company, times, tell)
        steps += own
    for name, value in _as_first_planned(case, first, times[-1]).items():
        figures[policies[0]][f"first_plan_{name}"] = value
    failures = {policy: each["failed_replans"] for policy, each in figures.items() if each["failed_replans"]}
    return Simulation(
        policy=policies[0],
        figures=figures[policies[0]],
        policies=figures,
        currency=case.settings.currency,
        seed=trial.seed,
        days=trial.days,
        every=trial.every,
        seconds=round(time.monotonic() - began, 1),
        warnings=tuple(f"{count:g} replans of {policy} found no plan" for policy, count in failures.items()),
        steps=tuple(steps),
        purchase_margin_days=buffered.settings.purchase_margin_days,
        safety_stocks=sized,
    )


def _times(case: Case, trial: Trial) -> list[datetime]:
    """Those of the replans, and then the end."""
    grid, hours = TimeGrid(case.settings), [0.0]
    while hours[-1] < 24 * trial.days - 1e-6:
        hours.append(min(24 * trial.days, hours[-1] + 24 * trial.every))
    return [grid.moment(grid.now + hour) for hour in hours]


def _with_settings(case: Case, **changes: Any) -> Case:
    return case.model_copy(update={"settings": case.settings.model_copy(update=changes)})


def _first_plan(case: Case, options: SearchOptions, progress: Listener | None) -> Proposal:
    first = first_proposal(at_present(case, Actuals(), None, None).case, None, options, progress)
    if first.outcome.plan is None:
        why = first.outcome.summary.conflict or ("none was found",)
        raise InputError.at("the case", f"has no plan to start from: {why[0]}")
    return first


def _foreseen(case: Case, trial: Trial, end: datetime) -> Case:
    """The real demand and breakdowns as facts, the mean losses as yields, and suppliers who are on time."""
    settings, grid = case.settings, TimeGrid(case.settings)
    good = (1 - settings.yield_loss) * (1 - settings.batch_failures)
    luck, span = Luck(settings, trial.seed), (round(3600 * grid.now), round(3600 * grid.hour(end)))
    stops = [
        Downtime(site=site, equipment=line, start=grid.moment(start / 3600), hours=length / 3600)
        for site, line in dict.fromkeys((row.site, row.line) for row in case.line_tasks)
        for start, length in luck.breakdowns(site, line, *span)
    ]
    tables = {
        "demand": Company(case, trial.seed, end, trial.history).real_demand(),
        "downtime": (*case.downtime, *stops),
        "line_tasks": tuple(
            row.model_copy(update={"yield_rate": good * row.yield_rate}) for row in case.line_tasks
        ),
        "modes": tuple(
            r.model_copy(update={"yield_rate": r.yield_rate and good * r.yield_rate}) for r in case.modes
        ),
    }
    return _with_settings(case.model_copy(update=tables), **dict.fromkeys(NOISE, 0.0))


def _as_first_planned(case: Case, first: Proposal, end: datetime) -> dict[str, float]:
    """What the company would make of the first plan if nothing went wrong and nothing were replanned."""
    company = Company(_with_settings(case, **dict.fromkeys(NOISE, 0.0)), 0, end)
    company.run(first.plan.orders, first.plan.transfer_prices, end)
    return {name: company.figures()[name] for name in ("profit", "service_level")}


def _run(
    policy: Policy,
    planner: Planner,
    case: Case,
    company: Company,
    times: list[datetime],
    tell: Callable[[Progress], None],
) -> tuple[list[Step], dict[str, float]]:
    steps, news, orders, error = list[Step](), Actuals(), None, 0.0
    for number, (now, until) in enumerate(pairwise(times), start=1):
        tell(Progress("simulation", policy, f"replan {number} of {len(times) - 1}, on {now.date()}"))
        facts = case.model_copy(update={"demand": company.demand()})
        plan = planner.replan(_with_settings(facts, now=now) if number > 1 else facts, news, until)
        changed = 0 if orders is None else _orders_changed(orders, plan.orders, now)
        steps.append(Step(policy=policy, time=now, orders_changed=changed, **company.figures()))
        assert planner.present is not None
        error = max(error, _stock_error(planner.present.case, company, now))
        orders, news = plan.orders, company.run(plan.orders, plan.transfer_prices, until)
    steps.append(Step(policy=policy, time=times[-1], orders_changed=0, **company.figures()))
    return steps, {
        **steps[-1].model_dump(include={"profit", "service_level", "write_offs"}),
        "average_inventory_value": statistics.fmean(step.inventory_value for step in steps),
        "orders_changed_per_replan": statistics.fmean([step.orders_changed for step in steps[1:-1]] or [0]),
        "largest_stock_error": round(error, 6),
        "failed_replans": planner.failures,
    }


def _orders_changed(before: Sequence[Order], after: Sequence[Order], now: datetime) -> int:
    """An order is the same if it is for as much on the same day."""

    def near(orders: Sequence[Order]) -> Counter[tuple[object, ...]]:
        return Counter(
            (
                each.origin,
                each.destination,
                each.material,
                each.line,
                each.start.date(),
                f"{each.quantity:.4g}",
            )
            for each in orders
            if each.kind != "deliver" and now <= each.start < now + NEAR_TERM and each.status != "started"
        )

    return max((near(before) - near(after)).total(), (near(after) - near(before)).total())


def _stock_error(case: Case, company: Company, now: datetime) -> float:
    """How far the ledger, which is sent no counts, is from the goods that are really there."""
    error = defaultdict(float, company.on_hand())
    for row in case.stock:
        error[row.site, row.material] -= row.quantity if (row.arrives or now) <= now else 0.0
    return max(map(abs, error.values()), default=0.0)
