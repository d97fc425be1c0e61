"""What the command says. Results go to standard output, and faults and warnings to standard error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from cascade_planning.reporting.figures import MONEY, SHARES

if TYPE_CHECKING:
    from cascade_planning.api import Fault, Report
    from cascade_schemas.summary import Summary

BREACHES_PER_RULE = 10


def printable(text: str) -> str:
    """A name from a user's file must not be able to drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    typer.echo(printable(text))


def warn(text: str, label: str = "warning") -> None:
    colour = "yellow" if label == "warning" else "red"
    typer.echo(f"{typer.style(f'{label}:', fg=colour)} {printable(text)}", err=True)


def faults(found: Sequence[Fault]) -> None:
    for fault in found:
        warn(str(fault), "warning" if fault.warning else "error")
    if (errors := sum(not fault.warning for fault in found)) > 1:
        typer.echo(f"{errors} errors", err=True)


def summary(result: Summary, out: Path) -> None:
    for warning in result.warnings:
        warn(warning)
    if result.status == "infeasible":
        warn("\n  - ".join(["no plan can meet all of these together:", *result.conflict]), "infeasible")
    elif result.status == "no_plan" and not (result.method == "lp" and result.bound is not None):
        warn(
            "none was found; allow more time with --time-limit, or more --slots if you fixed them", "no plan"
        )
    rows = [*_rows(result), ("Files", str(out))]
    width = max(len(label) for label, _ in rows) + 2
    say("\n".join(f"{label:<{width}}{value}" for label, value in rows))


def audit(reports: Mapping[str, Report]) -> None:
    for name, report in reports.items():
        objective = f", objective {report.objective:,.2f}" if name != "targets" else ""
        say(f"{name}: passed{objective}" if report.passed else f"{name}: FAILED")
        shown: Counter[str] = Counter()
        for breach in report.breaches:
            shown[breach.rule] += 1
            if shown[breach.rule] <= BREACHES_PER_RULE:
                say(f"  {breach}")
        for rule, count in shown.items():
            if count > BREACHES_PER_RULE:
                say(f"  {rule}: and {count - BREACHES_PER_RULE} more")


def _rows(result: Summary) -> Iterator[tuple[str, str]]:
    only_a_bound = result.method == "lp" and result.bound is not None
    yield (
        "Status",
        f"{'bound only' if only_a_bound else result.status.replace('_', ' ')}, in {result.seconds:.1f} s",
    )
    for name, value in result.figures.items():
        if name in MONEY:
            yield MONEY[name], f"{value:,.2f} {result.currency}".rstrip()
        elif name in SHARES:
            yield SHARES[name], f"{value:.1%}"
        elif name == "feedback_rounds":
            yield "Feedback rounds", f"{value:.0f}"
        elif name == "makespan":
            yield "Makespan", f"{value:,.3f} hours"
    if result.objective is not None:
        yield "Objective", f"{result.objective:,.2f}"
    if result.bound is not None:
        yield "Bound", f"{result.bound:,.2f}"
    if result.objective is not None:
        yield "Gap to the bound", "no bound is known" if result.gap is None else f"{result.gap:.2%}"
