"""What really happened, and the journal of what is taken to have happened as planned."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from cascade_schemas.base import Amount, Frozen, Moment, Name, Positive, Tables
from cascade_schemas.campaigns import Outsourced, PlacedDowntime
from cascade_schemas.orders import Order
from cascade_schemas.rows import SiteRow


class StockCount(SiteRow):
    """All that a site had of a material at one time: one row, or one for each expiry date."""

    KEY = ("site", "material", "time", "expires")
    AMOUNTS = ("quantity",)
    DATE = "time"
    material: Name
    time: Moment
    quantity: Amount
    expires: dt.date | None = None
    """Blank: the lots on the books, the oldest taken to be what is missing."""


class FinishedBatch(SiteRow):
    """A batch that has ended. It takes the place of the planned batch that was due nearest to it."""

    KEY = ("site", "line", "batch")
    DATE = "time"
    line: Name
    batch: Name
    """The plant's own number for it. Sending it again corrects it."""
    task: Name
    time: Moment
    size: Amount | None = None
    """The good output, in units of batch size. Blank: a whole batch."""


class Outage(SiteRow):
    """Equipment that has gone down. Stops that are only planned belong in `downtime`."""

    KEY = ("site", "equipment", "time")
    DATE = "time"
    equipment: Name
    time: Moment
    hours: Annotated[Positive, Field(le=1_000_000)]
    """How long it is expected to last. Send the row again when that changes."""


class Actuals(Tables):
    """The tables of the `actuals` feed."""

    stock_counts: tuple[StockCount, ...] = ()
    finished_batches: tuple[FinishedBatch, ...] = ()
    outages: tuple[Outage, ...] = ()


class StartedBatch(Frozen):
    """A planned batch whose start has passed."""

    site: str
    line: str
    task: str
    start_hour: float
    mode: str = ""


class SentGoods(Frozen):
    """A planned shipment that has left."""

    origin: str
    destination: str
    material: str
    interval: int
    last_interval: int | None
    quantity: float


class Journal(Frozen):
    """What the plans in force had set in motion by the present."""

    hour: float = 0
    batches: tuple[StartedBatch, ...] = ()
    shipments: tuple[SentGoods, ...] = ()
    downtime: tuple[PlacedDowntime, ...] = ()
    """Movable downtime that has begun."""
    outsourced: tuple[Outsourced, ...] = ()
    orders: tuple[Order, ...] = ()
    """Format 2: the purchases, transfers and deliveries that have left."""
    since: float | None = None
    """Format 2: the hour of the first plan's present, at which the case's `stock` is what there was."""
