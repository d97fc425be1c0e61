"""The commands that audit and compare written plans."""

import json
from typing import Any

import typer

from cascade_cli import printing
from cascade_cli.arguments import AsJson, CasePath, PlanFolder
from cascade_cli.printing import say
from cascade_cli.run import refusing_bad_input
from cascade_planning import api

app = typer.Typer()
MOST_ROWS = 20


@app.command()
@refusing_bad_input
def audit(case: CasePath, folder: PlanFolder) -> None:
    """Replay a written plan against its case, and check every rule."""
    from cascade_planning.api.internal.cases import read_summary

    loaded = api.read_case(case)
    reports = api.audit_plan(loaded, folder)
    if loaded.settings.dated and read_summary(folder).format_version == 1:
        say("The plan is in format 1, and is audited by those rules.")
    printing.audit(reports)
    raise typer.Exit(0 if all(report.passed for report in reports.values()) else 1)


@app.command()
@refusing_bad_input
def compare(first: PlanFolder, second: PlanFolder, as_json: AsJson = False) -> None:
    """Say what changed from one written plan to another, and what it costs."""
    from cascade_planning.api.internal import views
    from cascade_planning.api.internal.cases import read_summary
    from cascade_planning.api.internal.plans import written_plans

    before = read_summary(first), written_plans(first)
    after = read_summary(second), written_plans(second)
    comparison = views.compare(before, after)
    if as_json:
        typer.echo(json.dumps(comparison))
        return
    if len(set(comparison["currencies"])) > 1:
        printing.warn(f"the plans are in different currencies: {' and '.join(comparison['currencies'])}")
    _print_figures(comparison["figures"])
    _print_batches(comparison["batches"])


def _print_figures(figures: list[dict[str, Any]]) -> None:
    say(f"{'':<28}{'first':>18}{'second':>18}{'change':>18}")
    for row in figures:
        before, after = row["before"], row["after"]
        form = ".1%" if row["share"] else ",.2f"
        say(f"{row['label']:<28}{before:>18{form}}{after:>18{form}}{after - before:>+18{form}}")


def _print_batches(changes: list[dict[str, Any]]) -> None:
    say(f"{len(changes)} batch counts changed.")
    for row in changes[:MOST_ROWS]:
        say(f"  {row['due']} {row['site']} {row['line']} {row['task']}: {row['before']} to {row['after']}")
    if len(changes) > MOST_ROWS:
        say(f"  and {len(changes) - MOST_ROWS} more; --json gives them all")
