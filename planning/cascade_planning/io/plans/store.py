"""Write a plan to a folder or a workbook, and read a written one back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cascade_planning.audit import audit_enterprise
from cascade_planning.audit.report import Report
from cascade_planning.coordination.pipeline import CasePlan, SitePlan
from cascade_planning.domain.faults import InputError
from cascade_planning.io.cases.convert import is_workbook_name, require_new, save
from cascade_planning.io.cases.formats import in_format_1
from cascade_planning.io.plans.folder_audit import FolderAudit
from cascade_planning.io.plans.plan_book import plan_workbook
from cascade_planning.io.plans.plan_files import (
    CHANGES,
    FACTS,
    REPORT,
    SUMMARY,
    WORKBOOK,
    Folder,
    packed_facts,
    read_summary,
    read_tables,
    site_folders,
    write_folder,
)
from cascade_planning.io.validation import require_sound
from cascade_planning.reporting.report import report as html_report
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.base import Tables
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order, OrderList
from cascade_schemas.summary import Summary
from cascade_schemas.targets import AgreedLimits, SiteTargets


def write_plan(plan: CasePlan | SitePlan | Outcome[Any], folder: str | Path) -> None:
    """Replaces an earlier plan in `folder`. Raises `InputError` rather than overwrite anything else.

    A name that ends in .xlsx gets the workbook alone.
    """
    path = Path(folder)
    content = _folder_of(plan)

    def workbook() -> bytes:
        return plan_workbook(content.summary, content.all_plans())

    if is_workbook_name(path):
        require_new(path)
        save(path, workbook())
        return
    documents = {}
    if isinstance(plan, CasePlan):
        documents[WORKBOOK] = workbook
        if plan.case is not None:
            documents[REPORT] = lambda: html_report(plan.shown())
        facts, changes = plan.case, plan.changes
        if facts is not None and plan.enterprise is not None:
            documents[FACTS] = lambda: packed_facts(facts)
        if changes is not None:
            documents[CHANGES] = lambda: f"{changes.model_dump_json(indent=2)}\n".encode()
    write_folder(path, replace(content, documents=documents))


def summary_of(plan: CasePlan | SitePlan | Outcome[Any]) -> Summary:
    """The summary that `write_plan` puts at the top of the plan's folder."""
    return _folder_of(plan).summary


def orders_of(plan: CasePlan | SitePlan | Outcome[Any]) -> tuple[Order, ...] | None:
    """The orders that `write_plan` puts beside the top summary, or None for a plan that has no such list."""
    folder = _folder_of(plan)
    listed = [tables for tables in folder.plans if isinstance(tables, EnterprisePlan | OrderList)]
    return listed[0].orders if listed and folder.summary.format_version > 1 else None


def read_enterprise(case: Case, folder: str | Path) -> tuple[Case, EnterprisePlan]:
    """The case with the limits that the sites asked for, and the enterprise plan written in `folder`."""
    folder = Path(folder)
    summary = read_summary(folder)
    case, top_files = _in_format_of(case, summary, folder), summary.files
    inner = folder / "enterprise" if "enterprise" in top_files else folder
    if "production.csv" not in read_summary(inner).files:
        raise InputError.at(folder, "holds no enterprise plan")
    plan = read_tables(inner, EnterprisePlan)
    report = audit_enterprise(case, plan)
    if not report.passed:
        raise InputError.at(folder, f"is not a plan of this case: {report.breaches[0]}")
    if "line_limits.csv" in top_files:
        case = case.model_copy(update={"line_limits": read_tables(folder, AgreedLimits).line_limits})
    return case, plan


def read_targets(folder: str | Path) -> SiteTargets:
    """The targets in a site's folder of a written plan."""
    return read_tables(Path(folder), SiteTargets)


def case_for_targets(case: Case, folder: Path | None) -> Case:
    """The case in the format of the plan that a site's folder is part of."""
    if folder is None or not (folder / SUMMARY).is_file():
        return case
    return _in_format_of(case, read_summary(folder), folder)


def audit_plan(case: Case, folder: str | Path) -> dict[str, Report]:
    """A report for each part of the plan written in `folder`, by name."""
    folder = Path(folder)
    summary = read_summary(folder)
    case = _in_format_of(case, summary, folder)
    require_sound(case, None if summary.level == "plan" else summary.level)
    reports = FolderAudit(case).run(folder, summary)
    if not reports:
        raise InputError.at(folder, f"holds no plan to audit: its status is {summary.status}")
    return reports


def _in_format_of(case: Case, summary: Summary, folder: Path) -> Case:
    """The case as it was read when the plan was made. A format 1 plan keeps the rules of format 1."""
    if summary.format_version == 1:
        return in_format_1(case)
    if not case.settings.dated:
        raise InputError.at(folder, "is a plan of format 2, and the case has format_version 1")
    return case


def _folder_of(plan: CasePlan | SitePlan | Outcome[Any]) -> Folder:
    if isinstance(plan, CasePlan):
        return _case_folder(plan)
    if isinstance(plan, SitePlan):
        return _site_folder(plan)
    summary = plan.summary
    if isinstance(plan.plan, EnterprisePlan) and plan.plan.orders:
        # A caller's own summary may state no format, and the orders must not be dropped for that.
        summary = summary.model_copy(update={"format_version": 2})
    return Folder(summary, [] if plan.plan is None else [plan.plan])


def _case_folder(plan: CasePlan) -> Folder:
    folders = {}
    if plan.enterprise is not None:
        folders["enterprise"] = _folder_of(plan.enterprise)
    for site, path in site_folders(list(plan.sites)).items():
        folders[path] = _site_folder(plan.sites[site])
    tables: list[Tables] = [AgreedLimits(line_limits=plan.limits)] if plan.limits else []
    if plan.summary.format_version > 1 and plan.enterprise and plan.enterprise.plan:
        tables.append(OrderList(orders=plan.orders))
    return Folder(plan.summary, tables, folders)


def _site_folder(plan: SitePlan) -> Folder:
    """Its summary is that of the site's top level, and holds that of a schedule below it."""
    outcomes: list[Outcome[Any]] = [each for each in (plan.campaigns, plan.schedule) if each is not None]
    schedule_summary = outcomes[1].summary if len(outcomes) > 1 else None
    summary = outcomes[0].summary.model_copy(update={"schedule": schedule_summary})
    tables: list[Tables] = [] if plan.targets is None else [plan.targets]
    tables += [outcome.plan for outcome in outcomes if outcome.plan is not None]
    return Folder(summary, tables)
