"""The one place that knows every service, and puts them together."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from fastapi import FastAPI

from cascade_schemas.topics import FEEDS
from cascade_services.base.service import Service
from cascade_services.campaigns.service import Campaigns
from cascade_services.config.options import Options
from cascade_services.disaggregator.service import Disaggregator
from cascade_services.enterprise.service import Enterprise
from cascade_services.http.health import health_app
from cascade_services.http.scrape import Scrape
from cascade_services.ingest.service import Ingest
from cascade_services.log.interface import Log
from cascade_services.publisher.service import Publisher
from cascade_services.runtime.host import Host
from cascade_services.scheduler.service import Scheduler
from cascade_services.web.app import add_routes
from cascade_services.web.plan_metrics import PlanMetrics
from cascade_services.web.view import View
from cascade_services.workbench.page import workbench
from cascade_services.workbench.store import WorkbenchStore

Maker = Callable[[], Service]
"""Makes a service with an empty state, as is done at every start."""
PLANNERS: tuple[type[Service], ...] = (Enterprise, Disaggregator, Campaigns, Scheduler, Publisher)
SPLIT_INGEST = {
    "ingest-demand": ("demand",),
    "ingest-tax": ("tax", "duties"),
    "ingest-prices": ("prices", "fx"),
    "ingest-master": ("master", "actuals"),
}


def in_one_process(options: Options) -> dict[str, Maker]:
    """The services of `cascade up` on the embedded log, but for the web service."""
    return {Ingest.name: partial(Ingest, options, tuple(FEEDS))} | _planners(options)


def in_processes(options: Options) -> dict[str, Maker]:
    """The services of `cascade up` on Kafka, but for the web service."""
    ingests: dict[str, Maker] = {
        name: partial(Ingest, options, feeds) for name, feeds in SPLIT_INGEST.items()
    }
    return ingests | _planners(options)


def makers(options: Options) -> dict[str, Maker]:
    """Every service that `cascade service` can run, by name."""
    ingest: dict[str, Maker] = {Ingest.name: in_one_process(options)[Ingest.name]}
    return ingest | in_processes(options) | {View.name: partial(View, options)}


def web_app(
    host: Host, source: Log, others: Sequence[Host] = (), children: Mapping[str, str] | None = None
) -> FastAPI:
    """All the routes, over the host of a `View`. Its metrics cover the `others` and the `children` too."""
    app = health_app(Scrape([host, *others], source, children, PlanMetrics(host).collect))
    add_routes(app, host, source)
    app.include_router(workbench(WorkbenchStore(host, source)))
    return app


def _planners(options: Options) -> dict[str, Maker]:
    return {kind.name: partial(kind, options) for kind in PLANNERS}
