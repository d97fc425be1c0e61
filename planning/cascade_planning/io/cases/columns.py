"""What the columns are, for the reader, the template and the docs."""

from datetime import date, datetime

from pydantic import BaseModel

from cascade_planning.io.cells.values import bare_type
from cascade_schemas.actuals import Actuals
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.settings import Setting, Settings

ROWS: dict[str, type[Row]] = {"settings": Setting, **Case.tables(), **Actuals.tables()}
SHARES = {
    f"{model.__name__}.{share.column}": share.most
    for model in (Settings, *ROWS.values())
    for share in model.SHARES
}
"""Columns that take percentages, and the most that a bare number in each can be as a fraction."""
MONEY = ("cost", "penalty", "price", "depreciation", "losses", "low", "high")
IN_UNITS = {table: (row.AMOUNTS, row.RATES) for table, row in ROWS.items() if row.AMOUNTS or row.RATES}
"""Tables that may have a `unit` column: their amounts, and their rates per unit."""
HOLDS = {
    **dict.fromkeys(("origin", "destination"), "site"),
    **dict.fromkeys(("from_task", "to_task", "last_task"), "task"),
    **dict.fromkeys(("importer", "exporter"), "country"),
}
USUAL = {
    "site": "The site's name.",
    "origin": "The site that sends.",
    "destination": "The site that receives.",
    "material": "The material's name.",
    "task": "The task's name, as in `recipes`.",
    "from_task": "The task that has ended.",
    "to_task": "The task that follows.",
    "line": "The line's name.",
    "unit": "The unit's name.",
    "mode": "The mode's name, as in `modes`.",
    "tank": "The tank's name.",
    "entity": "The entity's name, as in `sites`.",
    "resource": "The resource's name.",
    "country": "A code or a name.",
    "currency": "A code, such as `USD`.",
    "kind": "Which kind it is.",
    "day": "When the shift starts.",
    "start": "When it begins.",
    "time": "When it happened.",
    "due": "When it must leave.",
    "hours": "How long it lasts.",
    "cost": "Each time.",
    "quantity": "How much.",
    "capacity": "The most at any instant.",
    "batches": "How many.",
    "interval": "Counted from 1.",
    "batch_size": "What the recipe's ratios are multiplied by.",
    "size": "The batch's size.",
    "min_batch": "The smallest batch.",
    "fixed": "Whatever the batch's size.",
    "fixed_hours": "Whatever the batch's size.",
    "cycle_hours": "From one batch's start to the next.",
    "lead_days": "From leaving to arriving.",
    "safety_stock": "To hold as each interval ends.",
    "per_unit": "Added for each unit of the material.",
}


def is_money(model: type[BaseModel], column: str) -> bool:
    named = column.endswith(MONEY) or (model.__name__, column) == ("Duty", "per_unit")
    return named and f"{model.__name__}.{column}" not in SHARES


def meaning(model: type[BaseModel], column: str) -> str:
    said = model.model_fields[column].description or ""
    usual = USUAL.get(column, "") if not said or said.startswith(("Blank", "May be")) else ""
    return f"{usual} {said}".strip()


def measure(table: str, model: type[BaseModel], column: str) -> str:
    """The column's unit, in words."""
    amounts, rates = IN_UNITS.get(table, ((), ()))
    bare = bare_type(model.model_fields[column].annotation)
    if bare in (date, datetime):
        return "date" if bare is date else "date and time"
    if bare not in (int, float):
        return ""
    options = {
        "the material's unit": column in amounts,
        "money per unit": column in rates,
        "share or %": f"{model.__name__}.{column}" in SHARES,
        "money": is_money(model, column),
        "hours": "hour" in column,
        "days": "days" in column,
        "count": bare is int,
        "the resource's unit": table.startswith("resource"),
        "units of batch size": "batch" in column or column == "size",
    }
    return next((words for words, fits in options.items() if fits), "number")
