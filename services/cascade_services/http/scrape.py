"""All that one process answers to a scrape."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import httpx
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import Metric
from prometheus_client.parser import text_string_to_metric_families

from cascade_services.log.interface import Log, LogError
from cascade_services.metrics.gauges import gauge
from cascade_services.runtime.host import Host


class Scrape:
    """A Prometheus collector for the hosts of this process."""

    def __init__(
        self,
        hosts: Sequence[Host],
        source: Log,
        children: Mapping[str, str] | None = None,
        more: Callable[[], Iterable[Metric]] = tuple,
    ) -> None:
        """`children` are the addresses of processes whose metrics are passed on, by name."""
        self.hosts = hosts
        self._source, self._children, self._more = source, children or {}, more

    def text(self) -> bytes:
        """The metrics in Prometheus's text format."""
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        """This process's metrics, joined by its children's under the label `process`."""
        families = {family.name: family for family in (*REGISTRY.collect(), *self._state(), *self._more())}
        for name, family in self._passed_on():
            own = families.setdefault(family.name, Metric(family.name, family.documentation, family.type))
            for sample in family.samples:
                own.samples.append(sample._replace(labels=sample.labels | {"process": name}))
        yield from families.values()

    @cached_property
    def _http(self) -> httpx.Client:
        return httpx.Client(timeout=1, trust_env=False)

    def _state(self) -> Iterator[Metric]:
        ready = {(host.name,): host.ready.is_set() for host in self.hosts}
        yield gauge("ready", "1 once the service has read the log.", ready, "service")
        lags = {}
        for host in self.hosts:
            if host.ready.is_set() and host.service.consumes:
                with contextlib.suppress(LogError):
                    for topic, count in self._source.lag(host.name, host.service.consumes).items():
                        lags[host.name, topic] = count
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
            for family in text_string_to_metric_families(text):
                yield name, family
