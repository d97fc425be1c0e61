"""The audit of a plan as it is written in a folder, summaries included."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cascade_planning.audit import (
    audit_campaigns,
    audit_enterprise,
    audit_network,
    audit_schedule,
    audit_targets,
)
from cascade_planning.audit import summary as summaries
from cascade_planning.audit.dated.rules import bars_to_a_replay
from cascade_planning.audit.enterprise.written import wrong_shortfalls
from cascade_planning.audit.report import Breach, Report
from cascade_planning.coordination.feedback.as_run import plan_as_run
from cascade_planning.coordination.pipeline import sites_with_equipment
from cascade_planning.domain.faults import InputError
from cascade_planning.io.plans.plan_files import SUMMARY, Plan, read_summary, read_tables, site_folders
from cascade_planning.io.validation import require_site
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import OrderList
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

Reports = dict[str, Report]
"""By the name of the part, which starts with its level."""
LEVELS = ("enterprise", "campaigns", "schedule", "plan")
"""The highest first. No part of a plan may have the last."""


class FolderAudit:
    """Audits the parts of one written plan, and reads each of its files once."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._tables: dict[tuple[Path, type], Any] = {}

    def run(self, folder: Path, summary: Summary) -> Reports:
        """A report for each part that has a plan."""
        if summary.level == "plan":
            return self._all_levels(folder, summary)
        return self._one_level(folder, summary)

    def _read(self, folder: Path, kind: type[Plan]) -> Plan:
        if (folder, kind) not in self._tables:
            self._tables[folder, kind] = read_tables(folder, kind)
        plan: Plan = self._tables[folder, kind]
        return plan

    def _all_levels(self, folder: Path, summary: Summary) -> Reports:
        site_paths = {site: folder / path for site, path in site_folders(summary.sites).items()}
        parts = [read_summary(path) for path in site_paths.values()]
        parts += [part.schedule for part in parts if part.schedule]
        network = Report(())
        if "enterprise" in self._case.levels():
            parts.append(read_summary(folder / "enterprise"))
            reports = self._enterprise_and_sites(folder / "enterprise", site_paths)
            expected = self._case.own_sites()
            if _all_passed(reports) and all(
                part.objective is not None for part in parts if part.level == "campaigns"
            ):
                network = self._network(folder, site_paths)
                # A plan that says of itself that its sites do not fit together is truthful.
                if network.passed or summary.status != "no_plan":
                    reports["network"] = network
        else:
            reports = self._sites(site_paths)
            expected = sites_with_equipment(self._case)
        if reports:
            untrue = [f"{site} has no plan" for site in expected if site not in site_paths]
            reports["summary"] = self._top_summary(summary, parts, reports, network, untrue)
        return reports

    def _top_summary(
        self, summary: Summary, parts: list[Summary], reports: Reports, network: Report, untrue: list[str]
    ) -> Report:
        """It is compared only with replays that have passed, since the others stop short of their figures."""
        level = min((part.level for part in parts), key=LEVELS.index)
        top = [part for part in parts if part.level == level]
        replays = [report for name, report in reports.items() if name.startswith(level)]
        objective = sum(report.objective for report in replays)
        if not untrue and _all_passed(reports):
            figures = replays[0].figures if len(top) == len(replays) == 1 else {}
            found = Report(network.breaches, objective, figures | network.figures)
            untrue = list(summaries.all_levels(self._case, summary, top, parts, found))
        return Report(tuple(Breach("summary", detail) for detail in untrue), objective)

    def _enterprise_and_sites(self, path: Path, site_paths: dict[str, Path]) -> Reports:
        summary = read_summary(path)
        if summary.level != "enterprise":
            raise InputError.at(path / SUMMARY, "is not the summary of an enterprise plan")
        reports = self._one_level(path, summary)
        if not reports:
            return reports
        targets = {site: self._read(site_path, SiteTargets) for site, site_path in site_paths.items()}
        reports["targets"] = audit_targets(self._case, self._read(path, EnterprisePlan), targets)
        return reports | self._sites(site_paths)

    def _network(self, folder: Path, site_paths: dict[str, Path]) -> Report:
        plan = self._read(folder / "enterprise", EnterprisePlan)
        targets = {site: self._read(path, SiteTargets) for site, path in site_paths.items()}
        campaigns = {}
        for site, path in site_paths.items():
            if (path / "campaigns.csv").exists():
                campaigns[site] = self._read(path, CampaignPlan)
        if not self._case.settings.dated:
            return audit_network(self._case, plan, targets, campaigns)
        # Only the orders as run are written. Their tables are made again, and the audit replays both.
        orders = self._read(folder, OrderList).orders
        breaches = bars_to_a_replay(self._case, EnterprisePlan(orders=orders))
        if breaches:
            return Report(breaches)
        as_run = plan_as_run(self._case, orders, campaigns)
        return audit_network(self._case, plan, targets, campaigns, as_run)

    def _sites(self, site_paths: dict[str, Path]) -> Reports:
        reports: Reports = {}
        for path in site_paths.values():
            reports |= self._one_level(path, read_summary(path))
        return reports

    def _one_level(self, folder: Path, summary: Summary) -> Reports:
        if summary.objective is None and summary.status in ("infeasible", "no_plan"):
            return {}
        if summary.level == "enterprise":
            return {"enterprise": self._with_summary(self._enterprise(folder), summary)}
        if not summary.sites or summary.level == "plan":
            raise InputError.at(folder / SUMMARY, "names no site, or is not the summary of one level")
        targets = self._read(folder, SiteTargets) if "outbound.csv" in summary.files else None
        for site in summary.sites:
            require_site(self._case, site, targets)
        if summary.level == "schedule":
            return self._schedule(folder, summary.sites[0], summary, None)
        return self._campaigns_and_schedule(folder, summary, targets)

    def _enterprise(self, folder: Path) -> Report:
        plan = self._read(folder, EnterprisePlan)
        report = audit_enterprise(self._case, plan)
        if not report.passed or self._case.settings.dated:
            return report
        breaches = (Breach("goods_tables", detail) for detail in wrong_shortfalls(self._case, plan))
        return replace(report, breaches=tuple(breaches))

    def _campaigns_and_schedule(self, folder: Path, summary: Summary, targets: SiteTargets | None) -> Reports:
        campaigns = self._read(folder, CampaignPlan)
        report = self._with_summary(self._campaigns(summary.sites, targets, campaigns), summary)
        reports = {f"campaigns of {', '.join(summary.sites)}": report}
        if report.passed and summary.schedule and summary.schedule.objective is not None:
            reports |= self._schedule(folder, summary.sites[0], summary.schedule, campaigns)
        return reports

    def _campaigns(self, sites: tuple[str, ...], targets: SiteTargets | None, plan: CampaignPlan) -> Report:
        """Several sites that were planned alone share one set of tables."""
        if len(sites) == 1:
            return audit_campaigns(self._case, sites[0], targets, plan)
        breaches: list[Breach] = []
        objective = 0.0
        for site, own_plan in _split_by_site(plan, sites).items():
            report = audit_campaigns(self._case, site, targets, own_plan)
            breaches += report.breaches
            objective += report.objective
        return Report(tuple(breaches), objective)

    def _schedule(self, folder: Path, site: str, summary: Summary, campaigns: CampaignPlan | None) -> Reports:
        report = audit_schedule(self._case, site, self._read(folder, Schedule), campaigns)
        return {f"schedule of {site}": self._with_summary(report, summary)}

    def _with_summary(self, report: Report, summary: Summary) -> Report:
        """A report that has passed, with a breach for each thing in the summary that is untrue."""
        if not report.passed:
            return report
        untrue = summaries.one_level(self._case, summary, report)
        return Report(tuple(Breach("summary", detail) for detail in untrue), report.objective, report.figures)


def _split_by_site(plan: CampaignPlan, sites: tuple[str, ...]) -> dict[str, CampaignPlan]:
    """A row of no known site goes with the first, whose audit reports it."""
    tables: dict[str, dict[str, Any]] = {site: {} for site in sites}
    for table in plan.tables():
        for row in getattr(plan, table):
            site = row.site if row.site in tables else sites[0]
            tables[site].setdefault(table, []).append(row)
    return {site: CampaignPlan(**rows) for site, rows in tables.items()}


def _all_passed(reports: Reports) -> bool:
    return bool(reports) and all(report.passed for report in reports.values())
