"""All that one process answers to a scrape."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import httpx
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import Metric
from prometheus_client.parser import text_string_to_metric_families

from cascade_services.log.interface import Log, LogError
from cascade_services.runtime.host import Host
from cascade_services.web.plan_metrics import PlanMetrics, gauge
from cascade_services.web.view import View


class Scrape:
    def __init__(self, hosts: Sequence[Host], source: Log, children: Mapping[str, str] | None = None) -> None:
        """`children` are the addresses of processes whose metrics are passed on, by name."""
        self.hosts, self._source, self._children = hosts, source, children or {}
        self._plans = PlanMetrics()

    @cached_property
    def _http(self) -> httpx.Client:
        return httpx.Client(timeout=1, trust_env=False)

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        families = {family.name: family for family in (*REGISTRY.collect(), *self._state())}
        for name, family in self._passed_on():
            own = families.setdefault(family.name, Metric(family.name, family.documentation, family.type))
            own.samples += [
                sample._replace(labels=sample.labels | {"process": name}) for sample in family.samples
            ]
        yield from families.values()

    def _state(self) -> Iterator[Metric]:
        ready: dict[tuple[str, ...], float] = {(host.name,): host.ready.is_set() for host in self.hosts}
        yield gauge("ready", "1 once the service has read the log.", ready, "service")
        lags: dict[tuple[str, ...], float] = {}
        for host in (host for host in self.hosts if host.ready.is_set()):
            with contextlib.suppress(LogError):
                lag = self._source.lag(host.name, host.service.consumes) if host.service.consumes else {}
                lags |= {(host.name, topic): count for topic, count in lag.items()}
            with host.lock:
                plans = list(self._plans.collect(host.service)) if isinstance(host.service, View) else []
            yield from plans
        yield gauge("consumer_lag", "Messages that the service has yet to take.", lags, "service", "topic")

    def _passed_on(self) -> Iterator[tuple[str, Metric]]:
        token = self.hosts[0].service.options.token
        headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
        for name, address in self._children.items():
            try:
                text = self._http.get(f"{address}/metrics", headers=headers).raise_for_status().text
            except httpx.HTTPError:
                yield name, gauge("ready", "", {(name,): 0}, "service")
                continue
            yield from ((name, family) for family in text_string_to_metric_families(text))
