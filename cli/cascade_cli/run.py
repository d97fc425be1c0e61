"""What every planning command does before and after it solves."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, ParamSpec

import typer

from cascade_cli import printing, reporting
from cascade_cli.progress import Display
from cascade_cli.summary import is_only_a_bound, print_summary
from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.processes import machine_cores, warm

if TYPE_CHECKING:
    from cascade_planning.api import CasePlan, Outcome, SitePlan
    from cascade_schemas.case import Case

Arguments = ParamSpec("Arguments")
EXIT = {"optimal": 0, "feasible": 0, "infeasible": 3, "no_plan": 4}
WRITING_SHARE = 0.02
"""Of the time limit, kept back for writing the plan."""
SITE_WORKERS_WARMED = 2


def refusing_bad_input(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Make a command print the faults of an `InputError`, and exit with status 2."""

    @functools.wraps(command)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            printing.faults(error.faults)
            raise typer.Exit(2) from None

    return guarded


def case_name(case: Path) -> str:
    """The name of the case's folder, or of its workbook without the suffix."""
    return case.stem if case.is_file() else case.resolve().name


def only_site(case: Case, site: str | None) -> str:
    """The site that was given, or else the case's one site with equipment."""
    if site is not None:
        return site
    equipped = {row.site for row in (*case.line_tasks, *case.unit_tasks)}
    sites = [name for name in case.own_sites() if name in equipped]
    if len(sites) != 1:
        choices = ", ".join(sites) or "no site has equipment"
        raise InputError.at("--site", f"is needed to choose among: {choices}")
    return sites[0]


class Search(NamedTuple):
    """The flags that steer a search."""

    seed: int
    effort: float
    workers: int | None
    time_limit: float | None


class Run:
    """One planning command. It reads the case, shows progress while it is entered, and writes the result."""

    def __init__(self, path: Path, level: str | None, out: Path | None, search: Search) -> None:
        self._began, self._search = time.monotonic(), search
        # The enterprise's first plan comes from one process, which should not share its core while it starts.
        for_a_site = level in ("campaigns", "schedule")
        warm(min(search.workers or machine_cores(), SITE_WORKERS_WARMED) if for_a_site else 1)
        from cascade_planning.api.internal.cases import load

        self.case, warnings = load(path, level)
        printing.faults(warnings)
        self._out = out or Path("out", case_name(path))
        _require_writable(self._out, path, self.case.settings.format_version)
        self._display = Display()

    def __enter__(self) -> Run:
        self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._display.stop()

    def options(self) -> dict[str, Any]:
        """The keywords that every planner takes, with the time that is left by now."""
        options = self._search._asdict() | {"progress": self._display}
        if self._search.time_limit is not None:
            ends = self._began + (1 - WRITING_SHARE) * self._search.time_limit
            options["time_limit"] = max(0.0, ends - time.monotonic())
        return options

    def finish(self, result: CasePlan | SitePlan | Outcome[Any]) -> NoReturn:
        """Write the result, print its summary, and exit with its status."""
        from cascade_planning.api.internal.plans import orders_of, summary_of, write_plan

        write_plan(result, self._out)
        summary = summary_of(result)
        print_summary(summary, self._out, orders_of(result))
        if changes := getattr(result, "changes", None):
            reporting.changed(changes.model_dump(mode="json"))
        raise typer.Exit(0 if is_only_a_bound(summary) else EXIT[summary.status])


def _require_writable(out: Path, case: Path, version: int) -> None:
    """Stop before the solve, rather than after it, if the plan would have nowhere to go."""
    from cascade_planning.api.internal.cases import is_workbook_name, require_free, require_new

    if out.resolve() == case.resolve():
        raise InputError.at(out, "is the case itself; a plan's tables would be read as its input")
    if is_workbook_name(out):
        require_new(out)
    else:
        require_free(out, version)
