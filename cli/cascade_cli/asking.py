"""The commands that ask about written plans."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cascade_cli.printing import faults, say, warn
from cascade_cli.run import EXIT, refusing_bad_input
from cascade_planning.domain.faults import InputError

if TYPE_CHECKING:
    from cascade_schemas.case import Case
    from cascade_schemas.enterprise import EnterprisePlan, Shortfall
    from cascade_schemas.explanations import Explanation, Step

app = typer.Typer()
AsJson = Annotated[bool, typer.Option("--json", help="For programs.")]
MOST_ROWS = 20


@app.command()
@refusing_bad_input
def explain(
    case: Annotated[Path, typer.Argument(metavar="CASE")],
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
    """Say why demand is short or a case is infeasible, or where a delivery comes from."""
    from cascade_planning import api

    if trace and (site is None or material is None or interval is None):
        raise InputError.at("--trace", "needs --site, --material and --interval")
    loaded, plan = _planned(case, folder)
    if trace and site and material and interval is not None:
        step = api.trace_delivery(loaded, plan, site, material, interval)
        return typer.echo(step.model_dump_json()) if as_json else _steps(step, "")
    worst = _worst(loaded, plan, site, material, interval)
    if not worst and not as_json:
        say("No such demand is short." if site or material or interval else "No demand is short.")
    for row in worst[:top]:
        found = api.explain_shortfall(loaded, plan, row.site, row.material, row.interval)
        typer.echo(found.model_dump_json()) if as_json else _explanation(found, loaded.settings.currency)
    if len(worst) > top and not as_json:
        say(f"{len(worst) - top} more are short; raise --top, or give --site and --material.")
    return None


@app.command()
@refusing_bad_input
def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR")],
    second: Annotated[Path, typer.Argument(metavar="DIR")],
    as_json: AsJson = False,
) -> None:
    """Say what changed from one written plan to another, and what it costs."""
    from cascade_planning.io.plans.plan_book import written_plans
    from cascade_planning.io.plans.plan_files import read_summary
    from cascade_planning.reporting import compare as views

    found = views.compare(*((read_summary(folder), written_plans(folder)) for folder in (first, second)))
    if as_json:
        return typer.echo(json.dumps(found))
    if len(set(found["currencies"])) > 1:
        warn(f"the plans are in different currencies: {' and '.join(found['currencies'])}")
    say(f"{'':<28}{'first':>18}{'second':>18}{'change':>18}")
    for row in found["figures"]:
        form = ".1%" if row["share"] else ",.2f"
        say(
            f"{row['label']:<28}{row['before']:>18{form}}{row['after']:>18{form}}"
            f"{row['after'] - row['before']:>+18{form}}"
        )
    say(f"{len(found['batches'])} batch counts changed.")
    for row in found["batches"][:MOST_ROWS]:
        say(f"  {row['due']} {row['site']} {row['line']} {row['task']}: {row['before']} to {row['after']}")
    return (
        say(f"  and {more} more; --json gives them all")
        if (more := len(found["batches"]) - MOST_ROWS) > 0
        else None
    )


def _planned(path: Path, folder: Path | None) -> tuple[Case, EnterprisePlan]:
    from cascade_planning.api import plan_enterprise
    from cascade_planning.io.cases.case_files import load
    from cascade_planning.io.plans.plan_files import read_summary
    from cascade_planning.io.plans.store import read_enterprise

    case, warnings = load(path, "enterprise")
    faults(warnings)
    if folder and read_summary(folder).status != "infeasible":
        return read_enterprise(case, folder)
    if (outcome := plan_enterprise(case)).plan is None:
        say(
            "\n  - ".join(["No plan can meet all of these together:", *outcome.summary.conflict])
            if outcome.summary.conflict
            else "No plan was found."
        )
        raise typer.Exit(EXIT[outcome.summary.status])
    return case, outcome.plan


def _worst(case: Case, plan: EnterprisePlan, *wanted: object) -> list[Shortfall]:
    """Each demand's largest shortfall."""
    from cascade_planning.domain.lookup import grouped
    from cascade_planning.domain.plan_view import PlanView
    from cascade_planning.reporting.overview import shortfall_cost
    from cascade_schemas.summary import Summary

    def fits(row: Shortfall) -> bool:
        return row.quantity > 1e-5 and all(
            w in (None, own) for w, own in zip(wanted, (row.site, row.material, row.interval), strict=True)
        )

    shown = PlanView(case, Summary(level="enterprise", status="feasible"), plan)
    places = grouped(filter(fits, plan.shortfalls), lambda row: (row.site, row.material))
    order = sorted(places, key=lambda place: -shortfall_cost(shown, place, places[place]))
    return [max(places[place], key=lambda row: row.quantity) for place in order]


def _explanation(found: Explanation, currency: str) -> None:
    say(
        f"{found.says} (interval {found.interval}), "
        f"because{' of all these together' if found.together else ''}:"
    )
    for cause in found.causes:
        worth = (
            f". One more {cause.per} is worth about {cause.worth:,.2f} {currency}"
            if cause.worth is not None
            else ""
        )
        say(f"  - {cause.says}{worth.rstrip()}.")


def _steps(step: Step, indent: str) -> None:
    say(indent + step.says)
    for source in step.sources:
        _steps(source, indent + "  ")
