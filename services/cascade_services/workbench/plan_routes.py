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
from cascade_services.workbench.store import LIVE, WorkbenchStore


def download(content: bytes, name: str, kind: str = XLSX) -> Response:
    return Response(
        content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


def status_routes(store: WorkbenchStore) -> APIRouter:
    router = APIRouter(tags=["plans"])

    @router.get("/api/status")
    def status() -> dict[str, Any]:
        """How far the newest facts have got: `empty`, `enterprise`, `sites`, `failed` or `done`."""
        with store.view() as view:
            manifest, failed, facts = (
                view.latest.get(Manifest),
                view.latest.get(ReplanFailed),
                view.facts.version,
            )
            waiting = view.unplanned(max(event.facts_version if event else 0 for event in (manifest, failed)))
            plan = view.latest.get(HandedOver)
        sites = list(manifest.sites.values()) if manifest else []
        stage = (
            "failed"
            if failed and failed.facts_version > (manifest.facts_version if manifest else 0)
            else "done"
        )
        stage = "enterprise" if waiting else "sites" if manifest and not manifest.complete else stage
        return {
            "stage": stage if facts else "empty",
            "facts_version": facts,
            "version": manifest.version if manifest else 0,
            "revision": manifest.revision if manifest else 0,
            "waiting_seconds": (utc_now() - waiting[0].time).total_seconds() if waiting else 0,
            "age_seconds": (utc_now() - plan.time).total_seconds() if plan else None,
            "sites": len(sites),
            "sites_done": sum(min(site.campaigns or 0, site.schedule or 0) >= site.targets for site in sites),
        }

    return router


def plan_routes(store: WorkbenchStore) -> APIRouter:
    """`plan` is `live`, or a scenario's id."""
    router = APIRouter(prefix="/api/views/{plan}", tags=["views"])

    def answer(plan: str, name: object, view: Callable[[PlanView], Json]) -> Response:
        key, shown = store.shown(plan)
        return Response(
            store.remembered((key, name), lambda: json.dumps(view(shown))), media_type="application/json"
        )

    @router.get("/sites/{site:path}")
    def site(plan: str, site: str) -> Response:
        """A site's campaigns, batches, stock, resources and targets."""
        if site not in store.shown(plan)[1].case.own_sites():
            raise Refused(404, f"there is no site {site!r}")
        return answer(plan, ("site", site), lambda shown: site_view(shown, site))

    @router.get("/explanation")
    def explanation(plan: str, site: str, material: str, interval: int) -> Explanation:
        """Why this demand is short. It solves several LPs, and can take many seconds."""
        shown = store.shown(plan)[1]
        key = id(shown.enterprise), shown.summary.objective, site, material, interval
        return store.remembered(
            key, lambda: explain_shortfall(shown.case, shown.enterprise, site, material, interval)
        )

    @router.get("/trace")
    def trace(plan: str, site: str, material: str, interval: int) -> Step:
        """The shipments and batches behind a delivery."""
        shown = store.shown(plan)[1]
        return trace_delivery(shown.case, shown.enterprise, site, material, interval)

    @router.get("/comparison")
    def comparison(plan: str, against: str = LIVE) -> dict[str, Any]:
        """Figures, sites' profits and batch counts, from `against` to this plan."""
        return compare(*((shown.summary, shown.plans()) for _, shown in map(store.shown, (against, plan))))

    @router.get("/plan.xlsx")
    def workbook(plan: str) -> Response:
        """The plan as a workbook."""
        shown = store.shown(plan)[1]
        return download(plan_workbook(shown.summary, shown.plans()), "plan.xlsx")

    @router.get("/report.html")
    def html(plan: str) -> Response:
        """The plan as a self-contained page."""
        return download(report(store.shown(plan)[1]), "report.html", "text/html")

    @router.get("/{name}")
    def view(plan: str, name: Literal["overview", "deliveries", "network", "money"]) -> Response:
        """The data of one of the workbench's pages."""
        return answer(plan, name, VIEWS[name])

    return router
