"""The commands that check, convert and start a case."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from cascade_cli import printing
from cascade_cli.arguments import CasePath
from cascade_cli.example import example_case
from cascade_cli.run import refusing_bad_input
from cascade_planning.api.internal.faults import InputError

app = typer.Typer()


@app.command()
@refusing_bad_input
def check(case: CasePath) -> None:
    """Report every fault in a case at once, and what format 2 would change in a format 1 case."""
    from cascade_planning.api.internal.cases import format_2_changes, load

    loaded, warnings = load(case)
    printing.faults(warnings)
    printing.say(f"{case} has no errors. Levels: {', '.join(loaded.levels())}.")
    changes = format_2_changes(loaded)
    if changes:
        head = "It is planned by the interval rules of format 1. With format_version 2 in its settings:"
        printing.say("\n  - ".join([head, *changes]))


@app.command()
@refusing_bad_input
def convert(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case, or the folder of a written plan.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new folder, or a new .xlsx file.")],
) -> None:
    """Turn a folder into a workbook, or a workbook into a folder."""
    from cascade_planning.api.internal import cases as tables

    printing.faults(tables.convert(case, target))
    printing.say(f"Wrote {target}.")


@app.command()
@refusing_bad_input
def template(target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new .xlsx file.")]) -> None:
    """Write a blank case, with each column's meaning, unit and choices."""
    from cascade_planning.api.internal.cases import case_workbook, is_workbook_name, require_new, save
    from cascade_schemas.case import Case

    if not is_workbook_name(target):
        raise InputError.at(target, "must end in .xlsx")
    require_new(target)
    save(target, case_workbook(Case(), blank=True))
    printing.say(f"Wrote {target}.")


@app.command()
@refusing_bad_input
def example(
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new folder, or a new .xlsx file.")],
) -> None:
    """Write a copy of the example case, to read and to change."""
    from cascade_planning.api.internal.cases import convert, is_workbook_name, require_new

    require_new(target)
    if is_workbook_name(target):
        convert(example_case(), target)
    else:
        try:
            target.mkdir(parents=True, exist_ok=True)
            # Not copytree, which would copy the permissions of a read-only installation.
            for file in example_case().iterdir():
                shutil.copyfile(file, target / file.name)
        except OSError as error:
            raise InputError.at(target, f"cannot be written: {error.strerror}") from None
    printing.say(f"Wrote {target}.")
