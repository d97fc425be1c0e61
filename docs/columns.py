"""Write docs/columns.md from the schemas, so that the two cannot drift."""

import inspect
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from cascade_planning.io.cases.columns import IN_UNITS, meaning
from cascade_planning.io.cells.values import bare_type, written
from cascade_planning.io.plans.plan_files import KINDS
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings

PAGE = Path(__file__).with_name("columns.md")
TYPES = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "yes or no",
    date: "date",
    datetime: "date and time",
}
TITLES = ("Enterprise plan", "A site's targets", "Campaign plan", "Schedule", "Feedback")


def type_of(annotation: Any) -> str:
    """A column's type or choices, in words."""
    bare = bare_type(annotation)
    return (
        ", ".join(f"`{option}`" for option in get_args(bare)) if get_origin(bare) is Literal else TYPES[bare]
    )


def section(name: str, model: type[BaseModel], is_input: bool) -> list[str]:
    """The lines that describe one table."""
    about = inspect.cleandoc(model.__doc__ or "")
    if key := getattr(model, "KEY", ()):
        about += f" Key: {', '.join(f'`{column}`' for column in key)}."
    if is_input and name in IN_UNITS:
        about += " It may have a [`unit`](files.md#units) column."
    header = ["column", "type", *(["if blank"] if is_input else []), "meaning"]
    rows = [header, ["---"] * len(header)]
    for column, field in model.model_fields.items():
        blank = "**needed**" if field.is_required() else written(field.default, column)
        rows.append(
            [
                f"`{column}`",
                type_of(field.annotation),
                *([blank] if is_input else []),
                meaning(model, column) if is_input else field.description or "",
            ]
        )
    return [f"### {name}.csv", "", about.strip(), "", *(f"| {' | '.join(row)} |" for row in rows), ""]


def page() -> str:
    """The whole page."""
    lines = ["# Columns", "", "Generated from the schemas by `make docs`.", "", "## Case", ""]
    for name, model in {"settings": Settings, **Case.tables()}.items():
        lines += section(name, model, is_input=True)
    lines += ["## Actuals", ""]
    for name, model in Actuals.tables().items():
        lines += section(name, model, is_input=True)
    for title, kind in zip(TITLES, KINDS, strict=True):
        lines += [f"## {title}", ""]
        for name, row in kind.tables().items():
            lines += section(name, row, is_input=False)
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
