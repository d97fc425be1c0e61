"""The strategies of a replan, which start from the last plan's batches."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascade_planning.enterprise.data.keys import BatchKey, StockKey, TripKey
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.stability import frozen_columns, last_counts
from cascade_planning.enterprise.strategies.improvement import Improvement
from cascade_planning.enterprise.strategies.mrp import requirements_plan
from cascade_planning.enterprise.strategies.neighbourhoods import Centre
from cascade_planning.enterprise.strategies.patch import LotsInUse, PatchColumns, patches, share_of_the_plan
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Limited
from cascade_planning.search.context import SearchContext
from cascade_planning.search.diving import dive, dive_upstream
from cascade_planning.search.threads import Threads
from cascade_schemas.case import Case

SMALL_ENOUGH_TO_PROVE = 100
"""Integers."""
SMALL_PATCH = 0.25
"""Of the plan. Larger patches save little time, and their fixed edges cost profit."""
THAW_WORK = 60.0


class KeptService(NamedTuple):
    """The shortfalls that may not grow."""

    short: Mapping[tuple[str, str, int], float]
    """By site, material and interval."""
    exempt: Collection[tuple[str, str, float]]
    """Demand by site, material and penalty."""


class Changes(NamedTuple):
    """Where the facts differ from those of the last plan."""

    intervals: list[int]
    """Empty if only undated facts, such as prices, have changed."""
    products: list[str]
    """Those whose demand has changed, if nothing else has."""
    orders: Sequence[StockKey] = ()
    """Where and when it has."""
    lots: LotsInUse | None = None
    """The last plan's, which are then still there."""
    kept_service: KeptService | None = None


def repair(case: Case, changes: Changes, last: Mapping[BatchKey, int], context: SearchContext) -> None:
    """New flows for the last batches, then new batches near the changes."""
    context.note("adjusting the last plan")
    # Building is not counted as work, so that a kept model and a new one lead to the same plan.
    instance = kept_instance(case)
    if changes.kept_service:
        instance.matrix = _with_service(instance, changes.kept_service)
    search = Search(instance, context)
    last = last_counts(search.instance.data) or last
    provable = search.matrix.integer.sum() <= SMALL_ENOUGH_TO_PROVE
    if not provable and _patched(search, changes, last):
        return
    _first_plans(search, changes, last)
    if search.best is None:
        return
    context.improving()
    if provable and search.branch_and_bound(PARAMS.repair_work).finished:
        return
    if len(search.instance.batches):
        topology = Topology(search.instance, search.best)
        with Threads(context, context.workers) as threads:
            improvement = Improvement(search, topology, threads, _centres(search.instance, topology, changes))
            improvement.round(PARAMS.repair_work * context.effort, drain=True)


def thaw(case: Case, context: SearchContext) -> None:
    """Offer, in place of a plan, the most of the frozen batches that the facts still allow."""
    context.note("finding which frozen batches can stay")
    instance = Search.of(case, context).instance
    columns, matrix = frozen_columns(instance.model, instance.data), instance.matrix
    frozen = np.isin(np.arange(len(matrix.lower)), list(columns.values()))
    lower = np.where(frozen, 0.0, matrix.lower)
    most = replace(matrix, objective=frozen.astype(float), offset=0.0, integer=frozen, lower=lower)
    x = solve_mip(most, context, THAW_WORK).x
    if x is not None:
        kept: dict[BatchKey, int] = {key: round(x[column]) for key, column in columns.items()}
        context.offer(0, None, lambda: kept)


def _with_service(instance: Instance, kept: KeptService) -> Matrix:
    upper, short = instance.matrix.upper.copy(), instance.variables.short
    for key, column in zip(short, instance.columns(short), strict=True):
        if (*key[:2], instance.data.classes[key[:2]][key.penalty_class].penalty) not in kept.exempt:
            upper[column] = min(upper[column], kept.short.get(key[:3], 0.0) + 1e-7)
    return replace(instance.matrix, upper=upper)


