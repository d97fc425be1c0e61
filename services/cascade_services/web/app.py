"""The routes. They read the log like any service, so they are the same on both runtimes."""

from datetime import date
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.responses import JSONResponse

from cascade_planning.api.internal.faults import InputError, suggestion
from cascade_schemas import events
from cascade_schemas.orders import Order, OrderKind
from cascade_services.base.state import orders_as_run
from cascade_services.http.guard import Refused
from cascade_services.log.interface import Log, LogError
from cascade_services.runtime.host import Host
from cascade_services.web import feeds
from cascade_services.web.promising import Promiser

Kind = TypeVar("Kind", bound=events.Event)


def add_routes(app: FastAPI, host: Host, source: Log) -> None:
    """The feeds and the plans in force, and the answers to refusals on any route."""
    router = APIRouter()
    _add_feeds(router, host, source)
    _add_plans(router, host)
    _add_orders(router, host)
    app.include_router(router)
    app.include_router(Promiser(host, source).routes())
    for kind in (Refused, InputError, LogError):
        app.add_exception_handler(kind, _refusal)


def _add_feeds(router: APIRouter, host: Host, source: Log) -> None:
    options = host.service.options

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
        """Send CSV, a workbook, a JSON list of rows, or a submission. It answers once they are durable."""
        asked = {"id": submission_id, "as_of": as_of, "replace": replace}
        given: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
        if defaults:
            given["defaults"] = dict(pair.partition("=")[::2] for pair in defaults)
        submission = await feeds.submission_from(request, name, options.max_submission_bytes, table, given)
        return await feeds.submit(host, source, name, submission)

    @router.get("/api/dead-letters")
    def dead_letters() -> list[events.DeadLetter]:
        """The last 200 messages that were refused."""
        return feeds.letters(host)


def _refusal(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, Refused):
        return JSONResponse(
            {"detail": error.detail, "cells": [cell.model_dump() for cell in error.cells]}, error.status_code
        )
    if isinstance(error, InputError):
        faults = [fault for fault in error.faults if not fault.warning][:1000]
        content = {"detail": list(map(str, faults)), "cells": [vars(fault) for fault in faults]}
        return JSONResponse(content, 422)
    return JSONResponse({"detail": ["the log cannot be reached"]}, 503)


def _add_plans(router: APIRouter, host: Host) -> None:
    @router.get("/api/plans/latest")
    def latest() -> Response:
        """The manifest of the plan in force."""
        return _latest(host, events.Manifest)

    @router.get("/api/plans/latest/enterprise")
    def enterprise() -> Response:
        """The whole enterprise plan, with its case."""
        return _latest(host, events.EnterprisePlanned)

    @router.get("/api/sites/{site:path}/targets")
    def targets(site: str) -> Response:
        """The site's current targets."""
        return _latest(host, events.TargetsIssued, site)

    @router.get("/api/sites/{site:path}/campaigns")
    def campaigns(site: str) -> Response:
        """The site's current campaigns."""
        return _latest(host, events.CampaignsPlanned, site)

    @router.get("/api/sites/{site:path}/schedule")
    def schedule(site: str) -> Response:
        """The site's current schedule."""
        return _latest(host, events.Scheduled, site)


def _add_orders(router: APIRouter, host: Host) -> None:
    @router.get("/api/orders")
    def orders(
        kind: OrderKind | None = None,
        site: Annotated[str | None, Query(description="The origin or the destination.")] = None,
        material: str | None = None,
        since: Annotated[date, Query(description="The first day on which they may start.")] = date.min,
        until: Annotated[date, Query(description="The last day on which they may start.")] = date.max,
    ) -> list[Order]:
        """The orders as the sites will run them, or until those have answered, the enterprise plan's."""
        return [
            order
            for order in _orders_in_force(host)
            if kind in (None, order.kind)
            and site in (None, order.origin, order.destination)
            and material in (None, order.material)
            and since <= order.start.date() <= until
        ]


def _orders_in_force(host: Host) -> tuple[Order, ...]:
    _require_ready(host)
    with host.lock:
        plan, as_run = host.service.latest.get(events.EnterprisePlanned), orders_as_run(host.service.latest)
    if plan is None:
        raise Refused(404, "there is no plan yet")
    if not plan.case.settings.dated:
        raise Refused(404, "a format 1 plan has no orders; send the setting format_version 2")
    return plan.plan.orders if as_run is None else as_run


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
