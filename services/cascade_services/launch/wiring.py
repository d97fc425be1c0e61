"""The services by name."""

from collections.abc import Callable, Sequence
from functools import partial

from cascade_schemas.topics import FEEDS
from cascade_services.base.service import Service
from cascade_services.campaigns.service import Campaigns
from cascade_services.config.options import Options
from cascade_services.disaggregator.service import Disaggregator
from cascade_services.enterprise.service import Enterprise
from cascade_services.ingest.service import Ingest
from cascade_services.publisher.service import Publisher
from cascade_services.scheduler.service import Scheduler

INGESTS: dict[str, Sequence[str]] = {
    "ingest": tuple(FEEDS),
    "ingest-demand": ("demand",),
    "ingest-tax": ("tax", "duties"),
    "ingest-prices": ("prices", "fx"),
    "ingest-master": ("master", "actuals"),
}


def makers(options: Options) -> dict[str, Callable[[], Service]]:
    planners = (Enterprise, Disaggregator, Campaigns, Scheduler, Publisher)
    return {
        **{name: partial(Ingest, options, feeds) for name, feeds in INGESTS.items()},
        **{kind.name: partial(kind, options) for kind in planners},
    }
