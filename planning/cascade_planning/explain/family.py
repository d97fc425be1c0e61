"""The part of a case that bears on one product, with its limits taken off so that they can be put back."""

from typing import Any

from cascade_planning.domain.lookup import Lookup
from cascade_schemas.case import Case

BY_MATERIAL = ("storage", "network_safety_stock", "stock", "lanes", "prices", "duties", "demand")
INSTANT_HOURS = 1e-3


def upstream(case: Case, product: str) -> set[str]:
    """The product, all that goes into it, and all that is made along with those."""
    lookup, found = Lookup(case), {product}
    while (
        more := {
            m for r in case.line_tasks if found & lookup.outputs[r.task].keys() for m in lookup.inputs[r.task]
        }
        - found
    ):
        found |= more
    return found


def family_of(case: Case, product: str) -> Case:
    """Whatever competes for its materials. A bought input links two products only if it is scarce."""
    lookup = Lookup(case)
    steps = {row.task: {*lookup.inputs[row.task], *lookup.outputs[row.task]} for row in case.line_tasks}
    used = {m for task in steps for m in lookup.inputs[task]} | {row.material for row in case.demand}
    bought = [lane for lane in case.lanes if not lookup.sites[lane.origin].own]
    plentiful = {lane.material for lane in bought} | {row.material for row in case.storage if row.on_demand}
    plentiful -= {lane.material for lane in case.lanes if lane.capacity is not None}
    plentiful -= {m for task in steps for m in lookup.outputs[task]}
    linking, materials, tasks = {product}, {product}, set[str]()
    while more := {task for task, own in steps.items() if own & linking} - tasks:
        tasks |= more
        materials |= {m for task in more for m in steps[task]}
        linking |= (materials & used) - plentiful
    tables: dict[str, Any] = {
        t: tuple(r for r in getattr(case, t) if r.material in materials) for t in BY_MATERIAL
    }
    tables["line_tasks"] = tuple(row for row in case.line_tasks if row.task in tasks)
    # A part of the company has only a part of its income, so each site is taken to be in profit.
    tables["sites"] = tuple(row.model_copy(update={"depreciation": 0.0}) for row in case.sites)
    kept = {
        name: getattr(case, name) for name in ("settings", "materials", "recipes", "tax_rates", "fx_rates")
    }
    return Case.model_construct(None, **kept, **tables)


def unlimited(case: Case) -> Case:
    quick = {"cycle_hours": INSTANT_HOURS, "slow_cycle_hours": None, "max_batches": None}
    case = changed(case, "line_tasks", None, quick)
    return changed(
        changed(case, "lanes", None, {"capacity": None, "min_quantity": 0.0}),
        "storage",
        None,
        {"capacity": None},
    )


def changed(case: Case, table: str, rows: list[Any] | None, update: dict[str, Any]) -> Case:
    """With no `rows`, all of the table's."""
    keys = {row.identity() for row in rows or ()}
    new = (
        r.model_copy(update=update) if rows is None or r.identity() in keys else r
        for r in getattr(case, table)
    )
    return case.model_copy(update={table: tuple(new)})
