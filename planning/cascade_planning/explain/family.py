"""The part of a case that bears on one product."""

from typing import Any

from cascade_planning.domain.lookup import Lookup
from cascade_schemas.case import Case

BY_MATERIAL = ("storage", "network_safety_stock", "stock", "lanes", "prices", "duties", "demand")
WHOLE = ("settings", "materials", "recipes", "tax_rates", "fx_rates")


def upstream(case: Case, product: str) -> set[str]:
    """The product, and all that goes into it."""
    lookup, found = Lookup(case), {product}
    while True:
        tasks = [row.task for row in case.line_tasks if found & lookup.outputs[row.task].keys()]
        more = {material for task in tasks for material in lookup.inputs[task]} - found
        if not more:
            return found
        found |= more


def family_of(case: Case, product: str) -> Case:
    """Whatever competes for its materials, with every batch at its fastest cycle."""
    materials, tasks = _linked(case, product)
    tables: dict[str, Any] = {name: getattr(case, name) for name in WHOLE}
    for name in BY_MATERIAL:
        tables[name] = tuple(row for row in getattr(case, name) if row.material in materials)
    rows = [row for row in case.line_tasks if row.task in tasks]
    tables["line_tasks"] = tuple(row.model_copy(update={"slow_cycle_hours": None}) for row in rows)
    # A part of the company has only a part of its income, so each site is taken to be in profit.
    tables["sites"] = tuple(row.model_copy(update={"depreciation": 0.0}) for row in case.sites)
    return Case.model_construct(None, **tables)


def changed(case: Case, table: str, rows: list[Any], update: dict[str, Any]) -> Case:
    """The case with these rows of a table updated."""
    keys = {row.identity() for row in rows}
    new = (row.model_copy(update=update) if row.identity() in keys else row for row in getattr(case, table))
    return case.model_copy(update={table: tuple(new)})


def _linked(case: Case, product: str) -> tuple[set[str], set[str]]:
    """The materials and the tasks. A bought input links two products only if it is scarce."""
    lookup = Lookup(case)
    touches = {row.task: {*lookup.inputs[row.task], *lookup.outputs[row.task]} for row in case.line_tasks}
    wanted = {material for task in touches for material in lookup.inputs[task]}
    wanted |= {row.material for row in case.demand}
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
        linking |= (materials & wanted) - plentiful
