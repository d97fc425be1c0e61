"""The enterprise's answer to seeded changes: its time, its gain over carrying on, and what else it moves."""

import argparse
import resource
import statistics
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path
from random import Random

from replan_changes import KINDS, Change, Maker, changes, family

from cascade_planning import api
from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.enterprise_steps import (
    Proposal,
    first_proposal,
    prepare_for_new_facts,
    revise,
)
from cascade_planning.coordination.policy import Reoptimise
from cascade_planning.coordination.replan.changes import batch_counts
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.amending.deliveries import beyond, by_name, deliveries_by_name
from cascade_planning.enterprise.dating.execution import execute
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.replanning import KEPT_MODEL
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies.carrying import LastPlan
from cascade_planning.enterprise.strategies.patching import Patcher
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.io.plans.last_plan import last_plan
from cascade_planning.milp.lp import Lp
from cascade_planning.search.context import SearchContext
from cascade_planning.search.options import SearchOptions, StoppingRule
from cascade_planning.search.portfolio import run_portfolio
from cascade_planning.search.threads import Threads
from cascade_schemas.case import Case
from cascade_schemas.negotiation import Negotiation
from cascade_schemas.orders import Order

FRESH_SECONDS = 60
COLUMNS = (
    "change",
    "first, s",
    "settled, s",
    "carry on",
    "first",
    "settled",
    "LP",
    "fresh",
    "counts",
    "unreached",
)


class Relaxation:
    """The LP of a case, solved from the last basis where the model is the same."""

    def __init__(self) -> None:
        self.model = self.lp = None

    def value(self, case: Case) -> float:
        instance = kept_instance(case)
        if instance.model is not self.model:
            self.model, self.lp = instance.model, Lp(instance.matrix)
            return self.lp.solve_cold(SearchContext()).value
        self.lp.rebind(instance.matrix)
        return self.lp.solve(SearchContext()).value


def worth(proposal: Proposal) -> float:
    """The objective before change penalties."""
    summary = proposal.outcome.summary
    return summary.objective + summary.figures.get("change_penalty", 0.0)


def carrying_on(change: Change, last: Proposal) -> float | None:
    """The objective of the last plan under the new facts, less what can no longer be done."""
    if change.extra_penalty:
        return worth(last) - change.extra_penalty
    case = change.case.model_copy(update=kept_to(change.case, last.plan))
    if case.settings.dated:
        plan = plan_of_orders(case, execute(case, within_demand(case, last.plan.orders)))
    else:
        search = Search(kept_instance(case), SearchContext())
        patcher = Patcher(search, Threads(search.context, 1))
        if patcher.carry_on(LastPlan.of(last.plan)) is None:
            return None
        plan = plan_from(search.instance, patcher.best)
    report = audit_enterprise(change.case, plan)
    return report.objective if report.passed else None


def within_demand(case: Case, orders: tuple[Order, ...]) -> list[Order]:
    """Customers take no more than they have ordered."""
    grid = TimeGrid(case.settings)
    lines, kept = by_name(grid, demand_lines(case)), {}
    for name, deliveries in deliveries_by_name(grid, orders).items():
        kept |= dict(beyond(deliveries, lines[name].quantity if name in lines else 0.0))
    resized = (
        order.model_copy(update={"quantity": kept[order]}) if order in kept else order for order in orders
    )
    return [order for order in resized if order.quantity or order.kind == "make"]


def answered(case: Case, last: Proposal, settle: bool) -> tuple[Proposal, float, Proposal | None, float]:
    """The first plan and the settled one, each with the seconds since the change."""
    began = time.monotonic()
    first = first_proposal(case.model_copy(update=kept_to(case, last.plan)), last, SearchOptions(), None)
    soon, settled = time.monotonic() - began, first
    if first.negotiation.provisional:
        if not settle:
            return first, soon, None, 0.0
        step = Reoptimise(Negotiation())
        settled = revise(step, first, lambda _: None, SearchOptions(), None).proposal or first
    return first, soon, settled, time.monotonic() - began


