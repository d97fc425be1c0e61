"""The routes. They read the log like any service, so they are the same on both runtimes."""

from importlib.metadata import version
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from cascade_planning.faults import suggestion
from cascade_schemas import events
from cascade_services.runtime.host import Host
from cascade_services.runtime.log import Log
from cascade_services.web import feeds
from cascade_services.web.feeds import Refused
from cascade_services.web.guard import admit

Kind = TypeVar("Kind", bound=events.Event)


def make_app(host: Host, source: Log) -> FastAPI:
    options = host.service.options

    def guard(request: Request) -> None:
        admit(options, request)

    app = FastAPI(title="Cascade", version=version("cascade-planner"), docs_url=None, redoc_url=None)
    router = APIRouter(dependencies=[Depends(guard)])

    @app.get("/healthz")
    def health() -> dict[str, str]:
        _require_ready(host)
        return {"status": "ok"}

    @router.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    @router.post("/api/feeds/{name}")
    async def feed(
        request: Request,
        name: str,
        table: str = "",
        submission_id: Annotated[str | None, Query(alias="id")] = None,
        as_of: str | None = None,
        replace: bool | None = None,
        defaults: Annotated[list[str] | None, Query(alias="set", description="COLUMN=VALUE")] = None,
    ) -> dict[str, Any]:
        given: dict[str, Any] = {
            k: v
            for k, v in {"id": submission_id, "as_of": as_of, "replace": replace}.items()
            if v is not None
        }
        given |= {"defaults": dict(pair.partition("=")[::2] for pair in defaults)} if defaults else {}
        submission = await feeds.submission_from(request, name, options.max_submission_bytes, table, given)
        return await feeds.submit(host, source, name, submission)

    @router.get("/api/dead-letters")
    def dead_letters() -> list[events.DeadLetter]:
        return feeds.letters(host)

    _add_plans(router, host)
    app.include_router(router)
    return app


def _add_plans(router: APIRouter, host: Host) -> None:
    @router.get("/api/plans/latest")
    def latest() -> Response:
        return _latest(host, events.Manifest)

    @router.get("/api/plans/latest/enterprise")
    def enterprise() -> Response:
        return _latest(host, events.EnterprisePlanned)

    @router.get("/api/sites/{site:path}/targets")
    def targets(site: str) -> Response:
        return _latest(host, events.TargetsIssued, site)

    @router.get("/api/sites/{site:path}/campaigns")
    def campaigns(site: str) -> Response:
        return _latest(host, events.CampaignsPlanned, site)

    @router.get("/api/sites/{site:path}/schedule")
    def schedule(site: str) -> Response:
        return _latest(host, events.Scheduled, site)


def _require_ready(host: Host) -> None:
    if not host.ready.is_set():
        raise Refused(503, "still reading the log")


def _latest(host: Host, kind: type[Kind], site: str | None = None) -> Response:
    _require_ready(host)
    with host.lock:
        latest = host.service.latest
        event, failed = latest.get(kind, site), latest.get(events.ReplanFailed)
        sites = latest.all(events.TargetsIssued) if event is None else {}
    if event:
        return Response(event.model_dump_json(), media_type="application/json")
    if site is not None and sites and site not in sites:
        raise Refused(404, f"there is no site {site!r}{suggestion(site, sites)}")
    raise Refused(404, "there is no plan yet", *(failed.reasons if failed and not failed.version else ()))
