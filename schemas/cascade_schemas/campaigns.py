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
    """The last two come only under targets. `overflow` has no room, and is sent back or scrapped."""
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


class CampaignPlan(Tables):
    campaigns: tuple[Campaign, ...] = ()
    stock: tuple[SiteStock, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    shortfalls: tuple[SiteShortfall, ...] = ()
    resource_use: tuple[ResourceLoad, ...] = ()
