"""The strategies of a replan, which start from the last plan's batches."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascade_planning.enterprise.data.keys import BatchKey, TripKey
from cascade_planning.enterprise.focus import interval_of
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.kept import kept_instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.stability import frozen_columns, last_counts
from cascade_planning.enterprise.strategies.carrying import LastPlan
from cascade_planning.enterprise.strategies.improvement import Improvement
from cascade_planning.enterprise.strategies.mrp import requirements_plan
from cascade_planning.enterprise.strategies.neighbourhoods import Centre
from cascade_planning.enterprise.strategies.patch import Patch, patches, share_of_the_plan
from cascade_planning.enterprise.strategies.patching import Patcher
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from cascade_planning.search.threads import Threads
from cascade_schemas.case import Case
from cascade_schemas.negotiation import Focus
from cascade_schemas.rows import Demand

SMALL_ENOUGH_TO_PROVE = 100
"""Integers."""
SMALL_PATCHES = 0.4
"""Of the plan. Larger patches save no time."""
WIDER = 3
"""Intervals at each end of a patch."""
THAW_WORK = 60.0


class KeptService(NamedTuple):
    """The shortfalls that may not grow, and the demand that is to come before money."""

    short: Mapping[tuple[str, str, int], float]
    """By site, material and interval."""
    promised: Sequence[Demand]
    weight: float
    """Of a unit of that demand."""


class Changes(NamedTuple):
    """Where the facts differ from those of the last plan."""

    intervals: list[int]
    """Empty if only undated facts, such as prices, have changed."""
    products: list[str]
    """Those whose demand has changed, if nothing else has."""
    foci: Sequence[Focus] = ()
    last: LastPlan | None = None
    """A format 1 plan to carry on with."""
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
    if not provable and _patched(search, changes):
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


def widen(case: Case, foci: Sequence[Focus], last: LastPlan, context: SearchContext) -> None:
    """After a repair: longer patches, and then neighbourhoods, which may take hours from other products."""
    context.note("searching round the change")
    search = Search(kept_instance(case), context)
    with Threads(context, context.workers) as threads:
        patcher = Patcher(search, threads)
        if patcher.carry_on(last) is None:
            return
        found = patches(search.instance.data, foci)
        for patch in found:
            patcher.rebatch(patch.widened(WIDER), ("add", "drop"))
            patcher.rebatch(patch, ("move", "drop"))
            if context.work > PARAMS.settling.budget * context.effort:
                break
        search.offer(patcher.best)
        context.improving()
        centres = _centres_of_patches(search.instance, found)
        if centres:
            rates = search.completion.marginal_rates(patcher.best, context)
            if rates is not None:
                search.completion.reprice(rates)
            improvement = Improvement(search, Topology(search.instance, patcher.best), threads, centres)
            improvement.until_stalled(PARAMS.settling.real_gain, PARAMS.settling.patience * context.effort)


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
    """Only bounds and the objective change, so the kept model serves."""
    matrix, data, short = instance.matrix, instance.data, instance.variables.short
    lower, upper, objective = matrix.lower.copy(), matrix.upper.copy(), matrix.objective.copy()
    asked: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for row in kept.promised:
        due = interval_of(data.grid, row.date)
        for interval in range(
            due, 1 + (data.grid.count if data.case.settings.unmet_demand == "backlog" else due)
        ):
            asked[row.site, row.material, interval] += row.quantity
    for key, column in zip(short, instance.columns(short), strict=True):
        before = kept.short.get(key[:3], 0.0)
        upper[column] = min(upper[column], before + asked.get(key[:3], 0.0) + 1e-7)
        if key[:3] in asked:
            objective[column] -= kept.weight
            # The weight is not for what was short already.
            lower[column] = before if len(data.classes[key[:2]]) == 1 else 0.0
    return replace(matrix, lower=lower, upper=upper, objective=objective)


def _patched(search: Search, changes: Changes) -> bool:
    """Carry on, and answer the changes within their patches. False if that is not enough."""
    if changes.last is None:
        return False
    data, context = search.instance.data, search.context
    with Threads(context, context.workers) as threads:
        patcher = Patcher(search, threads)
        losses = patcher.carry_on(changes.last)
        found = patches(data, [*changes.foci, *(losses or ())])
        if losses is None:
            return False
        is_small = share_of_the_plan(data, found) <= SMALL_PATCHES
        until = context.work + PARAMS.repair_work * context.effort
        for patch in found if is_small else ():
            patcher.rebatch(patch, ("add", "drop", "keep"))
            if context.work > until:
                break
    search.offer(patcher.best)
    return is_small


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


def _centres_of_patches(instance: Instance, found: list[Patch]) -> list[Centre]:
    """The patches' own tasks, or for a material that is only bought those that use it."""
    data, centres = instance.data, []
    for patch in found:
        for number, row in enumerate(instance.line_tasks):
            uses = not patch.tasks and not patch.materials.isdisjoint(data.inputs[row.task])
            if row.task in patch.tasks or uses:
                centres += [(number, interval) for interval in patch.window]
    return centres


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
