"""Write plans to a folder, and audit a folder as written."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cascade_planning.audit import (
    audit_campaigns,
    audit_enterprise,
    audit_network,
    audit_schedule,
    audit_targets,
)
from cascade_planning.audit.report import Breach, Report, differs
from cascade_planning.coordination.pipeline import CasePlan, SitePlan, sites_with_equipment
from cascade_planning.domain.faults import InputError
from cascade_planning.io.cases.convert import is_workbook_name, require_new, save
from cascade_planning.io.plans.plan_book import plan_workbook, plans_in
from cascade_planning.io.plans.plan_files import (
    REPORT,
    WORKBOOK,
    Folder,
    read_summary,
    read_tables,
    site_folders,
    write_folder,
)
from cascade_planning.io.validation import require_site, require_sound
from cascade_planning.reporting.report import report as html_report
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary
from cascade_schemas.targets import AgreedLimits, SiteTargets


def write_plan(plan: CasePlan | SitePlan | Outcome[Any], folder: str | Path) -> None:
    """Replaces an earlier plan in `folder`. Raises `InputError` rather than overwrite anything else.

    A name that ends in .xlsx gets the workbook alone.
    """
    path, content = Path(folder), _folder(plan)
    workbook = partial(plan_workbook, content.summary, plans_in(content))
    if is_workbook_name(path):
        require_new(path)
        save(path, workbook())
    elif isinstance(plan, CasePlan):
        pictures = {REPORT: lambda: html_report(plan.shown())} if plan.case else {}
        write_folder(path, replace(content, documents={WORKBOOK: workbook, **pictures}))
    else:
        write_folder(path, content)


def read_enterprise(case: Case, folder: str | Path) -> tuple[Case, EnterprisePlan]:
    """A written enterprise plan, and the case with the limits that the sites asked for."""
    folder = Path(folder)
    top = read_summary(folder)
    inner = folder / "enterprise" if "enterprise" in top.files else folder
    if "production.csv" not in read_summary(inner).files:
        raise InputError.at(folder, "holds no enterprise plan")
    if not (audit := audit_enterprise(case, plan := read_tables(inner, EnterprisePlan))).passed:
        raise InputError.at(folder, f"is not a plan of this case: {audit.breaches[0]}")
    if "line_limits.csv" in top.files:
        case = case.model_copy(update={"line_limits": read_tables(folder, AgreedLimits).line_limits})
    return case, plan


def summary_of(plan: CasePlan | SitePlan | Outcome[Any]) -> Summary:
    return _folder(plan).summary


def read_targets(folder: str | Path) -> SiteTargets:
    """From a site's folder of a written plan."""
    return read_tables(Path(folder), SiteTargets)


def audit_plan(case: Case, folder: str | Path) -> dict[str, Report]:
    """A report for each part of the plan written in `folder`, by name."""
    folder = Path(folder)
    summary = read_summary(folder)
    require_sound(case, None if summary.level == "plan" else summary.level)
    reports = dict(
        _whole(case, folder, summary) if summary.level == "plan" else _level(case, folder, summary)
    )
    if not reports:
        raise InputError.at(folder, f"holds no plan to audit: its status is {summary.status}")
    return reports


def _folder(plan: CasePlan | SitePlan | Outcome[Any]) -> Folder:
    if isinstance(plan, Outcome):
        return Folder(plan.summary, [plan.plan] if plan.plan else [])
    if isinstance(plan, CasePlan):
        folders = {"enterprise": _folder(plan.enterprise)} if plan.enterprise else {}
        folders |= {path: _folder(plan.sites[site]) for site, path in site_folders(list(plan.sites)).items()}
        return Folder(plan.summary, [AgreedLimits(line_limits=plan.limits)] if plan.limits else [], folders)
    outcomes = [outcome for outcome in (plan.campaigns, plan.schedule) if outcome]
    summary = outcomes[0].summary.model_copy(
        update={"schedule": outcomes[1].summary if outcomes[1:] else None}
    )
    return Folder(summary, [tables for tables in (plan.targets, *(o.plan for o in outcomes)) if tables])


