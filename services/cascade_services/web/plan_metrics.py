"""The plan in force, worked out from the log when scraped, so that a restart loses none of it."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import Metric

from cascade_planning.api.internal.coordination import on_time
from cascade_planning.api.internal.views import below_safety_stock, line_utilisation
from cascade_schemas.events import CampaignsPlanned, EnterprisePlanned, Manifest, ReplanFailed, utc_now
from cascade_services.metrics.gauges import gauge
from cascade_services.runtime.host import Host
from cascade_services.web.view import View

FIGURES = {
    "profit": ("profit", "After tax, over the horizon."),
    "tax": ("tax", "Over the horizon."),
    "duty": ("duty", "Over the horizon."),
    "write_offs": ("write_offs", "The cost of expired stock."),
    "service_level": ("service_level_ratio", "Demand met in its own interval."),
}
FAILURES = ("infeasible", "no_plan", "bad_input", "error")


class PlanMetrics:
    """The metrics of the host of a `View`."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._of_plan: tuple[str, list[Metric]] = "", []

    def collect(self) -> list[Metric]:
        """None until the log has been read."""
        with self._host.lock:
            view = self._host.service
            if not self._host.ready.is_set() or not isinstance(view, View):
                return []
            return [*_freshness(view), *self._plan_in_force(view)]

    def _plan_in_force(self, view: View) -> Iterator[Metric]:
        manifest, plan = view.latest.get(Manifest), view.latest.get(EnterprisePlanned)
        if manifest is None:
            return
        yield from _of_manifest(manifest)
        if plan:
            if self._of_plan[0] != plan.id:
                self._of_plan = plan.id, list(_of_plan(plan))
            age = (utc_now() - plan.time).total_seconds()
            yield gauge("plan_age_seconds", "Since the enterprise plan was made.", age)
            yield from self._of_plan[1]
        attained = {}
        for site in manifest.sites:
            campaigns = view.latest.get(CampaignsPlanned, site)
            if campaigns:
                attained[site,] = on_time(campaigns.summary.figures)
        about = "Targets that the campaigns meet on time."
        yield gauge("site_target_attainment_ratio", about, attained, "site")


def _freshness(view: View) -> Iterator[Metric]:
    manifest, failed = view.latest.get(Manifest), view.latest.get(ReplanFailed)
    planned = manifest.facts_version if manifest else 0
    waiting = view.unplanned(planned)
    yield gauge("updates_waiting", "Accepted, and in no published plan.", len(waiting))
    oldest = (utc_now() - waiting[0].time).total_seconds() if waiting else 0
    yield gauge("oldest_waiting_update_seconds", "Since it was accepted.", oldest)
    status = failed.status if failed and failed.facts_version > planned else ""
    failures = {(kind,): kind == status for kind in FAILURES}
    yield gauge("replan_failed", "1 while the newest facts give no plan.", failures, "status")


def _of_manifest(manifest: Manifest) -> Iterator[Metric]:
    yield gauge("plan_version", "Of the plan in force.", manifest.version)
    yield gauge(
        "plan_settled", "1 once no later version of the same facts is to come.", bool(manifest.settled)
    )
    for figure, (name, about) in FIGURES.items():
        yield gauge(f"plan_{name}", about, manifest.summary.figures[figure])
    changes = manifest.changes
    yield gauge("plan_profit_change", "From the plan before.", changes.figures.get("profit", 0))
    yield gauge(
        "plan_changed_batches",
        "Added or dropped since the plan before.",
        sum(abs(c.after - c.before) for c in changes.batches),
    )
    yield gauge("plan_changed_shipments", "Since the plan before.", changes.shipments)
    if "executable_profit" in manifest.network:
        yield gauge(
            "plan_executable_profit", "As the sites will run it.", manifest.network["executable_profit"]
        )
    sites = {(site,): state for site, state in manifest.sites.items()}
    behind = {site: min(s.campaigns or 0, s.schedule or 0) < s.targets for site, s in sites.items()}
    yield gauge("site_unanswered", "1 until the site has planned and scheduled its targets.", behind, "site")
    yield gauge(
        "site_shortfalls",
        "Targets that the site says it will miss.",
        {site: s.shortfalls for site, s in sites.items()},
        "site",
    )


def _of_plan(event: EnterprisePlanned) -> Iterator[Metric]:
    case, plan = event.case, event.plan
    dips = Counter(dip.site for dip in below_safety_stock(case, plan))
    about = "Materials and intervals with stock below the safety stock."
    yield gauge(
        "site_safety_stock_breaches", about, {(site,): dips[site] for site in case.own_sites()}, "site"
    )
    for heading in ("profit", "tax", "write_offs"):
        totals: dict[tuple[str, ...], float] = {}
        for row in plan.income:
            totals[row.site,] = totals.get((row.site,), 0.0) + getattr(row, heading)
        yield gauge(f"site_{heading}", "Over the horizon.", totals, "site")
    used: dict[tuple[str, ...], float] = {
        tuple(line): share for line, share in line_utilisation(case, plan).items()
    }
    yield gauge("line_utilisation_ratio", "Batch hours over available hours.", used, "site", "line")