def _patched(search: Search, changes: Changes, last: Mapping[BatchKey, int]) -> bool:
    """Answer a few changed orders within their patches. False if that gives no plan."""
    instance, completion, context = search.instance, search.completion, search.context
    found = patches(instance.data, changes.orders) if changes.lots else []
    if changes.lots is None or not found or share_of_the_plan(instance.data, found) > SMALL_PATCH:
        return False
    columns = PatchColumns(instance, changes.lots)
    scopes = [columns.of(patch) for patch in found]
    closed = ~np.any([columns.in_use, *scopes], axis=0)
    narrowed = completion.linearised.fixed(closed, np.zeros(len(closed)))
    start = completion.complete(instance.with_counts(last), context, narrowed)
    if start is None:
        return False
    search.offer(x := start)
    context.improving()
    movable, began = narrowed.upper > narrowed.lower, context.work
    with Threads(context, context.workers) as threads:
        for scope in scopes:
            free = (scope | instance.tax_columns) if completion.exact else scope
            # A dive that is cut short gives nothing, so a low effort only leaves out the later patches.
            limit = PARAMS.repair_work * max(1.0, context.effort) - (context.work - began)
            x = _rebatched(completion.linearised, free & movable, x, threads, limit)
            if context.work - began >= PARAMS.repair_work * context.effort:
                break
    if not np.array_equal(x[completion.counts], start[completion.counts]):
        search.offer(completion.settle(x, context))
    return True


def _rebatched(matrix: Matrix, free: Mask, x: Vector, threads: Threads, limit: float) -> Vector:
    """The best of `x` and two dives over the free columns. One only adds batches, all along the chain."""
    problem = matrix.subproblem(free, x)
    more = replace(problem, lower=np.where(problem.integer, x[free], problem.lower))
    to_beat = problem.value(x[free])
    dived = threads.run(
        [
            lambda meter: dive(Lp(problem, to_beat), problem.integer, Limited(meter, limit), care=limit / 2),
            lambda meter: dive_upstream(Lp(more, to_beat), more, Limited(meter, limit)),
        ]
    )
    found = [np.where(problem.integer, each.round(), each) for each in dived if each is not None]
    better = x.copy()
    better[free] = max([x[free], *found], key=problem.value)
    return better


def _first_plans(search: Search, changes: Changes, last: Mapping[BatchKey, int]) -> None:
    instance, context = search.instance, search.context
    counts = instance.with_counts(last)
    x = None
    if changes.products and instance.data.case.last_shipments:
        x = search.completion.complete(counts, context, _on_the_last_trips(search, changes.products))
    search.offer(search.completion.complete(counts, context) if x is None else x)
    if search.best is None or search.completion.exact:
        search.offer_counts(instance.with_counts(requirements_plan(instance.data, context, last)))


def _on_the_last_trips(search: Search, products: list[str]) -> Matrix:
    """Materials other than the products keep to the trips that they had, so the LP is small."""
    instance, matrix = search.instance, search.completion.linearised
    shipments = instance.data.case.last_shipments
    used = {TripKey(row.origin, row.destination, row.material, row.interval) for row in shipments}
    closed = [key[:4] not in used and key.material not in products for key in instance.variables.sent]
    upper: Vector = matrix.upper.copy()
    upper[instance.columns(instance.variables.sent)[closed]] = 0.0
    return replace(matrix, upper=upper)


def _centres(instance: Instance, topology: Topology, changes: Changes) -> list[Centre]:
    """Goods are made before they are wanted, so the centres reach back from a change by the lead time."""
    data = instance.data
    changed = [t for t in data.grid.intervals if data.timing.reported(t) in changes.intervals]
    centres = []
    for number, material in enumerate(data.materials):
        if material in changes.products or not changes.products:
            back = range(int(topology.lead[number]) + 1)
            intervals = sorted({max(data.grid.first, t - lag) for t in changed for lag in back})
            centres += [(task, t) for task in topology.makers.get(material, ()) for t in intervals]
    return centres
