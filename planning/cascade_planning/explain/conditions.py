"""The conditions that shape a model, so that lifting one means building another."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cascade_planning.explain.family import changed, upstream
from cascade_schemas.case import Case
from cascade_schemas.enterprise import Shortfall


class Condition(NamedTuple):
    """A column of a table, the value that lifts it, and its words."""

    kind: Any
    table: str
    column: str
    lifted: float | None
    words: str


Suspect = tuple[Condition, list[Any]]
"""A condition, and the rows that set it."""

CONDITIONS = (
    Condition(
        "lead_time",
        "lanes",
        "lead_days",
        0.0,
        "the lead time of {lead_days:g} days for {material} from {origin} to {destination}",
    ),
    Condition(
        "minimum_life",
        "lanes",
        "min_life_days",
        0.0,
        "the {min_life_days:g} days of life that {destination} asks of {material}",
    ),
    Condition(
        "shelf_life",
        "materials",
        "shelf_life_days",
        None,
        "the shelf life of {material}, {shelf_life_days:g} days",
    ),
    Condition("shelf_life", "stock", "expires", None, "the expiry of {material} at {site} on {expires}"),
    Condition(
        "quality_control",
        "materials",
        "qc_days",
        0.0,
        "the {qc_days:g} days of quality control for {material}",
    ),
)


def suspects(family: Case, target: Shortfall) -> Iterator[Suspect]:
    """The conditions that are set on the way to the target."""
    materials = upstream(family, target.material)
    elsewhere = {row.site for row in family.sites if not row.own} - {target.site}
    for condition in CONDITIONS:
        rows = [
            row
            for row in getattr(family, condition.table)
            if row.material in materials
            and getattr(row, condition.column) != condition.lifted
            and getattr(row, "destination", "") not in elsewhere
        ]
        if rows:
            yield condition, rows


def without(family: Case, lifted: list[Suspect]) -> Case:
    """The family with these conditions lifted."""
    for condition, rows in lifted:
        family = changed(family, condition.table, rows, {condition.column: condition.lifted})
    return family
