"""The command that writes a model for another solver."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from cascade_cli import printing
from cascade_cli.arguments import CasePath, Site, Slots, Targets
from cascade_cli.run import refusing_bad_input
from cascade_planning import api

app = typer.Typer()


class Level(StrEnum):
    """The choices of `export --level`."""

    ENTERPRISE = "enterprise"
    CAMPAIGNS = "campaigns"
    SCHEDULE = "schedule"


@app.command()
@refusing_bad_input
def export(
    case: CasePath,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Its name ends in .lp or .mps.")],
    level: Annotated[Level | None, typer.Option(help="Default: the highest that the case has.")] = None,
    site: Site = None,
    targets: Targets = None,
    slots: Slots = None,
) -> None:
    """Write a level's model as an LP or MPS file, with named variables and rows."""
    from cascade_planning.api.internal.cases import load
    from cascade_planning.api.internal.plans import case_for_targets

    chosen: Literal["enterprise", "campaigns", "schedule"] | None = level.value if level else None
    loaded, warnings = load(case, chosen)
    printing.faults(warnings)
    given = api.read_targets(targets) if targets else None
    api.export_model(
        case_for_targets(loaded, targets), file, level=chosen, site=site, targets=given, slots=slots
    )
    printing.say(f"Wrote {file}.")
