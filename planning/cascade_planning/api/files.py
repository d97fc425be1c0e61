"""Write cases and plans, and audit a written plan. These check what a caller has built in memory."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from cascade_planning.audit.report import Report
from cascade_planning.coordination.pipeline import CasePlan, SitePlan
from cascade_planning.io.cases import convert
from cascade_planning.io.plans import store
from cascade_planning.io.validation.in_memory import revalidated
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.base import Tables
from cascade_schemas.case import Case

Result = TypeVar("Result")


def write_case(case: Case, target: str | Path) -> None:
    """Write a workbook if the name ends in .xlsx, and otherwise a folder. Nothing is overwritten.

    Every cell must be valid, but the case need not be complete.
    """
    convert.write_case(revalidated(case, Case), target)


def write_plan(plan: CasePlan | SitePlan | Outcome[Any], folder: str | Path) -> None:
    """Replace an earlier plan in `folder`. Raises `InputError` rather than overwrite anything else.

    A name that ends in .xlsx gets the workbook alone.
    """
    store.write_plan(_with_valid_tables(plan), folder)


def audit_plan(case: Case, folder: str | Path) -> dict[str, Report]:
    """A report for each part of the plan written in `folder`, by name."""
    return store.audit_plan(revalidated(case, Case), folder)


def _with_valid_tables(result: Result) -> Result:
    """A planner's result, with every case, plan and set of targets inside it checked."""
    checked: Any = result
    if isinstance(result, Tables):
        checked = revalidated(result, type(result))
    elif isinstance(result, dict):
        checked = {site: _with_valid_tables(plan) for site, plan in result.items()}
    elif isinstance(result, CasePlan | SitePlan | Outcome):
        checked = replace(result, **{name: _with_valid_tables(part) for name, part in vars(result).items()})
    valid: Result = checked
    return valid