def _whole(case: Case, folder: Path, summary: Summary) -> Iterator[tuple[str, Report]]:
    paths = {site: folder / path for site, path in site_folders(summary.sites).items()}
    parts: dict[str, Report] = {}
    expected = sites_with_equipment(case)
    if "enterprise" in case.levels():
        parts |= _level(case, folder / "enterprise", read_summary(folder / "enterprise"))
        if not parts:
            return
        expected, targets = case.own_sites(), {site: read_targets(path) for site, path in paths.items()}
        parts["targets"] = audit_targets(case, read_tables(folder / "enterprise", EnterprisePlan), targets)
    for path in paths.values():
        parts |= _level(case, path, read_summary(path))
    if "targets" in parts and summary.status != "no_plan" and all(part.passed for part in parts.values()):
        campaigns = {
            s: read_tables(p, CampaignPlan) for s, p in paths.items() if (p / "campaigns.csv").exists()
        }
        plan = read_tables(folder / "enterprise", EnterprisePlan)
        said = summary.model_copy(update={"objective": None})
        parts["network"] = _with_summary(audit_network(case, plan, targets, campaigns), said)
    yield from parts.items()
    missing = [Breach("summary", f"{site} has no plan") for site in expected if site not in paths]
    if parts:
        top = next(
            level
            for level in ("enterprise", "campaigns", "schedule")
            if any(n.startswith(level) for n in parts)
        )
        objective = sum(report.objective for name, report in parts.items() if name.startswith(top))
        yield "summary", _with_summary(Report(tuple(missing), objective), summary)


def _level(case: Case, folder: Path, summary: Summary) -> Iterator[tuple[str, Report]]:
    if summary.objective is None and summary.status in ("infeasible", "no_plan"):
        return
    if summary.level == "enterprise":
        yield (
            "enterprise",
            _with_summary(audit_enterprise(case, read_tables(folder, EnterprisePlan)), summary),
        )
        return
    if not summary.sites or summary.level == "plan":
        raise InputError.at(folder / "summary.json", "names no site, or is not the summary of one level")
    site = summary.sites[0]
    targets = read_targets(folder) if "outbound.csv" in summary.files else None
    for name in summary.sites:
        require_site(case, name, targets)
    if summary.level == "schedule":
        yield (
            f"schedule of {site}",
            _with_summary(audit_schedule(case, site, read_tables(folder, Schedule)), summary),
        )
        return
    campaigns = read_tables(folder, CampaignPlan)
    report = _with_summary(_campaigns(case, summary.sites, targets, campaigns), summary)
    yield f"campaigns of {', '.join(summary.sites)}", report
    if summary.schedule and summary.schedule.objective is not None and report.passed:
        report = audit_schedule(case, site, read_tables(folder, Schedule), campaigns)
        yield f"schedule of {site}", _with_summary(report, summary.schedule)


def _campaigns(case: Case, sites: tuple[str, ...], targets: SiteTargets | None, plan: CampaignPlan) -> Report:
    """Several sites planned alone share one set of tables. A row of no known site goes with the first."""
    reports = []
    for site in sites:
        tables = {
            table: tuple(r for r in getattr(plan, table) if (r.site if r.site in sites else sites[0]) == site)
            for table in plan.tables()
        }
        reports.append(audit_campaigns(case, site, targets, CampaignPlan(**tables)))
    breaches = tuple(breach for report in reports for breach in report.breaches)
    return reports[0] if len(sites) == 1 else Report(breaches, sum(report.objective for report in reports))


def _with_summary(report: Report, summary: Summary) -> Report:
    if not report.passed:
        return report
    said = {"objective": summary.objective, **summary.figures}
    found = {"objective": report.objective, **report.figures}
    wrong = (
        Breach("summary", f"summary.json has {name} {value}, and the replay gives {found[name]}")
        for name, value in said.items()
        if name in found and value is not None and differs(value, found[name])
    )
    return Report(tuple(wrong), report.objective, report.figures)
