"""The client for `--url`."""

import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import httpx

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_schemas.events import Submission
from cascade_schemas.promises import Enquiry
from cascade_services.clients.base import Content, UnreachableError
from cascade_services.config.options import Options

POLL_SECONDS = 0.2


class HttpClient:
    """Talks to the web service."""

    def __init__(self, url: str, options: Options) -> None:
        headers = {"Authorization": f"Bearer {options.token.get_secret_value()}"} if options.token else {}
        self._url, self._http = url.rstrip("/"), httpx.Client(headers=headers, timeout=150, trust_env=False)

    def send(self, feed: str, submission: Submission) -> Content:
        """The receipt. Raises `InputError` if the submission is refused."""
        body = {"content": submission.model_dump_json(), "headers": {"Content-Type": "application/json"}}
        answer = self._call("POST", f"/api/feeds/{feed}", **body)
        if answer is None:
            raise InputError.at(self._url, "is not a Cascade server")
        return answer

    def promise(self, enquiry: Enquiry, book: bool) -> Content:
        """The answer. Raises `InputError` if the enquiry is refused."""
        answer = self._call(
            "POST", "/api/promise", json=enquiry.model_dump(mode="json"), params={"book": book}
        )
        if answer is None:
            raise InputError.at(self._url, "has no plan to promise from")
        return answer

    def has_facts(self) -> bool:
        """Whether any submission has been accepted."""
        return bool((self._call("GET", "/api/status") or {}).get("facts_version"))

    def manifests(self) -> Iterator[Content | None]:
        """The current manifest, asked for again and again. None before the first plan."""
        while True:
            yield self._call("GET", "/api/plans/latest")
            time.sleep(POLL_SECONDS)

    def watch(self, site: str, once: bool) -> Iterator[Content]:
        """The site's current events, and unless `once` each new version, as the manifest announces them."""
        seen = dict.fromkeys(("targets", "campaigns", "schedule"), 0)
        for manifest in self.manifests():
            if manifest:
                if site not in manifest["sites"]:
                    raise InputError.at("--site", f"{site!r} is not one of {', '.join(manifest['sites'])}")
                yield from self._newer(site, manifest["sites"][site], seen)
            if once:
                return

    def _newer(self, site: str, state: Content, seen: dict[str, int]) -> Iterator[Content]:
        for kind, version in seen.items():
            if (state[kind] or 0) <= version:
                continue
            event = self._call("GET", f"/api/sites/{quote(site, safe='')}/{kind}")
            if event and event["version"] > version:
                seen[kind] = event["version"]
                yield event

    def _call(self, method: str, path: str, **arguments: Any) -> Content | None:
        try:
            response = self._http.request(method, self._url + path, **arguments)
            content: Content = response.json()
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            raise UnreachableError(f"{self._url} gave no answer that Cascade would: {error}") from None
        if response.is_success or response.status_code == 404:
            return content if response.is_success else None
        detail = content.get("detail", response.reason_phrase)
        why = [str(reason) for reason in (detail if isinstance(detail, list) else [detail])]
        if response.is_server_error:
            raise UnreachableError("; ".join(why))
        raise InputError(Fault("refused", None, "", reason) for reason in why)
