"""What really happened, and the journal of what is taken to have happened as planned."""

import datetime as dt
from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from cascade_schemas.base import Amount, Count, Frozen, Moment, Name, Positive, Tables
from cascade_schemas.campaigns import Outsourced, PlacedDowntime
from cascade_schemas.orders import Order
from cascade_schemas.rows import SiteRow


class Actual(SiteRow):
    """A row of the `actuals` feed. `DATE` names the column with its time."""

    @classmethod
    def in_every_format(cls) -> Collection[str]:
        """All of them."""
        return cls.model_fields

    def when(self) -> dt.datetime:
        """The time of what it reports."""
        moment: dt.datetime = getattr(self, self.DATE or "")
        return moment

    def until(self) -> dt.datetime:
        """The latest time that it bears on."""
        return self.when()


class StockCount(Actual):
    """All that a site had of a material at one time: one row, or one for each expiry date."""

    KEY = ("site", "material", "time", "expires")
    AMOUNTS = ("quantity",)
    DATE = "time"
    material: Name
    time: Moment
    quantity: Amount
    expires: dt.date | None = None
    """Blank: the lots on the books, the oldest taken to be what is missing."""


class BegunBatch(Actual):
    """A batch that has started. It takes the place of the planned batch that was to start nearest to it."""

    KEY = ("site", "line", "batch")
    DATE = "started"
    line: Name
    """A line or a unit."""
    batch: Name
    """The plant's own number for it, as in `finished_batches`."""
    task: Name
    started: Moment
    """When it took its inputs."""
    size: Amount | None = None
    """For a unit, the batch's size. Blank: its largest."""
    order: str = ""
    """The plan's order that it belongs to. Blank: the nearest."""
    mode: str = ""
    """Blank: that of the planned batch."""


class FinishedBatch(Actual):
    """A batch that has ended. With no reported start, it replaces the planned batch due nearest to it."""

    KEY = ("site", "line", "batch")
    DATE = "time"
    line: Name
    """A line or a unit."""
    batch: Name
    """The plant's own number for it. Sending it again corrects it."""
    task: Name
    time: Moment
    size: Amount | None = None
    """The good output, in units of batch size. Blank: a whole batch."""
    failed: bool = False
    """`yes`: it used its inputs and gave nothing."""
    rejected: Moment | None = None
    """When quality control rejected it. What is left of it, at any site, is then written off."""

    def until(self) -> dt.datetime:
        """Its end, or its rejection."""
        return max(self.time, self.rejected or self.time)


class Outage(Actual):
    """Equipment that has gone down, or is about to."""

    KEY = ("site", "equipment", "time")
    DATE = "time"
    equipment: Name
    time: Moment
    hours: Annotated[Positive, Field(le=1_000_000)]
    """How long it is expected to last. Send the row again when that changes."""

    def until(self) -> dt.datetime:
        """Its end."""
        return self.time + dt.timedelta(hours=self.hours)


class ShippedGoods(Actual):
    """Goods that have left for a site or a market. They take the place of a planned shipment."""

    KEY = ("document", "material")
    AMOUNTS = ("quantity",)
    DATE = "shipped"
    document: Name
    """Your own id for the shipment. Sending it again corrects it."""
    site: Name
    """Where they go."""
    origin: str = ""
    """The site that sends. Blank: a contractor."""
    material: Name
    shipped: Moment
    """When they left, or when the purchase was confirmed."""
    quantity: Amount
    arrives: Moment | None = None
    """When they are expected. Blank: after the lane's lead time."""
    order: str = ""
    """The plan's order. Blank: that on the same lane which was to leave nearest to it, within 14 days."""
    customer_order: str = ""
    """The `order` of the demand that they are for."""


