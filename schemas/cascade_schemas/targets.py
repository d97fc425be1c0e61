"""What the enterprise plan asks of one site."""

import datetime as dt

from cascade_schemas.base import Row, Tables
from cascade_schemas.orders import Order
from cascade_schemas.site_rows import LineLimit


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
    expires: dt.datetime | None = None
    """Blank: it outlives the plan."""
    qc_days: float = 0
    """From its arrival until it may be used."""
    order: str = ""
    """Format 2: the order that brings it. `origin` is blank for a contractor."""
    unit: str = ""
    """Format 2: the material's."""


class Outbound(Row):
    """Goods that must leave at a time. Its own demand names the site as destination."""

    site: str
    destination: str
    material: str
    interval: int
    leaves: dt.datetime
    """In format 1, the interval's end."""
    quantity: float
    late_penalty: float
    """The weight of one unit one interval late. Zero for waste."""
    may_be_late: bool = True
    """`no`: what does not leave on time is lost."""
    lead_days: float = 0
    min_life_days: float = 0
    """Shelf life that must be left on arrival."""
    lane_capacity: float | None = None
    order: str = ""
    """Format 2: the order that sends it."""
    expires: dt.datetime | None = None
    """Format 2: only lots that are good until then may go."""
    unit: str = ""
    """Format 2: the material's."""


class Expiry(Row):
    """Stock that the enterprise plan expects to write off at the end of an interval."""

    site: str
    material: str
    interval: int
    quantity: float
    unit: str = ""
    """Format 2: the material's."""
    date: dt.date | None = None
    """Format 2: the interval's last day."""


class SiteTargets(Tables):
    """The tables of a site's targets."""

    production_targets: tuple[ProductionTarget, ...] = ()
    inbound: tuple[Inbound, ...] = ()
    outbound: tuple[Outbound, ...] = ()
    expiries: tuple[Expiry, ...] = ()
    orders: tuple[Order, ...] = ()
    """Format 2: those that start or end at the site."""


class AgreedLimits(Tables):
    """What the sites asked the enterprise to keep to. A case that includes it starts from there."""

    line_limits: tuple[LineLimit, ...] = ()
