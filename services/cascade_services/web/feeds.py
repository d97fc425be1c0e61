"""An HTTP request as a submission, and ingest's answer to it."""

import asyncio
import time
from typing import Any

from fastapi import Request

from cascade_planning.api.internal.faults import suggestion
from cascade_schemas.events import DeadLetter, Submission, new_id, utc_now
from cascade_schemas.topics import FEEDS
from cascade_services.http.guard import Refused
from cascade_services.ingest.reading import fields_of
from cascade_services.log.facts import RECEIPTS, key_of
from cascade_services.log.interface import Log, LogError
from cascade_services.log.wire import Message, reasons
from cascade_services.runtime.host import Host
from cascade_services.web.view import View

ANSWER_SECONDS = 120
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FILE_TYPES = ("text/csv", "application/json", XLSX, "text/tab-separated-values", "application/octet-stream")


async def submission_from(
    request: Request, feed: str, limit: int, table: str, given: dict[str, Any]
) -> Submission:
    """The request's body, with the fields `given` in its query. Raises `Refused` for one that is unfit."""
    if feed not in FEEDS:
        raise Refused(404, f"there is no feed {feed!r}{suggestion(feed, FEEDS)}")
    # A web page can post other types to any address without asking, so they are never taken.
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in FILE_TYPES:
        raise Refused(415, f"send one of {', '.join(FILE_TYPES)}")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise Refused(
                413, f"the body is over the limit of {limit:,} bytes; send it in several submissions"
            )
    try:
        fields = await asyncio.to_thread(fields_of, bytes(body), table, kind == "application/json")
    except ValueError as error:
        raise Refused(400, f"the body {error}") from None
    try:
        return Submission.model_validate(
            {"id": new_id(), "time": utc_now()} | {k: v for k, v in (fields | given).items() if v is not None}
        )
    except ValueError as error:
        raise Refused(422, *reasons(error)) from None


async def submit(host: Host, source: Log, feed: str, submission: Submission) -> dict[str, Any]:
    """Send it, and wait for ingest: the receipt, or `Refused` with the reasons."""
    value, began = submission.model_dump_json().encode(), time.monotonic()
    limit = host.service.options.max_submission_bytes
    if len(value) > limit:
        raise Refused(413, f"as a message it has {len(value):,} bytes, over the limit of {limit:,}")
    earlier = {letter.id for letter in await asyncio.to_thread(letters, host)}
    try:
        await asyncio.to_thread(source.send, Message(f"feed.{feed}", submission.id, value))
    except LogError:
        raise Refused(503, f"the log cannot be reached; send it again with the id {submission.id}") from None
    while time.monotonic() - began < ANSWER_SECONDS and not host.stopping.is_set():
        view = host.service
        assert isinstance(view, View)
        accepted = view.facts.receipts.get(key_of(RECEIPTS, feed, submission.id))
        if accepted:
            answer = accepted[1].model_dump(include={"id", "stored", "deleted", "stale", "warnings"})
            return {"facts_version": accepted[0], **answer}
        for letter in await asyncio.to_thread(letters, host):
            if letter.submission == submission.id and letter.id not in earlier:
                raise Refused(413 if letter.kind == "oversized" else 422, *letter.reasons, cells=letter.cells)
        await asyncio.sleep(0.02)
    raise Refused(
        504, f"it is queued as {submission.id}, and ingest has not answered; sending that id again is safe"
    )


def letters(host: Host) -> list[DeadLetter]:
    """The latest dead letters, the oldest first."""
    with host.lock:
        assert isinstance(host.service, View)
        return list(host.service.dead_letters)
