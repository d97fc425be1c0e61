"""The arguments and flags that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

CASE_HELP = "A folder of CSV files, or an .xlsx workbook."
SEARCH = "Search"


def _above_zero(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number above zero")
    return value


CasePath = Annotated[Path, typer.Argument(metavar="CASE", help=CASE_HELP)]
PlanFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A written plan.")]
AsJson = Annotated[bool, typer.Option("--json", help="For programs.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder, or an .xlsx file. Default: out/ and the case's name."),
]
Site = Annotated[str | None, typer.Option(help="Needed if several sites have equipment.")]
Targets = Annotated[Path | None, typer.Option(metavar="DIR", help="The site's folder of a written plan.")]
Slots = Annotated[int | None, typer.Option(min=1, max=500, help="Fix the slot count. Never needed.")]
Seed = Annotated[
    int, typer.Option(min=0, metavar="N", help="Another seed gives another search.", rich_help_panel=SEARCH)
]
Effort = Annotated[
    float,
    typer.Option(
        metavar="X",
        callback=_above_zero,
        help="How much to search: 2 is twice the usual amount, and 0.1 a tenth.",
        rich_help_panel=SEARCH,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Solver processes. Default: the machine's cores.", rich_help_panel=SEARCH
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        callback=_above_zero,
        help="A hard stop for the whole command. A run that it cuts short may not be repeatable.",
        rich_help_panel=SEARCH,
    ),
]
