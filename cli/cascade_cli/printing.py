"""What the command says. Results go to standard output, and faults and warnings to standard error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from cascade_planning.api import Fault, Report

BREACHES_PER_RULE = 10


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a user's names cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print a result."""
    typer.echo(printable(text))


def warn(text: str, label: str = "warning", bold: bool = False) -> None:
    """Print a warning, or with another label an error. `bold` colours all of it, not just the label."""
    colour = "yellow" if label == "warning" else "red"
    message = typer.style(printable(text), fg=colour, bold=True) if bold else printable(text)
    typer.echo(f"{typer.style(f'{label}:', fg=colour, bold=bold)} {message}", err=True)


def faults(found: Sequence[Fault]) -> None:
    """Print each fault, and then count the errors if there are several."""
    for fault in found:
        warn(str(fault), "warning" if fault.warning else "error")
    errors = sum(not fault.warning for fault in found)
    if errors > 1:
        typer.echo(f"{errors} errors", err=True)


def audit(reports: Mapping[str, Report]) -> None:
    """Print each report's verdict, and the first breaches of each rule."""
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