class ReceivedGoods(Actual):
    """Goods that have reached one of our sites."""

    KEY = ("document", "material")
    AMOUNTS = ("quantity",)
    DATE = "received"
    document: Name
    """Your own id for the receipt. Sending it again corrects it."""
    material: Name
    received: Moment
    """When they came."""
    quantity: Amount
    origin: str = ""
    """The site that sent them. Blank: any."""
    order: str = ""
    """The plan's order, the shipment's `document`, or a `lot` of `stock`. Blank: the nearest due."""
    expires: dt.date | None = None
    """The last good day. Blank: that of the lots that were sent."""
    more_to_come: bool = False
    """`yes`: the rest of the shipment is still on its way. Otherwise it is written off."""


class Sale(Actual):
    """Goods that customers have taken. An interval's sales take the place of its planned deliveries."""

    KEY = ("document", "material")
    AMOUNTS = ("quantity",)
    DATE = "sold"
    document: Name
    """Your own id for the sale. Sending it again corrects it."""
    material: Name
    sold: Moment
    """When the goods left our stock."""
    quantity: Amount
    customer_order: str = ""
    """The `order` of its demand. Blank: the forecast."""
    origin: str = ""
    """For a market, the site that sent them. Blank: that of its first lane."""


class SnapshotStock(Actual):
    """All the stock of all our sites at one time. Rows that arrive later replace the goods in transit."""

    KEY = ("as_of", "site", "material", "expires", "arrives", "lot")
    AMOUNTS = ("quantity",)
    RATES = ("unit_cost",)
    DATE = "as_of"
    as_of: Moment
    material: Name
    quantity: Amount
    expires: dt.date | None = None
    """The last good day. Blank: as on the books."""
    arrives: Moment | None = None
    """For an open purchase or a transfer. Blank: it is there."""
    lot: str = ""
    """A label that tells apart rows which are otherwise the same."""
    unit_cost: Amount | None = None
    """Blank: as on the books."""


class SnapshotOrder(Actual):
    """Format 2: all the open customer orders at one time."""

    KEY = ("as_of", "order", "material")
    AMOUNTS = ("quantity",)
    RATES = ("penalty",)
    DATE = "as_of"
    as_of: Moment
    order: Name
    """The customer order's id."""
    material: Name
    date: Moment
    """When it is due. A plain day means its end."""
    quantity: Amount
    """What has yet to be sent."""
    penalty: Amount | None = None
    """Blank: as in `demand`."""
    priority: Count | None = None
    """Blank: as in `demand`."""


class SnapshotBatch(Actual):
    """All the batches under way at one time. Their inputs are already out of stock."""

    KEY = ("as_of", "site", "line", "batch")
    DATE = "as_of"
    as_of: Moment
    line: Name
    """A line or a unit."""
    batch: Name
    """The plant's own number for it, as in `finished_batches`."""
    task: Name
    ends: Moment
    """When it is expected to end."""
    size: Amount | None = None
    """The expected good output, in units of batch size. Blank: a whole batch. 0: the line is empty."""


class Actuals(Tables):
    """The tables of the `actuals` feed."""

    stock_counts: tuple[StockCount, ...] = ()
    finished_batches: tuple[FinishedBatch, ...] = ()
    outages: tuple[Outage, ...] = ()
    started_batches: tuple[BegunBatch, ...] = ()
    shipped_goods: tuple[ShippedGoods, ...] = ()
    received_goods: tuple[ReceivedGoods, ...] = ()
    sales: tuple[Sale, ...] = ()
    snapshot_stock: tuple[SnapshotStock, ...] = ()
    snapshot_orders: tuple[SnapshotOrder, ...] = ()
    snapshot_batches: tuple[SnapshotBatch, ...] = ()

    def since(self, moment: dt.datetime) -> "Actuals":
        """Without those that were over before a moment."""
        tables = {name: getattr(self, name) for name in self.tables()}
        kept = {name: tuple(row for row in rows if row.until() >= moment) for name, rows in tables.items()}
        return self.model_copy(update=kept)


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
    """What the plans in force had set in motion, as the first release kept it. The ledger has all of it."""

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
