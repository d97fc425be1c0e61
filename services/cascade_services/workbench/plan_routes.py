"""Routes that show a plan: the live one, or a scenario's."""

import json
from collections.abc import Callable
from typing import Any, Literal

from fastapi import APIRouter, Response

from cascade_planning.api import explain_shortfall, trace_delivery
from cascade_planning.api.internal.views import (
    VIEWS,
    Json,
    PlanView,
    compare,
    plan_workbook,
    report,
    site_view,
)
from cascade_schemas.events import HandedOver, Manifest, ReplanFailed, utc_now
from cascade_schemas.explanations import Explanation, Step
from cascade_services.http.guard import Refused
from cascade_services.web.feeds import XLSX
from cascade_services.web.view import View
from cascade_services.workbench.store import LIVE, WorkbenchStore


def download(content: bytes, name: str, kind: str = XLSX) -> Response:
    """A file for the browser to save."""
    return Response(
        content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


def status_routes(store: WorkbenchStore) -> APIRouter:
    """The route that the page polls."""
    router = APIRouter(tags=["plans"])

    @router.get("/api/status")
    def status() -> dict[str, Any]:
        """How far the newest facts have got: `empty`, `enterprise`, `sites`, `failed` or `done`."""
        with store.view() as view:
            return _status(view)

    return router


def _status(view: View) -> dict[str, Any]:
    manifest, failed = view.latest.get(Manifest), view.latest.get(ReplanFailed)
    plan = view.latest.get(HandedOver)
    waiting = view.unplanned(max(event.facts_version if event else 0 for event in (manifest, failed)))
    sites = list(manifest.sites.values()) if manifest else []
    return {
        "stage": _stage(manifest, failed, bool(waiting)) if view.facts.version else "empty",
        "facts_version": view.facts.version,
        "version": manifest.version if manifest else 0,
        "revision": manifest.revision if manifest else 0,
        "settled": bool(manifest and manifest.settled),
        "waiting_seconds": (utc_now() - waiting[0].time).total_seconds() if waiting else 0,
        "age_seconds": (utc_now() - plan.time).total_seconds() if plan else None,
        "sites": len(sites),
        "sites_done": sum(min(site.campaigns or 0, site.schedule or 0) >= site.targets for site in sites),
    }


def _stage(manifest: Manifest | None, failed: ReplanFailed | None, updates_wait: bool) -> str:
    if updates_wait:
        return "enterprise"
    if manifest and not manifest.complete:
        return "sites"
    if failed and failed.facts_version > (manifest.facts_version if manifest else 0):
        return "failed"
    return "done"


class PlanViews:
    """What can be asked of a plan. `plan` is `live`, or a scenario's id."""

    def __init__(self, store: WorkbenchStore) -> None:
        self._store = store

    def routes(self) -> APIRouter:
        """Its routes."""
        router = APIRouter(prefix="/api/views/{plan}", tags=["views"])
        router.get("/sites/{site:path}")(self.site)
        router.get("/explanation")(self.explanation)
        router.get("/trace")(self.trace)
        router.get("/comparison")(self.comparison)
        router.get("/plan.xlsx")(self.workbook)
        router.get("/report.html")(self.html)
        router.get("/{name}")(self.view)
        return router

    def site(self, plan: str, site: str) -> Response:
        """A site's campaigns, batches, stock, resources and targets."""
        if site not in self._plan(plan).case.own_sites():
            raise Refused(404, f"there is no site {site!r}")
        return self._as_json(plan, ("site", site), lambda found: site_view(found, site))

    def explanation(self, plan: str, site: str, material: str, interval: int) -> Explanation:
        """Why this demand is short. It solves several LPs, and can take many seconds."""
        found = self._plan(plan)
        key = id(found.enterprise), found.summary.objective, site, material, interval
        return self._store.remembered(
            key, lambda: explain_shortfall(found.case, found.enterprise, site, material, interval)
        )

    def trace(self, plan: str, site: str, material: str, interval: int) -> Step:
        """The shipments and batches behind a delivery."""
        found = self._plan(plan)
        return trace_delivery(found.case, found.enterprise, site, material, interval)

    def comparison(self, plan: str, against: str = LIVE) -> dict[str, Any]:
        """Figures, sites' profits and batch counts, from `against` to this plan."""
        before, after = self._plan(against), self._plan(plan)
        return compare((before.summary, before.plans()), (after.summary, after.plans()))

    def workbook(self, plan: str) -> Response:
        """The plan as a workbook."""
        found = self._plan(plan)
        return download(plan_workbook(found.summary, found.plans()), "plan.xlsx")

    def html(self, plan: str) -> Response:
        """The plan as a self-contained page."""
        return download(report(self._plan(plan)), "report.html", "text/html")

    def view(
        self, plan: str, name: Literal["overview", "orders", "deliveries", "network", "money"]
    ) -> Response:
        """The data of one of the workbench's pages."""
        return self._as_json(plan, name, VIEWS[name])

    def _plan(self, plan: str) -> PlanView:
        return self._store.plan_view(plan)[1]

    def _as_json(self, plan: str, name: object, draw: Callable[[PlanView], Json]) -> Response:
        key, found = self._store.plan_view(plan)
        text = self._store.remembered((key, name), lambda: json.dumps(draw(found)))
        return Response(text, media_type="application/json")
