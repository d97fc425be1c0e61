"""Routes that change the live case, and that go back."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from cascade_schemas.base import Frozen
from cascade_schemas.case import Case
from cascade_schemas.events import Milestone, Submission, new_id, utc_now
from cascade_services.http.guard import Refused
from cascade_services.web import feeds
from cascade_services.workbench.cases import Rows, difference
from cascade_services.workbench.store import WorkbenchStore


class Signature(Frozen):
    """Who makes a change live, and why."""

    by: Annotated[str, Field(max_length=200)] = ""
    """Who says so. It is not checked."""
    note: Annotated[str, Field(max_length=2000)] = ""


class History:
    """The history of the live case."""

    def __init__(self, store: WorkbenchStore) -> None:
        self._store = store

    def routes(self) -> APIRouter:
        """Its routes."""
        router = APIRouter(prefix="/api", tags=["history"])
        router.get("/history")(self.listed)
        router.post("/scenarios/{scenario}/promote")(self.promote)
        router.post("/history/{milestone}/restore")(self.restore)
        return router

    def listed(self) -> list[dict[str, Any]]:
        """What was made live, and what it replaced, the newest first."""
        with self._store.view() as view:
            found = sorted(view.latest.all(Milestone).values(), key=lambda m: m.time, reverse=True)
        return [m.model_dump(mode="json", exclude={"case", "type", "schema_version"}) for m in found]

    async def promote(self, scenario: str, signature: Signature) -> dict[str, Any]:
        """Send the scenario's changes to the live case. Untouched rows keep any later updates."""
        found = await run_in_threadpool(self._store.scenario, scenario)
        if found.solved and found.solved.summary.status == "infeasible":
            raise Refused(409, "the scenario is infeasible", *found.solved.summary.conflict)
        rows = await run_in_threadpool(difference, found.base, found.case)
        return await self._make_live("promoted", found.name, signature, rows, await self._facts())

    async def restore(self, milestone: str, signature: Signature) -> dict[str, Any]:
        """Put every table back as it was then. Actuals stay."""

        def find() -> Milestone | None:
            with self._store.view() as view:
                return view.latest.get(Milestone, f"history/{milestone}")

        found = await run_in_threadpool(find)
        if found is None:
            raise Refused(404, "there is no such entry in the history")
        now = await self._facts()
        rows = await run_in_threadpool(difference, now[1], found.case)
        name = f"before {found.name}" if found.kind == "before" else found.name
        return await self._make_live("restored", name[:300], signature, rows, now)

    async def _facts(self) -> tuple[int, Case]:
        facts = await run_in_threadpool(self._store.facts)
        return facts.version, await run_in_threadpool(facts.case)

    async def _make_live(
        self, kind: Any, name: str, signature: Signature, rows: dict[str, Rows], now: tuple[int, Case]
    ) -> dict[str, Any]:
        """The way back is saved first, so that no crash can lose it."""
        if not rows:
            raise Refused(409, "that would change nothing")
        label = name if kind == "promoted" else "going back"
        await self._save(Milestone(kind="before", name=label, facts_version=now[0], case=now[1]))
        submission = Submission(id=new_id(), time=utc_now(), tables=dict(rows))
        receipt = await feeds.submit(self._store.host, self._store.source, "master", submission)
        version, case = await self._facts()
        await self._save(Milestone(kind=kind, name=name, **vars(signature), facts_version=version, case=case))
        return receipt

    async def _save(self, milestone: Milestone) -> None:
        await run_in_threadpool(self._store.save, f"history/{milestone.id}", milestone)
