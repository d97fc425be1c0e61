"""The `cascade` command. The planners are imported late, so that `--help` and `check` answer at once."""

import math
from enum import StrEnum
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from cascade_cli import asking, printing, serving
from cascade_cli.run import Run, refusing_bad_input
from cascade_planning.domain.faults import InputError

app = typer.Typer(
    help="Plan a batch manufacturer from five years down to the hour.",
    epilog="Exit status: 0 done, 1 audit failed, 2 bad input, 3 infeasible, 4 no plan in time, 5 no answer.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


class EnterpriseMethod(StrEnum):
    AUTO = "auto"
    LP_MILP = "lp-milp"
    MILP = "milp"
    LP = "lp"


class CampaignMethod(StrEnum):
    AUTO = "auto"
    MILP = "milp"


class ScheduleMethod(StrEnum):
    AUTO = "auto"
    SLK1 = "slk1"
    SLK2 = "slk2"
    SINGLE_GRID = "single-grid"


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number of seconds above zero")
    return value


def _version(asked: bool) -> None:
    if asked:
        printing.say(f"cascade {version('cascade-planner')}")
        raise typer.Exit


CaseFolder = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder of CSV files, or an .xlsx workbook.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder, or an .xlsx file. Default: out/ and the case's name."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", callback=_seconds, help="For the whole command. Default: until it stops improving."
    ),
]


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
@refusing_bad_input
def plan(case: CaseFolder, out: Out = None, time_limit: TimeLimit = None) -> None:
    """Plan the enterprise, then each site's campaigns and schedule."""
    with Run(case, None, out, time_limit) as run:
        from cascade_planning.api import plan_case

        result = plan_case(run.case, time_limit=run.left(), progress=run.progress)
    run.finish(result)


@app.command()
@refusing_bad_input
def enterprise(
    case: CaseFolder,
    method: Annotated[EnterpriseMethod, typer.Option(help="lp gives only a bound.")] = EnterpriseMethod.AUTO,
    out: Out = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan batches, shipments and transfer prices for the best after-tax profit."""
    with Run(case, "enterprise", out, time_limit) as run:
        from cascade_planning.enterprise.planner import plan_enterprise

        result = plan_enterprise(
            run.case, method=cast(Any, method.value), time_limit=run.left(), progress=run.progress
        )
    run.finish(result)


@app.command()
@refusing_bad_input
def campaigns(
    case: CaseFolder,
    site: Annotated[str | None, typer.Option(help="Default: every site with demand of its own.")] = None,
    targets: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The site's folder of a written plan.")
    ] = None,
    method: Annotated[
        CampaignMethod, typer.Option(help="milp is the thesis's model, solved whole.")
    ] = CampaignMethod.AUTO,
    out: Out = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan a site's campaigns, for its own demand or for its targets."""
    with Run(case, "campaigns", out, time_limit) as run:
        from cascade_planning import api
        from cascade_planning.api.sites_alone import plan_sites_alone

        chosen = cast(Any, method.value)
        given = api.read_targets(targets) if targets else None
        if site is None and given is None:
            outcome = plan_sites_alone(run.case, method=chosen, time_limit=run.left(), progress=run.progress)
        else:
            site = run.only_site(site)
            if given is None and all(row.site != site for row in run.case.demand):
                printing.warn(
                    f"{site} has no demand of its own and no --targets, so it has nothing to deliver"
                )
            outcome = api.plan_campaigns(
                run.case, site, given, method=chosen, time_limit=run.left(), progress=run.progress
            )
    run.finish(api.SitePlan(given, outcome))


@app.command()
@refusing_bad_input
def schedule(
    case: CaseFolder,
    site: Annotated[str | None, typer.Option(help="Needed if several sites have equipment.")] = None,
    method: ScheduleMethod = ScheduleMethod.AUTO,
    slots: Annotated[
        int | None, typer.Option(min=1, max=500, help="Fix the slot count. Never needed.")
    ] = None,
    out: Out = None,
    time_limit: TimeLimit = None,
) -> None:
    """Schedule a site's units for revenue, profit or makespan."""
    with Run(case, "schedule", out, time_limit) as run:
        from cascade_planning.schedule.planner import plan_schedule

        choices: dict[str, Any] = {"method": method.value, "slots": slots, "progress": run.progress}
        result = plan_schedule(run.case, run.only_site(site), time_limit=run.left(), **choices)
    run.finish(result)


@app.command()
@refusing_bad_input
def check(case: CaseFolder) -> None:
    """Report every fault in a case at once."""
    from cascade_planning.io.cases.case_files import load

    loaded, warnings = load(case)
    printing.faults(warnings)
    printing.say(f"{case} has no errors. Levels: {', '.join(loaded.levels())}.")


@app.command()
@refusing_bad_input
def audit(
    case: CaseFolder, folder: Annotated[Path, typer.Argument(metavar="DIR", help="A written plan.")]
) -> None:
    """Replay a written plan against its case, and check every rule."""
    from cascade_planning.api import audit_plan, read_case

    reports = audit_plan(read_case(case), folder)
    printing.audit(reports)
    raise typer.Exit(0 if all(report.passed for report in reports.values()) else 1)


@app.command()
@refusing_bad_input
def convert(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case, or the folder of a written plan.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new folder, or a new .xlsx file.")],
) -> None:
    """Turn a folder into a workbook, or a workbook into a folder."""
    from cascade_planning.io.cases import convert as tables

    printing.faults(tables.convert(case, target))
    printing.say(f"Wrote {target}.")


@app.command()
@refusing_bad_input
def template(target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new .xlsx file.")]) -> None:
    """Write a blank case, with each column's meaning, unit and choices."""
    from cascade_planning.io.cases.case_book import case_workbook
    from cascade_planning.io.cases.convert import is_workbook_name, require_new, save
    from cascade_schemas.case import Case

    if not is_workbook_name(target):
        raise InputError.at(target, "must end in .xlsx")
    require_new(target)
    save(target, case_workbook(Case(), blank=True))
    printing.say(f"Wrote {target}.")


app.add_typer(asking.app)
app.add_typer(serving.app)
