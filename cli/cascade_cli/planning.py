"""The commands that plan a case."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cascade_cli import printing
from cascade_cli.arguments import (
    CASE_HELP,
    CasePath,
    Effort,
    Out,
    Seed,
    Site,
    Slots,
    Targets,
    TimeLimit,
    Workers,
)
from cascade_cli.example import example_case
from cascade_cli.run import Run, Search, only_site, refusing_bad_input
from cascade_planning import api
from cascade_planning.api.internal.faults import InputError

app = typer.Typer()


class EnterpriseMethod(StrEnum):
    """The choices of `enterprise --method`."""

    AUTO = "auto"
    LP_MILP = "lp-milp"
    MILP = "milp"
    LP = "lp"
    ROUNDING = "rounding"


class CampaignMethod(StrEnum):
    """The choices of `campaigns --method`."""

    AUTO = "auto"
    MILP = "milp"


class ScheduleMethod(StrEnum):
    """The choices of `schedule --method`."""

    AUTO = "auto"
    SLK1 = "slk1"
    SLK2 = "slk2"
    SINGLE_GRID = "single-grid"


@app.command()
@refusing_bad_input
def plan(
    case: Annotated[Path | None, typer.Argument(metavar="CASE", help=CASE_HELP)] = None,
    example: Annotated[bool, typer.Option("--example", help="Plan the example, in place of a CASE.")] = False,
    out: Out = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    workers: Workers = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan the enterprise, then each site's campaigns and schedule."""
    if example == (case is not None):
        raise InputError.at("CASE or --example", "give exactly one")
    with Run(case or example_case(), None, out, Search(seed, effort, workers, time_limit)) as run:
        result = api.plan_case(run.case, **run.options())
    run.finish(result)


@app.command()
@refusing_bad_input
def enterprise(
    case: CasePath,
    method: Annotated[
        EnterpriseMethod,
        typer.Option(help="lp gives only a bound. lp-milp is the thesis's method, and rounding a baseline."),
    ] = EnterpriseMethod.AUTO,
    out: Out = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    workers: Workers = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan batches, shipments and transfer prices for the best after-tax profit."""
    with Run(case, "enterprise", out, Search(seed, effort, workers, time_limit)) as run:
        result = api.plan_enterprise(run.case, method=method.value, **run.options())
    run.finish(result)


@app.command()
@refusing_bad_input
def campaigns(
    case: CasePath,
    site: Annotated[str | None, typer.Option(help="Default: every site with demand of its own.")] = None,
    targets: Targets = None,
    method: Annotated[
        CampaignMethod, typer.Option(help="milp is the thesis's model, solved whole.")
    ] = CampaignMethod.AUTO,
    out: Out = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    workers: Workers = None,
    time_limit: TimeLimit = None,
) -> None:
    """Plan a site's campaigns, for its own demand or for its targets."""
    with Run(case, "campaigns", out, Search(seed, effort, workers, time_limit)) as run:
        from cascade_planning.api.internal.plans import case_for_targets
        from cascade_planning.api.sites_alone import plan_sites_alone

        given = api.read_targets(targets) if targets else None
        if site is None and given is None:
            outcome = plan_sites_alone(run.case, method=method.value, **run.options())
        else:
            site = only_site(run.case, site)
            if given is None and all(row.site != site for row in run.case.demand):
                printing.warn(
                    f"{site} has no demand of its own and no --targets, so it has nothing to deliver"
                )
            planned = case_for_targets(run.case, targets)
            outcome = api.plan_campaigns(planned, site, given, method=method.value, **run.options())
    run.finish(api.SitePlan(given, outcome))


@app.command()
@refusing_bad_input
def schedule(
    case: CasePath,
    site: Site = None,
    method: ScheduleMethod = ScheduleMethod.AUTO,
    slots: Slots = None,
    out: Out = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    workers: Workers = None,
    time_limit: TimeLimit = None,
) -> None:
    """Schedule a site's units for revenue, profit or makespan."""
    with Run(case, "schedule", out, Search(seed, effort, workers, time_limit)) as run:
        site = only_site(run.case, site)
        result = api.plan_schedule(run.case, site, method=method.value, slots=slots, **run.options())
    run.finish(result)
