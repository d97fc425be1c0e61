"""All the commands, as one application."""

from importlib.metadata import version
from typing import Annotated

import typer

from cascade_cli import (
    cases,
    explaining,
    exporting,
    planning,
    printing,
    replanning,
    serving,
    simulating,
    written_plans,
)

app = typer.Typer(
    help="Plan a batch manufacturer from five years down to the hour.",
    epilog="Exit status: 0 done, 1 audit failed, 2 bad input, 3 infeasible, 4 no plan found, 5 no answer.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        printing.say(f"cascade {version('cascade-planner')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for commands in (planning, replanning, simulating, cases, written_plans, explaining, exporting, serving):
    app.add_typer(commands.app)
