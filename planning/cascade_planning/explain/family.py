"""The part of a case that bears on one product."""

from collections.abc import Collection
from typing import Any, NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import Downtime

WHOLE_SIZE = 400
"""A case with no more lanes and line tasks than this, counted in every interval, is taken whole."""
DATED_LENGTH = 20


class Family(NamedTuple):
    """A product and whatever competes for its materials. Other products keep the hours that they have."""

    case: Case
    materials: set[str]
    held: set[str]
    """The tasks of other products that share its lines. They have no recipes here."""


def family_of(case: Case, plan: EnterprisePlan, product: str) -> Family:
    """A small case is kept whole, so that its model is the planner's own."""
    materials, tasks = _linked(case, product)
    if (len(case.lanes) + len(case.line_tasks)) * length_of(case) <= WHOLE_SIZE:
        return Family(case, materials, set())
    lines = {(row.site, row.line) for row in case.line_tasks if row.task in tasks}
    tables = _rows_of(case, materials, tasks)
    if case.settings.dated:
        tables["downtime"] = (*case.downtime, *_other_campaigns(plan, lines, tasks))
        return Family(case.model_copy(update=tables), materials, set())
    others = [row for row in case.line_tasks if row.task not in tasks and (row.site, row.line) in lines]
    rows = (*tables["line_tasks"], *others)
    tables["line_tasks"] = tuple(row.model_copy(update={"slow_cycle_hours": None}) for row in rows)
    return Family(case.model_copy(update=tables), materials, {row.task for row in others})


def length_of(case: Case) -> int:
    """The intervals that a model's size grows with. Format 2 has buckets of its own."""
    count = len(TimeGrid(case.settings).intervals)
    return min(count, DATED_LENGTH) if case.settings.dated else count


def cut_short(case: Case, last: int) -> Case:
    """The case as if it ended with an earlier interval, which leaves its closing stocks out."""
    grid = TimeGrid(case.settings)
    tables = {
        "settings": case.settings.model_copy(update={"intervals": last}),
        "demand": tuple(row for row in case.demand if row.date and grid.containing(row.date) <= last),
        "storage": tuple(row.model_copy(update={"closing_stock": 0.0}) for row in case.storage),
    }
    return case.model_copy(update=tables)


def _rows_of(case: Case, materials: set[str], tasks: set[str]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name in Case.tables_with("material"):
        tables[name] = tuple(row for row in getattr(case, name) if row.material in materials)
    for name in Case.tables_with("task"):
        tables[name] = tuple(row for row in getattr(case, name) if _is_of(row, materials, tasks))
    # A part of the company has only a part of its income, so each site is taken to be in profit.
    tables["sites"] = tuple(row.model_copy(update={"depreciation": 0.0}) for row in case.sites)
    return tables | {"materials": case.materials, "entities": ()}


def _is_of(row: Any, materials: set[str], tasks: set[str]) -> bool:
    return bool(row.task in tasks if row.task else row.material in materials)


def _other_campaigns(
    plan: EnterprisePlan, lines: Collection[tuple[str, str]], tasks: set[str]
) -> list[Downtime]:
    """To the family, another product's campaign is a time when the line makes nothing."""
    stops = []
    for order in plan.orders:
        if order.kind == "make" and order.task not in tasks and (order.origin, order.line) in lines:
            hours = (order.end - order.start).total_seconds() / 3600
            stops.append(Downtime(site=order.origin, equipment=order.line, start=order.start, hours=hours))
    return stops


def _linked(case: Case, product: str) -> tuple[set[str], set[str]]:
    """The materials and the tasks. A bought input links two products only if it is scarce."""
    lookup = Lookup(case)
    touches = {row.task: {*lookup.inputs[row.task], *lookup.outputs[row.task]} for row in case.line_tasks}
    plentiful = {lane.material for lane in case.lanes if not lookup.sites[lane.origin].own}
    plentiful |= {row.material for row in case.storage if row.on_demand}
    plentiful -= {lane.material for lane in case.lanes if lane.capacity is not None}
    plentiful -= {material for task in touches for material in lookup.outputs[task]}
    linking, materials, tasks = {product}, {product}, set[str]()
    while True:
        more = {task for task, own in touches.items() if own & linking} - tasks
        if not more:
            return materials, tasks
        tasks |= more
        materials |= {material for task in more for material in touches[task]}
        linking |= (materials & lookup.wanted) - plentiful
