"""The command that says why a plan is as it is."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cascade_cli.arguments import AsJson, CasePath
from cascade_cli.printing import faults, say
from cascade_cli.run import EXIT, refusing_bad_input
from cascade_planning import api
from cascade_planning.api.internal.faults import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from cascade_schemas.case import Case
    from cascade_schemas.enterprise import EnterprisePlan, Shortfall
    from cascade_schemas.explanations import Explanation, Step

app = typer.Typer()
TOLERANCE = 1e-5


@app.command()
@refusing_bad_input
def explain(
    case: CasePath,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Its plan. Default: plan it now.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="Where the demand is.")] = None,
    material: str | None = None,
    interval: int | None = None,
    trace: Annotated[bool, typer.Option("--trace", help="Follow that delivery back instead.")] = False,
    top: Annotated[int, typer.Option(min=1, help="How many shortfalls, the costliest first.")] = 3,
    as_json: AsJson = False,
) -> None:
    """Say why demand is short, a site is behind or a case is infeasible, or where a delivery comes from."""
    if not trace:
        given = {"site": site, "material": material, "interval": interval}
        wanted = {column: value for column, value in given.items() if value is not None}
        _explain_shortfalls(*_planned(case, folder), folder, wanted, top, as_json)
        return
    if site is None or material is None or interval is None:
        raise InputError.at("--trace", "needs --site, --material and --interval")
    step = api.trace_delivery(*_planned(case, folder), site, material, interval)
    if as_json:
        typer.echo(step.model_dump_json())
    else:
        _print_steps(step, "")


def _planned(path: Path, folder: Path | None) -> tuple[Case, EnterprisePlan]:
    """The case, and its plan from the folder or else a new one. With no plan, it says why and exits."""
    from cascade_planning.api.internal.cases import load, read_summary
    from cascade_planning.api.internal.plans import read_enterprise

    case, warnings = load(path, "enterprise")
    faults(warnings)
    if folder and read_summary(folder).status != "infeasible":
        return read_enterprise(case, folder)
    outcome = api.plan_enterprise(case)
    if outcome.plan is not None:
        return case, outcome.plan
    if outcome.summary.conflict:
        say("\n  - ".join(["No plan can meet all of these together:", *outcome.summary.conflict]))
    else:
        say("No plan was found.")
    raise typer.Exit(EXIT[outcome.summary.status])


def _explain_shortfalls(
    case: Case,
    plan: EnterprisePlan,
    folder: Path | None,
    wanted: dict[str, str | int],
    top: int,
    as_json: bool,
) -> None:
    demands: list[Callable[[], Explanation]] = [
        partial(api.explain_shortfall, case, plan, row.site, row.material, row.interval)
        for row in _worst_shortfalls(case, plan, wanted)
    ]
    sites = _worst_at_sites(case, folder, wanted) if folder else []
    for answer in (*demands[:top], *sites[:top]):
        explanation = answer()
        if as_json:
            typer.echo(explanation.model_dump_json())
        else:
            _print_explanation(explanation, case.settings.currency)
    if as_json:
        return
    more = len(demands[top:]) + len(sites[top:])
    if not demands and not sites:
        say("No such demand is short." if wanted else "No demand is short.")
    elif more:
        say(f"{more} more are short; raise --top, or give --site and --material.")


def _worst_at_sites(
    case: Case, folder: Path, wanted: dict[str, str | int]
) -> list[Callable[[], Explanation]]:
    """For each site and item, the target that its campaigns miss by most. The earliest comes first."""
    from cascade_planning.api.internal.explanations import sites_behind
    from cascade_planning.api.internal.views import grouped

    behind = [
        (row, answer)
        for row, answer in sites_behind(case, folder)
        if wanted.items() <= {"site": row.site, "material": row.item, "interval": row.interval}.items()
    ]
    by_item = grouped(behind, lambda pair: (pair[0].site, pair[0].item))
    worst = [max(pairs, key=lambda pair: pair[0].quantity) for pairs in by_item.values()]
    return [answer for _, answer in sorted(worst, key=lambda pair: pair[0].interval)]


def _worst_shortfalls(case: Case, plan: EnterprisePlan, wanted: dict[str, str | int]) -> list[Shortfall]:
    """Each demand's largest shortfall among those with the wanted values, the costliest demand first."""
    from cascade_planning.api.internal.explanations import missed
    from cascade_planning.api.internal.views import PlanView, grouped, shortfall_rank
    from cascade_schemas.summary import Summary

    def is_wanted(row: Shortfall) -> bool:
        return missed(row) > TOLERANCE and wanted.items() <= vars(row).items()

    view = PlanView(case, Summary(level="enterprise", status="feasible"), plan)
    by_demand = grouped(filter(is_wanted, plan.shortfalls), lambda row: (row.site, row.material))
    order = sorted(by_demand, key=lambda demand: shortfall_rank(view, demand, by_demand[demand]))
    return [max(by_demand[demand], key=missed) for demand in order]


def _print_explanation(explanation: Explanation, currency: str) -> None:
    because = ", because of all these together" if explanation.together else ", because"
    known = any(cause.kind != "not_known" for cause in explanation.causes)
    say(f"{explanation.says} (interval {explanation.interval}){because if known else ''}:")
    for cause in explanation.causes:
        text = cause.says
        if cause.worth is not None:
            text += f". One more {cause.per} is worth about {cause.worth:,.2f} {currency}".rstrip()
        say(f"  - {text}.")


def _print_steps(step: Step, indent: str) -> None:
    say(indent + step.says)
    for source in step.sources:
        _print_steps(source, indent + "  ")
