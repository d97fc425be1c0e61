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
    unit: str = ""
    """Format 2: the material's."""
    date: dt.date | None = None
    """Format 2: the interval's last day."""


class Delivery(Row):
    """What leaves the site in an interval. Under format 1 it all leaves at the end."""

    site: str
    material: str
    interval: int
    kind: Literal["demand", "waste", "expired", "overflow"]
    """`overflow` comes only under targets: it has no room, and is scrapped."""
    quantity: float
    unit: str = ""
    """Format 2: the material's."""
    date: dt.date | None = None
    """Format 2: the interval's last day."""


class SiteShortfall(Row):
    """What the site is behind by at an interval's end. Format 2 adds what left late within the interval."""

    site: str
    kind: Literal["delivery", "production"]
    item: str
    """The material to deliver, or the task to run."""
    interval: int
    due: dt.date
    """The interval's last day. For a format 2 delivery, the day on which the oldest of it was due."""
    quantity: float
    """Units of the material, or batches of the task."""
    unit: str = ""
    """Format 2: the material's."""
    days_late: float = 0
    """Format 2: the longest that any of a delivery has waited. What is lost does not wait."""


class ResourceLoad(Row):
    """How much of a resource is in use, between changes."""

    site: str
    resource: str
    start_hour: float
    end_hour: float
    used: float
    starts: dt.datetime | None = None
    """Format 2."""
    ends: dt.datetime | None = None
    """Format 2."""


class Dispatch(Row):
    """The deliveries of kind `demand`, by destination and lot. The site's own demand names the site.

    Under format 2 each row serves one demand or outbound order, which may be a move to a waste site.
    """

    site: str
    destination: str
    material: str
    interval: int
    quantity: float
    expires: dt.datetime | None = None
    """The earliest expiry among these goods."""
    unit: str = ""
    """Format 2: the material's."""
    leaves: dt.datetime | None = None
    """Format 2: when the goods leave."""
    due: dt.datetime | None = None
    """Format 2: when they were to leave."""
    order: str = ""
    """Format 2: the outbound order or the customer's order. Blank for a forecast."""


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
    unit: str = ""
    """Format 2: the material's."""


class Outsourced(Row):
    """Goods from a contractor. Under format 1 they arrive as the interval opens."""

    site: str
    material: str
    interval: int
    arrives: dt.datetime
    quantity: float
    unit: str = ""
    """Format 2: the material's."""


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
    date: dt.date | None = None
    """Format 2: the interval's last day."""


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
