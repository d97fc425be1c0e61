"""The commands that start from a plan that there is."""

import json
from pathlib import Path
from typing import Annotated

import typer

from cascade_cli import printing, reporting
from cascade_cli.arguments import CASE_HELP, AsJson, CasePath, Effort, Out, Seed, TimeLimit, Workers
from cascade_cli.flags import with_options
from cascade_cli.run import EXIT, Run, Search, refusing_bad_input
from cascade_planning import api
from cascade_planning.api.internal.faults import InputError
from cascade_services.config.options import Options

app = typer.Typer()


@app.command()
@refusing_bad_input
def replan(
    case: CasePath,
    last: Annotated[Path, typer.Option("--from", metavar="DIR", help="The plan to keep close to.")],
    out: Out = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    workers: Workers = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan a case that has changed, and change its last plan no more than that needs."""
    with Run(case, "enterprise", out, Search(seed, effort, workers, time_limit)) as run:
        result = api.replan(run.case, last, **run.options())
    run.finish(result)


@app.command()
@refusing_bad_input
@with_options(("token",))
def promise(
    options: Options,
    site: Annotated[str, typer.Option(help="A market, or one of our sites.")],
    material: Annotated[str, typer.Option()],
    quantity: Annotated[float, typer.Option()],
    date: Annotated[str, typer.Option(help="The day by which it is wanted, such as 2027-03-31.")],
    case: Annotated[Path | None, typer.Argument(metavar="[CASE]", help=CASE_HELP)] = None,
    last: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The case's plan. Default: plan it now.")
    ] = None,
    url: Annotated[str | None, typer.Option(help="Ask the running services, in place of a CASE.")] = None,
    order: Annotated[str, typer.Option(help="The id to book it under.", show_default=False)] = "",
    book: Annotated[bool, typer.Option("--book", help="With --url: make the answer an order.")] = False,
    as_json: AsJson = False,
) -> None:
    """Say how much of a new order can be there by a date, when the rest can, and what that takes."""
    if (case is None) == (url is None):
        raise InputError.at("CASE or --url", "give exactly one")
    if book and url is None:
        raise InputError.at("--book", "needs --url; a case books the answer by adding its rows to its demand")
    asked = {"site": site, "material": material, "quantity": quantity, "date": date, "order": order}
    if case is None:
        answer = _ask_the_services(url or "", options, asked, book)
    else:
        answer = _ask_a_case(case, last, asked)
    if as_json:
        typer.echo(json.dumps(answer))
    else:
        reporting.promise(answer)


def _ask_the_services(url: str, options: Options, asked: dict[str, object], book: bool) -> reporting.Content:
    from cascade_planning.api.replanning import enquiry_of
    from cascade_services.clients.base import UnreachableError
    from cascade_services.clients.over_http import HttpClient

    try:
        return HttpClient(url, options).promise(enquiry_of(asked), book)
    except UnreachableError as error:
        printing.warn(str(error), "error")
        raise typer.Exit(5) from None


def _ask_a_case(path: Path, last: Path | None, asked: dict[str, object]) -> reporting.Content:
    from cascade_planning.api.internal.cases import load
    from cascade_planning.api.replanning import enquiry_of

    enquiry = enquiry_of(asked)
    case, warnings = load(path, "enterprise")
    printing.faults(warnings)
    planned = last or api.plan_enterprise(case)
    if not isinstance(planned, Path) and planned.plan is None:
        printing.warn("the case has no plan to promise from", "error")
        raise typer.Exit(EXIT[planned.summary.status])
    return api.promise(case, planned, **enquiry.model_dump()).model_dump(mode="json")
