"""What every planning command does before and after it solves."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, ParamSpec

import typer

from cascade_cli import printing
from cascade_cli.progress import Display
from cascade_planning.domain.faults import InputError

if TYPE_CHECKING:
    from cascade_planning.api import CasePlan, Outcome, SitePlan

Arguments = ParamSpec("Arguments")
EXIT = {"optimal": 0, "feasible": 0, "infeasible": 3, "no_plan": 4}
WRITING_SHARE = 0.02


def refusing_bad_input(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @functools.wraps(command)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            printing.faults(error.faults)
            raise typer.Exit(2) from None

    return guarded


def case_name(case: Path) -> str:
    return case.stem if case.is_file() else case.resolve().name


class Run:
    def __init__(self, folder: Path, level: str | None, out: Path | None, time_limit: float | None) -> None:
        self._began, self._limit = time.monotonic(), time_limit
        from cascade_planning.io.cases.case_files import load
        from cascade_planning.io.cases.convert import is_workbook_name, require_new
        from cascade_planning.io.plans.plan_files import require_free

        self.case, warnings = load(folder, level)
        printing.faults(warnings)
        self._out = out or Path("out", case_name(folder))
        if self._out.resolve() == folder.resolve():
            raise InputError.at(self._out, "is the case itself; a plan's tables would be read as its input")
        (require_new if is_workbook_name(self._out) else require_free)(self._out)
        self.progress = Display()

    def __enter__(self) -> Run:
        self.progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.progress.stop()

    def left(self) -> float | None:
        if self._limit is None:
            return None
        return max(0.0, self._began + (1 - WRITING_SHARE) * self._limit - time.monotonic())

    def only_site(self, site: str | None) -> str:
        from cascade_planning.coordination.pipeline import sites_with_equipment

        sites = sites_with_equipment(self.case)
        if site is None and len(sites) != 1:
            raise InputError.at(
                "--site", f"is needed to choose among: {', '.join(sites) or 'no site has equipment'}"
            )
        return sites[0] if site is None else site

    def finish(self, result: CasePlan | SitePlan | Outcome[Any]) -> NoReturn:
        from cascade_planning.io.plans.store import summary_of, write_plan

        write_plan(result, self._out)
        summary = summary_of(result)
        printing.summary(summary, self._out)
        only_a_bound = summary.method == "lp" and summary.status == "no_plan" and summary.bound is not None
        raise typer.Exit(0 if only_a_bound else EXIT[summary.status])
