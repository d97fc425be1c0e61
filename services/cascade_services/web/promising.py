"""Promises from the plan in force, and their booking."""

import asyncio
import time

from fastapi import APIRouter

from cascade_planning.api.internal.coordination import as_run, promise
from cascade_planning.api.internal.search import Outcome
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import EnterprisePlanned, ReplanFailed, Submission, new_id, utc_now
from cascade_schemas.promises import Enquiry, Promise
from cascade_services.base.state import orders_as_run
from cascade_services.http.guard import Refused
from cascade_services.log.interface import Log
from cascade_services.runtime.host import Host
from cascade_services.web import feeds
from cascade_services.web.view import View

PLAN_SECONDS = 120


class Promiser:
    """Bookings take turns, and each waits for a plan of all earlier facts, so no goods are promised twice."""

    def __init__(self, host: Host, source: Log) -> None:
        self._host, self._source, self._booking = host, source, asyncio.Lock()
        self._as_run: tuple[object, Outcome[EnterprisePlan]] | None = None

    def routes(self) -> APIRouter:
        """Its route."""
        router = APIRouter()
        router.post("/api/promise")(self.promise)
        return router

    async def promise(self, enquiry: Enquiry, book: bool = False) -> Promise:
        """How much can be there by the date, and when the rest can. With `book`, it becomes an order."""
        if not book:
            return await asyncio.to_thread(self._answer, enquiry)
        async with self._booking:
            await self._until_planned()
            answer = await asyncio.to_thread(self._answer, enquiry)
            if not answer.demand:
                raise Refused(409, "none of it can come within the horizon, so nothing is booked")
            rows = [row.model_dump(mode="json", exclude_defaults=True) for row in answer.demand]
            submission = Submission(id=new_id(), time=utc_now(), tables={"demand": rows})
            receipt = await feeds.submit(self._host, self._source, "demand", submission)
            return answer.model_copy(update={"booked": receipt["facts_version"]})

    def _answer(self, enquiry: Enquiry) -> Promise:
        host = self._host
        if not host.ready.is_set():
            raise Refused(503, "still reading the log")
        with host.lock:
            event, orders = host.service.latest.get(EnterprisePlanned), orders_as_run(host.service.latest)
        if event is None:
            raise Refused(404, "there is no plan yet")
        outcome = Outcome(event.summary, event.plan)
        if orders is not None and orders != event.plan.orders:
            key, known = (event.id, id(orders)), self._as_run
            if known is None or known[0] != key:
                plan = event.plan.model_copy(update={"orders": orders})
                known = self._as_run = key, as_run(event.case, Outcome(event.summary, plan))
            outcome = known[1]
        return promise(event.case, outcome, enquiry, host.service.search(host.service.options.solve_seconds))

    async def _until_planned(self) -> None:
        began = time.monotonic()
        while not await asyncio.to_thread(self._is_planned):
            if time.monotonic() - began > PLAN_SECONDS or self._host.stopping.is_set():
                raise Refused(503, "earlier updates have no plan yet, so nothing is booked; try again")
            await asyncio.sleep(0.05)

    def _is_planned(self) -> bool:
        with self._host.lock:
            view = self._host.service
            assert isinstance(view, View)
            plan, failed = view.latest.get(EnterprisePlanned), view.latest.get(ReplanFailed)
            if plan is None or plan.facts_version >= view.facts.version:
                return True
            if failed and failed.facts_version >= view.facts.version:
                raise Refused(409, "the newest facts give no plan, so nothing is booked", *failed.reasons)
            return False
