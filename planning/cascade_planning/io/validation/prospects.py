"""Warnings of a case that is sound, and whose plan will surely disappoint."""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_planning.io.validation.dates import like_more
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case

SHORT_BY = 1 + 1e-9
"""A need must be this much over the stock, so that rounding gives no warning."""


def no_demand(case: Case) -> Iterator[Finding]:
    """Warn of a case that asks for nothing."""
    if not any(row.quantity for row in case.demand):
        cause = "is missing or has no quantities, so the plan will sell nothing"
        yield Finding("demand", None, "", cause, warning=True, rests_on=("demand",))


def stock_that_runs_out(case: Case) -> Iterator[Finding]:
    """Warn of a material that nothing supplies, and whose stock cannot cover the demand that rests on it."""
    lookup = Lookup(case)
    supplied = _bought(case) | {material for task in _tasks(case) for material in lookup.outputs[task]}
    unsupplied = lookup.materials.keys() - supplied
    finite = [(index, row.material) for index, row in enumerate(case.stock) if row.material in unsupplied]
    if not finite:
        return
    needs, held = _least_needs(lookup), _held(case)
    for index, material in finite:
        need = needs.pop(material, 0.0)
        if need > held[material] * SHORT_BY > 0:
            cause = (
                f"nothing supplies {material} but its stock: demand needs at least "
                f"{lookup.amount(need, material)}, and there is {lookup.amount(held[material], material)}"
            )
            yield Finding("stock", index, "quantity", cause, warning=True)


def lanes_that_spoil_everything(case: Case) -> Iterator[Finding]:
    """Warn of a lane that asks for more life than even a new lot has."""
    lives = {row.material: row.shelf_life_days for row in case.materials}
    for index, lane in enumerate(case.lanes):
        life = lives.get(lane.material)
        if life is not None and life < lane.lead_days + lane.min_life_days:
            cause = (
                f"{lane.material} keeps for {life:g} days, so no new lot can travel {lane.lead_days:g} "
                f"and have {lane.min_life_days:g} left"
            )
            yield Finding("lanes", index, "min_life_days" if lane.min_life_days else "lead_days", cause, True)


def quarantines_longer_than_life(case: Case) -> Iterator[Finding]:
    """Warn of a material that expires before it is released."""
    for index, row in enumerate(case.materials):
        if row.shelf_life_days is not None and row.qc_days > row.shelf_life_days:
            cause = f"is longer than the shelf life, so every new lot of {row.material} expires in quarantine"
            yield Finding("materials", index, "qc_days", cause, warning=True)


def batches_that_never_fit(case: Case) -> Iterator[Finding]:
    """Warn of a batch that is longer than the horizon, or under format 1 than the enterprise's intervals."""
    grid = TimeGrid(case.settings)
    left, longest = grid.end(grid.count) - grid.now, max(map(grid.hours, grid.intervals))
    in_intervals = not case.settings.dated and "enterprise" in case.levels()
    with_modes = {(row.site, row.line, row.task) for row in case.modes}
    for index, row in enumerate(case.line_tasks):
        if in_intervals and row.cycle_hours > longest + INSTANT:
            cause = f"format 1 fits each batch into one interval of at most {longest:g} hours"
        elif (row.processing_hours or row.cycle_hours) > left + INSTANT and row.identity() not in with_modes:
            cause = f"the horizon has only {left:g} hours"
        else:
            continue
        yield Finding("line_tasks", index, "cycle_hours", f"no batch of {row.task} can finish: {cause}", True)


def safety_stocks_with_no_penalty(case: Case) -> Iterator[Finding]:
    """Warn of safety stock that format 1 has no reason to hold."""
    if case.settings.dated:
        return
    for table in ("storage", "network_safety_stock"):
        rows = enumerate(getattr(case, table))
        free = [index for index, row in rows if row.safety_stock and not row.safety_penalty]
        if free:
            cause = f"is blank, so under format 1 this safety stock is not held{like_more(free)}"
            yield Finding(table, free[0], "safety_penalty", cause, warning=True)


def _tasks(case: Case) -> set[str]:
    return {row.task for row in case.line_tasks} | {row.task for row in case.unit_tasks}


def _bought(case: Case) -> set[str]:
    suppliers = {row.site for row in case.sites if row.kind == "supplier"}
    bought = {lane.material for lane in case.lanes if lane.origin in suppliers}
    bought.update(row.material for row in case.storage if row.on_demand)
    return bought | {row.material for row in case.outsourcing}


def _held(case: Case) -> defaultdict[str, float]:
    held: defaultdict[str, float] = defaultdict(float)
    for row in case.stock:
        held[row.material] += row.quantity
    return held


def _demanded(case: Case) -> defaultdict[str, float]:
    """Within the horizon, by material."""
    grid = TimeGrid(case.settings)
    demanded: defaultdict[str, float] = defaultdict(float)
    if case.settings.dated:
        for line in demand_lines(case):
            demanded[line.material] += line.quantity * (line.due <= grid.end(grid.count) + INSTANT)
        return demanded
    for row in case.demand:
        demanded[row.material] += row.quantity * bool(
            row.date and grid.containing(row.date) in grid.intervals
        )
    return demanded


def _least_needs(lookup: Lookup) -> dict[str, float]:
    """What any plan that meets the demand must have of each material, over all sites.

    A need passes to a task's inputs only where that task is the one way to get its output.
    """
    case = lookup.case
    needs, held, bought = _demanded(case), _held(case), _bought(case)
    running = {row.task for row in case.running_batches}
    outputs = [(material, task) for task in sorted(_tasks(case)) for material in lookup.outputs[task]]
    sole_outputs: defaultdict[str, list[str]] = defaultdict(list)
    for material, makers in grouped(outputs, lambda pair: pair[0]).items():
        if len(makers) == 1 and material not in bought and makers[0][1] not in running:
            sole_outputs[makers[0][1]].append(material)
    for task in _consumers_first(lookup, sole_outputs):
        size = max((needs[m] - held[m]) / lookup.outputs[task][m] for m in sole_outputs[task])
        for material, ratio in lookup.inputs[task].items():
            needs[material] += ratio * max(0.0, size)
    return needs


def _consumers_first(lookup: Lookup, outputs: dict[str, list[str]]) -> list[str]:
    """The tasks, each after those that use its outputs. In a loop any order still gives a lower bound."""
    uses = [(material, task) for task in outputs for material in lookup.inputs[task]]
    users = grouped(uses, lambda pair: pair[0])
    after = {task: [user for m in made for _, user in users[m]] for task, made in outputs.items()}
    try:
        return list(TopologicalSorter(after).static_order())
    except CycleError:
        return list(outputs)
