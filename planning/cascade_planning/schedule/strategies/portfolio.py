"""The strategies that the workers run, and which worker runs which."""

import math
from collections import defaultdict
from functools import partial
from random import Random
from typing import NamedTuple

from cascade_planning.milp.highs import Solution
from cascade_planning.milp.mip import solve_mip
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.handover import LineBatch
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.annealing.search import Annealing
from cascade_planning.schedule.strategies.annealing.shop import can_anneal, is_job_shop
from cascade_planning.schedule.strategies.lns import SlotLns
from cascade_planning.schedule.strategies.slots import SlotSearch
from cascade_planning.schedule.variables import Formulation
from cascade_planning.schedule.workload import WorkloadModel
from cascade_planning.search.context import SearchContext, Strategy
from cascade_planning.search.infeasibility import report_conflict


def for_a_site(plant: Plant, workers: int) -> list[Strategy]:
    """The method `auto`. Workers take two roles by turns, each with its own random numbers."""
    numbers = range(min(workers, PARAMS.most_workers))
    if not can_anneal(plant):
        steps = PARAMS.step_work, PARAMS.long_step_work
        return [partial(search_slots, plant, [], steps[number % 2], number) for number in numbers]
    if is_job_shop(plant):
        # Slots add nothing where there are no sizes to choose and no tanks to fill.
        return [partial(anneal, plant, number) for number in numbers]
    if workers == 1:
        return [partial(search_slots_and_anneal, plant, 0)]
    return [partial(search_slots_and_anneal if number % 2 else anneal, plant, number) for number in numbers]


def for_campaigns(plant: Plant, fixed: list[LineBatch], workers: int) -> list[Strategy]:
    """None if every batch keeps its campaign's times. A long step would hold up so short a search's end."""
    count = min(workers, PARAMS.most_workers_for_campaigns) if plant.units else 0
    return [partial(search_slots, plant, fixed, PARAMS.step_work, number) for number in range(count)]


def solve_whole_models(
    plant: Plant, formulation: Formulation, slots: int | None, context: SearchContext
) -> None:
    """Solve one formulation by branch and bound, for the given slot count or for ever more slots."""
    if _bound(plant, context).solution.infeasible:
        return
    context.improving()
    search = SlotSearch(plant, [], formulation, context, context.seed)
    if slots:
        search.solve_whole(slots, math.inf)
    else:
        search.add_slots(PARAMS.whole_model_work, while_easy=False)


def search_slots(
    plant: Plant, fixed: list[LineBatch], step_work: float, number: int, context: SearchContext
) -> None:
    """Add slots while the whole model is easy, then search large neighbourhoods."""
    # Targets may be missed, and fixed batches have their own hours, so the workload bounds neither.
    if not (plant.targets or fixed) and _bound(plant, context).solution.infeasible:
        return
    _construct(plant, fixed, step_work, number, context).improve(math.inf)


def anneal(plant: Plant, number: int, context: SearchContext) -> None:
    """Anneal the units' sequences, with no slots."""
    bound = _bound(plant, context)
    annealing = _annealing(plant, bound, number, context)
    if annealing:
        annealing.run(math.inf)
    elif not bound.solution.infeasible:
        _construct(plant, [], PARAMS.step_work, number, context).improve(math.inf)


def search_slots_and_anneal(plant: Plant, number: int, context: SearchContext) -> None:
    """Search slots, and anneal what they give. A lone worker also anneals from new starts."""
    bound = _bound(plant, context)
    if bound.solution.infeasible:
        return
    annealing = _annealing(plant, bound, number, context)
    alone = context.workers == 1
    turn = PARAMS.turn_work * min(1.0, context.effort)
    if annealing and alone:
        annealing.run(turn)
    lns = _construct(plant, [], PARAMS.step_work, number, context, beside_annealing=True)
    while not context.stopped():
        if annealing:
            annealing.refine(lns.search.latest_schedule(), turn)
        lns.improve(turn / 2)
        if annealing and alone:
            annealing.run(2 * turn)


class _Bound(NamedTuple):
    model: WorkloadModel
    solution: Solution


def _bound(plant: Plant, context: SearchContext) -> _Bound:
    """Report the workload bound, or the conflict if there is proven to be no schedule."""
    model = WorkloadModel(plant, context)
    solution = solve_mip(model.matrix, context, PARAMS.mip_limit(PARAMS.bound_work), on_bound=context.bound)
    if solution.infeasible:
        report_conflict(context, model.compiled)
    return _Bound(model, solution)


def _annealing(plant: Plant, bound: _Bound, number: int, context: SearchContext) -> Annealing | None:
    """None if the bound gave no amounts to start from."""
    if bound.solution.x is None:
        return None
    quotas: defaultdict[str, float] = defaultdict(float)
    for (_, task), size in bound.model.least_amounts(bound.solution.x, context).items():
        quotas[task] += size
    return Annealing(plant, quotas, bound.solution.value, context, Random(_seed(number, context)))


def _construct(
    plant: Plant,
    fixed: list[LineBatch],
    step_work: float,
    number: int,
    context: SearchContext,
    beside_annealing: bool = False,
) -> SlotLns:
    """Build a first layout, and return the search that improves it."""
    seed = _seed(number, context)
    search = SlotSearch(plant, fixed, "slk2", context, seed, beside_annealing)
    search.add_slots(step_work, while_easy=True)
    search.extend()
    context.improving()
    patience = PARAMS.stale_steps_beside_annealing if beside_annealing else PARAMS.stale_steps
    return SlotLns(search, patience, context, Random(seed))


def _seed(number: int, context: SearchContext) -> int:
    return context.seed * PARAMS.most_workers + number