def moved(change: Change, last: Proposal, new: Proposal) -> tuple[int, float]:
    """The batch counts that changed, and their share among those of the families that are not reached."""
    before, after = batch_counts(last.plan), batch_counts(new.plan)
    differ = {key for key in before | after if before[key] != after[key]}
    reached = family(change.case, change.materials) if change.materials else None
    others = {key for key in before if reached is not None and key[2] not in reached}
    return len(differ), sum(reached is not None and key[2] not in reached for key in differ) / max(
        1, len(others)
    )


def each_change(last: Proposal, options: argparse.Namespace) -> None:
    """Each figure is the change in the objective. For the LP it is the change in the LP's."""
    relaxation, seconds, gains = Relaxation(), [], []
    bound = relaxation.value(last.case) if options.lp else 0.0
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    stream = changes(last.case, last.plan, options.seed, tuple(options.kind or KINDS))
    for number, change in enumerate(islice(stream, options.changes)):
        prepare_for_new_facts(last)
        wait_for_the_model(last)
        first, soon, settled, later = answered(change.case, last, options.settle)
        is_known = change.extra_penalty or options.carry_on
        carried = carrying_on(change, last) if is_known else None
        lp = worth(last) + relaxation.value(change.case) - bound if options.lp else None
        fresh = None
        if number < options.fresh:
            fresh = api.plan_enterprise(change.case, time_limit=FRESH_SECONDS).summary.objective
        figures = carried, worth(first), settled and worth(settled), lp, fresh
        counts, unreached = moved(change, last, settled or first)
        cells = [change.kind, f"{soon:.1f}", f"{later:.1f}" if settled else ""]
        cells += ["" if each is None else f"{each - worth(last):+,.0f}" for each in figures]
        print(f"| {' | '.join([*cells, str(counts), f'{unreached:.2%}'])} |", flush=True)
        seconds.append(soon)
        if change.kind == "rise" and lp:
            gains.append([each - carried for each in (worth(first), worth(settled or first), lp)])
    print(f"first plan: median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s")
    if gains:
        first, settled, lp = map(sum, zip(*gains, strict=True))
        print(
            f"of the LP's gain on {len(gains)} rises: first {first / lp:.0%}, in the end {settled / lp:.0%}"
        )


def wait_for_the_model(last: Proposal) -> None:
    """The services build it between updates. A job of the same worker ends only after that has."""
    if not last.case.settings.dated:
        run_portfolio([SearchContext.flush], SearchOptions(), StoppingRule(), affinity=KEPT_MODEL)


def in_a_row(last: Proposal, options: argparse.Namespace) -> None:
    """Each change builds on the one before, and only first plans are made."""
    random, case = Random(options.seed), last.case
    for count in range(1, options.in_a_row + 1):
        kind = random.choice(options.kind or ("rise", "rise", "rise", "new", "moved", "fall"))
        case = Maker(case, last.plan, random).change(kind).case
        last = answered(case, last, settle=False)[0]
        if count % max(1, options.in_a_row // 4) == 0:
            print(
                f"after {count}: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB", flush=True
            )
    fresh = api.plan_enterprise(case, time_limit=FRESH_SECONDS).summary.objective
    print(f"against a fresh solve: {audit_enterprise(case, last.plan).objective / fresh - 1:+.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--plan", type=Path, help="a folder with its plan; default: plan it for 60 s")
    parser.add_argument("--format", type=int, choices=(1, 2), help="default: the case's")
    parser.add_argument("--changes", type=int, default=36)
    parser.add_argument("--kind", action="append", choices=sorted(set(KINDS)))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--carry-on", action="store_true", help="also carry on through every kind of change")
    parser.add_argument("--settle", action="store_true", help="go on from each provisional plan")
    parser.add_argument("--lp", action="store_true", help="also solve each change's LP")
    parser.add_argument("--fresh", type=int, default=0, metavar="N", help="also plan N changes from nothing")
    parser.add_argument("--in-a-row", type=int, metavar="N", help="instead, replan so often in a row")
    options = parser.parse_args()
    case = api.read_case(options.case)
    settings = case.settings.model_copy(
        update={"format_version": options.format or case.settings.format_version}
    )
    case = case.model_copy(update={"settings": settings})
    last = last_plan(case, options.plan or api.plan_enterprise(case, time_limit=FRESH_SECONDS))
    (in_a_row if options.in_a_row else each_change)(replace(last, case=case), options)


if __name__ == "__main__":
    main()
