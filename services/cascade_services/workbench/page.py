"""The workbench as a whole: its page, its scripts and its routes."""

import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_planning.api.internal.tables import FIRST
from cascade_planning.api.internal.views import SCRIPTS, asset, page
from cascade_schemas.events import Submission
from cascade_schemas.topics import FEEDS
from cascade_services.http.guard import Refused
from cascade_services.ingest.reading import changes_of
from cascade_services.ingest.vetting import vet
from cascade_services.web import feeds
from cascade_services.workbench.history_routes import History
from cascade_services.workbench.plan_routes import PlanViews, status_routes
from cascade_services.workbench.scenario_routes import Scenarios
from cascade_services.workbench.store import WorkbenchStore

SHARED, OWN = ("plotly.js", *SCRIPTS), ("editor.js", "scenarios.js", "data.js", "workbench.js")


def workbench(store: WorkbenchStore) -> APIRouter:
    """The page, its files, and every route that it calls."""
    router = APIRouter()

    @router.get("/", include_in_schema=False)
    def index() -> HTMLResponse:
        scripts = "".join(f'<script defer src="{_address(name)}"></script>' for name in (*SHARED, *OWN))
        head = f'<link rel="stylesheet" href="{_address("style.css")}">{scripts}'
        return HTMLResponse(page(head, ""), headers={"Cache-Control": "no-cache"})

    @router.get("/static/{name}", include_in_schema=False)
    def static(name: str) -> Response:
        if name not in (*SHARED, *OWN, "style.css"):
            raise Refused(404, "there is no such file")
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return Response(
            _content(name), media_type=kind, headers={"Cache-Control": "private, max-age=31536000"}
        )

    @router.get("/api/feeds", tags=["feeds"])
    def tables() -> dict[str, tuple[str, ...]]:
        """The tables of each feed."""
        return FEEDS

    @router.post("/api/feeds/{name}/check", tags=["feeds"])
    async def check(request: Request, name: str, table: str = "") -> dict[str, Any]:
        """What the feed would say of this body. Nothing is stored."""
        submission = await feeds.submission_from(request, name, store.options.max_submission_bytes, table, {})
        return await run_in_threadpool(_checked, store, name, submission)

    for part in (
        status_routes(store),
        PlanViews(store).routes(),
        History(store).routes(),
        Scenarios(store).routes(),
    ):
        router.include_router(part)
    return router


def _checked(store: WorkbenchStore, feed: str, submission: Submission) -> dict[str, Any]:
    facts, rows = store.facts(), {}
    try:
        changes = changes_of(feed, submission, facts.case(FIRST[1:]))
        faults: list[Fault] = [fault for change in changes.values() for fault in change.faults]
        faults += vet(facts, changes) if all(fault.warning for fault in faults) else []
        rows = {table: len(change.rows) for table, change in changes.items()}
    except InputError as error:
        faults = list(error.faults)
    faults.sort(key=lambda fault: fault.warning)
    return {"sound": all(f.warning for f in faults), "rows": rows, "cells": [vars(f) for f in faults[:1000]]}


@cache
def _content(name: str) -> bytes:
    return (files(__package__) / "static" / name).read_bytes() if name in OWN else asset(name).encode()


@cache
def _address(name: str) -> str:
    """It changes with the content, so a browser may keep the file for good."""
    return f"static/{name}?{hashlib.sha256(_content(name)).hexdigest()[:12]}"
