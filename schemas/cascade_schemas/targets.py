"""What the enterprise plan asks of one site."""

import datetime as dt

from cascade_schemas.base import Row, Tables


class ProductionTarget(Row):
    """Batches to finish by the end of an interval."""

    site: str
    line: str
    task: str
    interval: int
    due: dt.date
    """The interval's last day."""
    batches: int
    quantity: float
    late_penalty: float
    """The weight of one batch one interval behind."""


class Inbound(Row):
    """Deliveries that the site can count on."""

    site: str
    origin: str
    material: str
    interval: int
    arrives: dt.datetime
    quantity: float


class Outbound(Row):
    """Goods that must leave at the end of an interval. Its own demand names the site as destination."""

    site: str
    destination: str
    material: str
    interval: int
    leaves: dt.datetime
    quantity: float
    late_penalty: float
    """The weight of one unit one interval late. Zero for waste."""


class Expiry(Row):
    """Stock that expires unused, and is written off at the end of an interval."""

    site: str
    material: str
    interval: int
    quantity: float


class SiteTargets(Tables):
    production_targets: tuple[ProductionTarget, ...] = ()
    inbound: tuple[Inbound, ...] = ()
    outbound: tuple[Outbound, ...] = ()
    expiries: tuple[Expiry, ...] = ()
