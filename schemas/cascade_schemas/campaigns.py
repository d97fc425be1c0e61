"""A site's campaign plan."""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Row, Tables


class Campaign(Row):
    """Batches of one task, each starting a cycle after the last."""

    site: str
    line: str
    task: str
    start_hour: float
    end_hour: float
    """The end of the last batch."""
    batches: int
    quantity: float
    starts: dt.datetime
    ends: dt.datetime
    mode: str = ""


class SiteStock(Row):
    """What the site holds at an interval's end."""

    site: str
    material: str
    interval: int
    quantity: float


class Delivery(Row):
    """What leaves the site at an interval's end."""

    site: str
    material: str
    interval: int
    kind: Literal["demand", "waste", "expired", "overflow"]
    """`overflow` comes only under targets: it has no room, and is scrapped."""
    quantity: float


class SiteShortfall(Row):
    """What the site is behind by at an interval's end."""

    site: str
    kind: Literal["delivery", "production"]
    item: str
    """The material to deliver, or the task to run."""
    interval: int
    due: dt.date
    quantity: float
    """Units of the material, or batches of the task."""


class ResourceLoad(Row):
    """How much of a resource is in use, between changes."""

    site: str
    resource: str
    start_hour: float
    end_hour: float
    used: float


class Dispatch(Row):
    """The deliveries of kind `demand`, by destination and lot. The site's own demand names the site."""

    site: str
    destination: str
    material: str
    interval: int
    quantity: float
    expires: dt.datetime | None = None
    """The earliest expiry among these goods."""


class Arrival(Row):
    """The inbound goods that the campaigns count on. They are the targets', unless the sender is behind."""

    site: str
    origin: str
    material: str
    arrives: dt.datetime
    released: dt.datetime
    """By quality control."""
    expires: dt.datetime | None = None
    quantity: float


class Outsourced(Row):
    """Goods from a contractor, which arrive as the interval opens."""

    site: str
    material: str
    interval: int
    arrives: dt.datetime
    quantity: float


class PlacedDowntime(Row):
    """When each movable row of `downtime` starts."""

    site: str
    equipment: str
    kind: str
    earliest: dt.datetime
    """The row's `start`."""
    starts: dt.datetime


class Hindrance(Row):
    """Where the hours of a line went, in the intervals in which it is behind its targets."""

    site: str
    line: str
    interval: int
    cause: Literal["changeovers", "minimum_campaign", "input", "resource", "downtime", "units"]
    item: str = ""
    """The input or resource that it waits for, or the task whose campaign is lengthened."""
    hours: float


class CampaignPlan(Tables):
    """The tables of a campaign plan."""

    campaigns: tuple[Campaign, ...] = ()
    stock: tuple[SiteStock, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    shortfalls: tuple[SiteShortfall, ...] = ()
    resource_use: tuple[ResourceLoad, ...] = ()
    dispatches: tuple[Dispatch, ...] = ()
    arrivals: tuple[Arrival, ...] = ()
    outsourced: tuple[Outsourced, ...] = ()
    placed_downtime: tuple[PlacedDowntime, ...] = ()
    hindrances: tuple[Hindrance, ...] = ()
