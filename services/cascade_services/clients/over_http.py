"""The client for `--url`."""

import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import httpx

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_schemas.events import Submission
from cascade_services.clients.base import Content, UnreachableError
from cascade_services.config.options import Options

POLL_SECONDS = 0.2


class HttpClient:
    def __init__(self, url: str, options: Options) -> None:
        headers = {"Authorization": f"Bearer {options.token.get_secret_value()}"} if options.token else {}
        self._url, self._http = url.rstrip("/"), httpx.Client(headers=headers, timeout=150, trust_env=False)

    def send(self, feed: str, submission: Submission) -> Content:
        body = {"content": submission.model_dump_json(), "headers": {"Content-Type": "application/json"}}
        answer = self._call("POST", f"/api/feeds/{feed}", **body)
        if answer is None:
            raise InputError.at(self._url, "is not a Cascade server")
        return answer

    def has_facts(self) -> bool:
        return bool((self._call("GET", "/api/status") or {}).get("facts_version"))

    def manifests(self) -> Iterator[Content | None]:
        while True:
            yield self._call("GET", "/api/plans/latest")
            time.sleep(POLL_SECONDS)

    def watch(self, site: str, once: bool) -> Iterator[Content]:
        seen = dict.fromkeys(("targets", "campaigns", "schedule"), 0)
        for manifest in self.manifests():
            if manifest and site not in manifest["sites"]:
                raise InputError.at("--site", f"{site!r} is not one of {', '.join(manifest['sites'])}")
            for kind in seen if manifest else ():
                path = f"/api/sites/{quote(site, safe='')}/{kind}"
                if (
                    manifest
                    and (manifest["sites"][site][kind] or 0) > seen[kind]
                    and (event := self._call("GET", path))
                ):
                    if event["version"] > seen[kind]:
                        yield event
                    seen[kind] = max(seen[kind], event["version"])
            if once:
                return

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
