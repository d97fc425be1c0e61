"""The past, as dated quantities. Nothing in it needs the case's tables to be understood."""

from datetime import datetime
from typing import Literal, NamedTuple

from cascade_schemas.base import Frozen
from cascade_schemas.campaigns import PlacedDowntime
from cascade_schemas.orders import OrderKind
from cascade_schemas.rows import Demand, Line, Stock


class StockLot(Frozen):
    """Goods of one age and cost."""

    site: str
    material: str
    quantity: float
    unit_cost: float = 0
    released: datetime | None = None
    """The end of its quarantine."""
    expires: datetime | None = None
    batch: tuple[str, ...] = ()
    """The site, line and number of the reported batch that made it."""


class Output(Frozen):
    """What a piece of work puts into stock."""

    material: str
    ratio: float = 1
    """For each unit of the work's `quantity`."""
    testing_hours: float = 0
    life_hours: float | None = None
    """From a batch's end, or from the departure of goods that come from no stock."""


class Work(Frozen):
    """A batch or a shipment, on the terms that held when it began. Actuals override its times and size."""

    kind: OrderKind
    origin: str
    destination: str
    material: str
    quantity: float
    """For a batch, its good output in units of batch size."""
    start: datetime
    end: datetime
    order: str = ""
    line: str = ""
    task: str = ""
    mode: str = ""
    cycle_hours: float = 0
    inputs: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """What it takes from the origin's stock: for a batch in all, and for a shipment for each unit."""
    outputs: tuple[Output, ...] = ()
    cost: float = 0
    """Of a batch, or the freight and duty on a unit."""
    price: float | None = None
    """Per unit. Null: the goods keep their cost."""
    good_until: datetime | None = None
    planned_expiry: datetime | None = None
    """Format 1: older lots are taken last."""
    at_interval_end: bool = False
    """Format 1: it leaves before anything is counted at that instant."""
    earliest: datetime | None = None
    """Format 1: a count from this time on shows the stock after it has left."""
    due: datetime | None = None
    customer_order: str = ""
    planned: bool = True
    """It is taken to have happened even with no report."""
    report: str = ""
    """The actual that it was matched to, such as `batch 17`."""
    begun: bool = False
    """Its start can no longer be changed, and it has taken its goods."""
    goods: tuple[StockLot, ...] = ()
    """What a shipment that has begun still carries."""
    listed: Stock | None = None
    """The row of the case's `stock` that it comes from."""


class Due(Frozen):
    """Demand that has fallen due."""

    site: str
    material: str
    due: datetime
    quantity: float
    order: str = ""
    penalty: float = 0
    priority: int | None = None
    served: float = 0
    """By deliveries that have been summarised."""
    on_time: float = 0
    """Of what is `served`."""


class Delivered(Frozen):
    """Goods that have left for a customer."""

    site: str
    material: str
    quantity: float
    left: datetime
    arrives: datetime
    due: datetime | None = None
    order: str = ""
    sold: bool = False
    """It was reported in `sales`."""


class Earned(Frozen):
    """Income before tax. An expense is negative."""

    site: str
    time: datetime
    amount: float


class Restated(Frozen):
    """A place's stock, as the case's `stock` table gave it after the present had moved on."""

    site: str
    material: str
    time: datetime
    rows: tuple[Stock, ...]


class Overflow(Frozen):
    """A store that had no room for all of its stock as an interval ended."""

    site: str
    material: str
    time: datetime
    capacity: float


class Balance(Frozen):
    """All that is left of the time before the ledger was last closed."""

    time: datetime
    lots: tuple[StockLot, ...] = ()
    lines: tuple[Line, ...] = ()
    """The set-up that each was left with."""
    delivered: tuple[Delivered, ...] = ()
    """For demand that is not summarised yet."""
    income: tuple[Earned, ...] = ()
    """By site and tax period."""
    bought: tuple[StockLot, ...] = ()
    """From each contractor, in all."""
    demand_until: datetime | None = None
    """Demand up to this time is summarised."""
    demand: float = 0
    on_time: float = 0
    """Of that `demand`."""


class Ledger(Frozen):
    """A closing balance, and what has been done since."""

    format_version: Literal[1] = 1
    opened: datetime
    present: datetime
    moved_from: datetime
    """The present before this one. The ledger is closed from there, so that a mistaken time can be undone."""
    balance: Balance
    work: tuple[Work, ...] = ()
    dues: tuple[Due, ...] = ()
    dues_until: datetime | None = None
    """Forecasts up to this time are fixed."""
    expenses: tuple[Earned, ...] = ()
    restated: tuple[Restated, ...] = ()
    overflows: tuple[Overflow, ...] = ()
    downtime: tuple[PlacedDowntime, ...] = ()
    """Movable downtime that has begun."""
    stock_table: tuple[Stock, ...] = ()
    """The case's, as it was last seen."""
    orders_as_of: datetime | None = None
    """The time of the latest snapshot of customer orders."""
    snapshot_orders: tuple[Demand, ...] = ()
    """That snapshot's, with what had been sent to each added back."""
    replaced_orders: tuple[Demand, ...] = ()
    """The rows of `demand` that it replaced. A row counts again once it is changed."""


class Standing(Frozen):
    """The present, and how the past stands."""

    present: datetime
    closed: datetime
    """Actuals from before this time are summarised, and can no longer be sent."""
    demand_until: datetime | None = None
    """Demand up to this time is summarised, but for the `open_orders`."""
    open_orders: tuple[str, ...] = ()
    overdue: float = 0
    """Demand that is still owed."""
    service_level: float | None = None
    """The share of all the demand so far that was on time. Null if none has fallen due."""


class Posting(NamedTuple):
    """One change in the stock of a place. Postings are worked out for the audit, and are not stored."""

    time: datetime
    """After the present for goods that are still to come."""
    site: str
    material: str
    quantity: float
    cause: Literal["taken", "received", "counted", "expired", "rejected", "no room"]
    work: Work | None = None
