"""What the columns are, for the reader, the template and the docs."""

from datetime import date, datetime
from typing import Any

from pydantic import BaseModel

from cascade_planning.io.cells.values import bare_type
from cascade_schemas.actuals import Actuals
from cascade_schemas.base import Frozen, Row
from cascade_schemas.case import Case
from cascade_schemas.settings import Setting

ROWS: dict[str, type[Row]] = {"settings": Setting, **Case.tables(), **Actuals.tables()}
"""The row class of each table that can be read."""
MONEY = ("cost", "penalty", "price", "depreciation", "losses", "income", "low", "high")
"""How the names of columns of money end."""
IN_UNITS = {table: (row.AMOUNTS, row.RATES) for table, row in ROWS.items() if row.AMOUNTS or row.RATES}
"""Tables that may have a `unit` column: their amounts, and their rates per unit."""
HOLDS = {
    **dict.fromkeys(("origin", "destination"), "site"),
    **dict.fromkeys(("from_task", "to_task", "last_task"), "task"),
    **dict.fromkeys(("importer", "exporter"), "country"),
}
"""The kind of name in each column that is not called after it."""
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
    "as_of": "The time of the snapshot.",
    "due": "When it must leave.",
    "hours": "How long it lasts.",
    "cost": "Each time.",
    "quantity": "How much.",
    "capacity": "The most at any instant.",
    "batches": "How many.",
    "max_batches": "The most batches that may finish in one interval.",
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
"""What a column of each name means, where its row class does not say."""


def required_columns(model: type[BaseModel]) -> list[str]:
    """The columns that have no default."""
    return [name for name, spec in model.model_fields.items() if spec.is_required()]


def column_type(model: type[BaseModel], column: str) -> Any:
    """The type of the column's values, without its limits."""
    return bare_type(model.model_fields[column].annotation)


def largest_fraction(model: type[BaseModel], column: str) -> float | None:
    """The most that a bare number in a column of shares can be. None if the column takes no percentages."""
    if issubclass(model, Frozen):
        for share in model.SHARES:
            if share.column == column:
                return share.most
    return None


def is_money(model: type[BaseModel], column: str) -> bool:
    """Whether the column holds money, or money per unit."""
    named_so = column.endswith(MONEY) or (model.__name__, column) == ("Duty", "per_unit")
    return named_so and largest_fraction(model, column) is None


def meaning(model: type[BaseModel], column: str) -> str:
    """The column's description. One that only says what a blank means follows the usual one."""
    description = model.model_fields[column].description or ""
    if description and not description.startswith(("Blank", "May be")):
        return description.strip()
    return f"{USUAL.get(column, '')} {description}".strip()


def measure(table: str, model: type[BaseModel], column: str) -> str:
    """The column's unit, in words."""
    kind = column_type(model, column)
    if kind in (date, datetime):
        return "date" if kind is date else "date and time"
    if kind not in (int, float):
        return ""
    amounts, rates = IN_UNITS.get(table, ((), ()))
    first_that_fits = {
        "the material's unit": column in amounts,
        "money per unit": column in rates,
        "share or %": largest_fraction(model, column) is not None,
        "money": is_money(model, column),
        "hours": "hour" in column,
        "days": "days" in column,
        "count": kind is int,
        "the resource's unit": table.startswith("resource"),
        "units of batch size": "batch" in column or column == "size",
    }
    return next((words for words, fits in first_that_fits.items() if fits), "number")
