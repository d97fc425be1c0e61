"""The command that runs the planner against a simulated company."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cascade_cli import printing
from cascade_cli.arguments import CasePath, Effort, Workers
from cascade_cli.progress import Display
from cascade_cli.run import case_name, refusing_bad_input
from cascade_planning import api

if TYPE_CHECKING:
    from cascade_schemas.simulation import Simulation

app = typer.Typer()


@app.command()
@refusing_bad_input
def simulate(
    case: CasePath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: out/, the case's name and -simulation.")
    ] = None,
    days: Annotated[float, typer.Option(metavar="N", help="For how long.")] = 364,
    every: Annotated[float, typer.Option(metavar="DAYS", help="From one replan to the next.")] = 7,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another seed gives another year.")] = 0,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="cascade, mrp or foresight; may be repeated. Default: all."),
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Real demand to replay, laid out as `demand`.")
    ] = None,
    effort: Effort = 1.0,
    workers: Workers = None,
) -> None:
    """Replan week after week for a simulated company, and compare with MRP and with foresight."""
    from cascade_planning.api.internal.cases import load
    from cascade_planning.api.simulating import POLICIES

    loaded, warnings = load(case, "enterprise")
    printing.faults(warnings)
    out, display = out or Path("out", f"{case_name(case)}-simulation"), Display()
    display.start()
    try:
        result = api.simulate(
            loaded,
            days=days,
            every=every,
            policies=policy or POLICIES,
            history=history,
            out=out,
            progress=display,
            seed=seed,
            effort=effort,
            workers=workers,
        )
    finally:
        display.stop()
    _print(result, out)


def _print(result: Simulation, out: Path) -> None:
    from cascade_planning.api.internal.figures import SIMULATED

    width = max(map(len, SIMULATED.values()))
    printing.say(f"{result.currency:<{width}}" + "".join(f"{policy:>16}" for policy in result.policies))
    for name, label in SIMULATED.items():
        style = (
            ">16.1%" if name == "service_level" else ">16,.1f" if name.startswith("orders") else ">z16,.0f"
        )
        printing.say(
            f"{label:<{width}}" + "".join(f"{each[name]:{style}}" for each in result.policies.values())
        )
    printing.say(f"Simulated {result.days:g} days in {result.seconds:.0f} s. Files: {out}")
    for warning in result.warnings:
        printing.warn(warning)
