"""One class per input table. The docstrings are the source of docs/columns.md."""

import datetime as dt
import math
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from cascade_schemas.base import LARGEST, Amount, Count, Moment, Name, Positive, Row, Share

ONLY_SITE = "plant"
OWN_KINDS = ("primary", "secondary", "distribution")

Days = Annotated[float, Field(ge=0, le=100_000)]
Hours = Annotated[float, Field(ge=0, le=1_000_000)]
Duration = Annotated[float, Field(gt=0, le=1_000_000)]
Yield = Annotated[float, Field(gt=0, le=1)]


class SiteRow(Row):
    """A row that names one site."""

    BELONGS_TO_SITE = True
    site: Name = ONLY_SITE
    """May be left out of a case with no `sites` table, whose one site is `plant`."""


class Site(Row):
    """Our plants and warehouses, and those we trade with."""

    KEY = ("site",)
    site: Name
    kind: Literal["primary", "secondary", "distribution", "supplier", "market", "waste"]
    """The first three are our own. The others are outside, and hold no stock."""
    country: str = ""
    """Decides tax and duty. Our own sites need one, unless a format 2 case has neither."""
    depreciation: Amount = 0
    """Per period."""
    entity: str = ""
    """Own sites with the same entity pool their income for tax. Blank: the site is taxed alone."""

    @property
    def own(self) -> bool:
        """Whether it is one of our plants or warehouses."""
        return self.kind in OWN_KINDS


class Material(Row):
    """Everything bought, made, sold or thrown away."""

    KEY = ("material",)
    material: Name
    unit: str = ""
    """Such as `kg`. Every amount of the material is in this, unless its row has a `unit` of its own."""
    shelf_life_days: Days | None = None
    """Blank: it keeps."""
    disposal_cost: Amount = 0
    """Per unit written off."""
    price: Amount = 0
    """Per unit, for demand at one of our own sites and for a site scheduled alone."""
    hs_code: str = ""
    """The customs code, by which a tariff schedule is matched."""
    qc_days: Days = 0
    """Quality control: a lot that we make or a supplier delivers is held this long before use or dispatch."""


class Recipe(Row):
    """What each task takes and makes. A task may have a row of each sign for one material."""

    KEY = ("task", "material")
    AMOUNTS = ("ratio",)
    SHARES = (Share("ratio", most=math.inf),)
    task: Name
    material: Name
    ratio: Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
    """Per unit of batch size: negative is consumed, positive is made."""

    def identity(self) -> tuple[Any, ...]:
        """The key, and whether the material is made rather than consumed."""
        return self.task, self.material, self.ratio > 0


class Line(SiteRow):
    """Production lines. Without this table, `line_tasks` names them."""

    KEY = ("site", "line")
    line: Name
    idle_cost: Amount = 0
    """Per idle hour, at the enterprise level."""
    last_task: str = ""
    """What the line is set up for at the start. Blank: the first set-up is free."""
    last_batches: Count = 0
    """Batches of `last_task` started so far in its campaign. They count towards `min_batches`."""
    last_start: Moment | None = None
    """When the latest of them started. The outputs of those still under way belong in `stock`."""
    last_mode: str = ""
    """The mode in which they run."""


class LineTask(SiteRow):
    """What each line can run, in whole batches."""

    KEY = ("site", "line", "task")
    SHARES = (Share("yield_rate"),)
    CAPACITY = True
    line: Name
    task: Name
    batch_size: Positive
    cycle_hours: Duration
    """From one batch's start to the next, at the fastest."""
    batch_cost: Amount = 0
    """At the fastest cycle."""
    slow_cycle_hours: Duration | None = None
    """The slowest cycle. Blank: `cycle_hours`."""
    slow_batch_cost: Amount | None = None
    """At the slowest cycle. Blank: `batch_cost`."""
    processing_hours: Duration | None = None
    """From a batch's inputs to its outputs. Blank: `cycle_hours`."""
    min_batches: Count = 0
    """The shortest campaign."""
    max_batches: Count | None = None
    """The most batches that may finish in one interval. Blank: no limit."""
    yield_rate: Yield = 1
    """The share of the recipe's outputs that a batch gives: 0.95 is 95%."""


class UnitTask(SiteRow):
    """What each unit can run, in batches of any size within limits."""

    KEY = ("site", "unit", "task")
    CAPACITY = True
    unit: Name
    task: Name
    fixed_hours: Hours = 0
    hours_per_unit: Hours = 0
    """Added per unit of batch size."""
    min_batch: Amount = 0
    max_batch: Positive
    """The largest batch."""
    load_hours: Hours = 0
    """How long an input takes to move in."""
    unload_hours: Hours = 0
    """How long an output takes to move out."""
    transfer_hours_per_unit: Hours = 0
    """Added to both, per unit of batch size."""


class RunningBatch(SiteRow):
    """Batches in a unit at the start. Their inputs are already out of `stock`."""

    KEY = ("site", "unit")
    unit: Name
    task: Name
    size: Positive
    remaining_hours: Hours
    """Processing still to do."""


class Changeover(SiteRow):
    """Cleaning and set-up between two tasks. A pair with no row needs none."""

    KEY = ("site", "equipment", "from_task", "to_task")
    CAPACITY = True
    equipment: Name
    """A line or a unit."""
    from_task: Name
    to_task: Name
    hours: Hours = 0
    cost: Amount = 0


class Downtime(SiteRow):
    """Times when equipment makes nothing. Overlapping rows count once."""

    KEY = ("site", "equipment", "kind", "start")
    DATE = "start"
    CAPACITY = True
    equipment: Name
    """A line or a unit."""
    kind: Literal["maintenance", "trial"] = "maintenance"
    start: Moment
    hours: Hours
    latest_start: Moment | None = None
    """Campaigns may move a line's downtime from `start` to as late as this. Blank: it is fixed."""
    cost: Amount = 0
    """Format 2: what the maintenance or the trial costs, booked when it starts."""


class Resource(SiteRow):
    """Operators and utilities."""

    KEY = ("site", "resource")
    CAPACITY = True
    resource: Name
    capacity: Amount | None = None
    """At any instant, or for `bulk` in total over the campaigns or the schedule. Blank: no limit."""
    kind: Literal["rate", "bulk"] = "rate"
    """A batch holds a `rate` resource while it is processed, and uses up a `bulk` one."""
    cost: Amount = 0
    """Per unit of a `bulk` resource."""


class ResourceUse(SiteRow):
    """What one batch holds or uses up."""

    KEY = ("site", "equipment", "task", "resource", "mode")
    CAPACITY = True
    equipment: Name
    """A line or a unit."""
    task: Name
    resource: Name
    fixed: Amount = 0
    per_unit: Amount = 0
    """Added per unit of batch size."""
    mode: str = ""
    """Blank: every mode that has no row of its own for this resource."""


class Storage(SiteRow):
    """How a site keeps a material. With no row, storage is free and unlimited."""

    KEY = ("site", "material")
    AMOUNTS = ("capacity", "safety_stock", "closing_stock")
    RATES = ("holding_cost", "safety_penalty", "closing_penalty")
    material: Name
    capacity: Amount | None = None
    """Blank: no limit."""
    holding_cost: Amount = 0
    """Per unit and day."""
    safety_stock: Amount = 0
    safety_penalty: Amount = 0
    """Per unit and day below the safety stock. Format 2: with none, it is held whenever demand allows."""
    on_demand: bool = False
    """`yes`: always there when needed, so no stock of it is kept or charged."""
    max_wait_hours: Hours | None = None
    """How long it may stay in its unit after processing. Blank: no limit."""
    closing_stock: Amount = 0
    """To hold at the horizon."""
    closing_penalty: Amount | None = None
    """Per unit below the closing stock. Blank: it must be reached."""
    safety_days: Days = 0
    """Format 2: the safety stock as days of coming demand, where that is more than `safety_stock`."""


class NetworkSafetyStock(Row):
    """Safety stock of a product over all our sites, its precursors included."""

    KEY = ("material",)
    AMOUNTS = ("safety_stock",)
    RATES = ("safety_penalty",)
    material: Name
    safety_stock: Amount
    """In units of the product."""
    safety_penalty: Amount = 0
    """Per unit and day below it."""


class Stock(SiteRow):
    """Opening stock and goods on their way, all paid for."""

    KEY = ("site", "material", "expires", "arrives", "lot")
    AMOUNTS = ("quantity",)
    RATES = ("unit_cost",)
    DATE = "arrives"
    material: Name
    quantity: Amount
    expires: dt.date | None = None
    """The last good day. Blank: its life starts now, or when it was sent. Format 1: in interval 1."""
    arrives: Moment | None = None
    """Blank: it is there at the start."""
    lot: str = ""
    """A label that tells apart rows which are otherwise the same."""
    unit_cost: Amount = 0
    """Format 2: its value on the books, which is deducted when it is sold or written off."""
    expiry_hour: Annotated[float, Field(gt=0, le=24)] = 24
    """Format 2: the hour of its last good day at which its life ends. 6.5 is half past six."""


class Lane(Row):
    """Where a material may be sent."""

    KEY = ("origin", "destination", "material")
    AMOUNTS = ("capacity", "min_quantity")
    RATES = ("freight_cost",)
    origin: Name
    destination: Name
    material: Name
    lead_days: Days = 0
    freight_cost: Amount = 0
    """Per unit."""
    capacity: Amount | None = None
    """Per interval. Blank: no limit."""
    min_life_days: Days = 0
    """Shelf life that must be left on arrival."""
    min_quantity: Amount = 0
    """A supplier's minimum for each order. Format 1: for each interval in which the lane is used."""


class Price(Row):
    """A lane's purchase price, sale price, waste fee, or permitted transfer-price band."""

    KEY = ("origin", "destination", "material", "valid_from")
    RATES = ("low", "high")
    origin: Name
    destination: Name
    material: Name
    valid_from: dt.date | None = None
    """Blank: always."""
    low: Amount
    """Per unit."""
    high: Amount | None = None
    """Blank: `low`."""
    currency: str = ""
    """Converted by `fx_rates`. Blank: the case's."""
    valid_to: dt.date | None = None
    """Format 2: the last day. Blank: until a later row starts."""


class TaxRate(Row):
    """Corporate income tax."""

    KEY = ("country", "valid_from")
    SHARES = (Share("rate"),)
    country: Name
    valid_from: dt.date | None = None
    """Blank: always."""
    rate: Amount
    """0.21 is 21%."""

    @field_validator("rate")
    @classmethod
    def _a_fraction(cls, rate: float) -> float:
        if rate > 1:
            raise ValueError("is over 100%; write 21% or 0.21")
        return rate


class Duty(Row):
    """Import duty, charged across borders only."""

    KEY = ("importer", "exporter", "material", "valid_from")
    RATES = ("per_unit",)
    SHARES = (Share("rate", most=4.0), Share("drawback"))
    importer: Name
    """A country."""
    exporter: str = ""
    """A country. Blank: any. A row that names the exporter beats a blank one."""
    material: Name
    valid_from: dt.date | None = None
    """Blank: always."""
    rate: Amount = 0
    """Of the lane's price: 0.05 is 5%."""
    per_unit: Amount = 0
    drawback: Annotated[float, Field(ge=0, le=1)] = 0
    """The share that is refunded when the importing site exports the goods, or what it makes of them."""
    valid_to: dt.date | None = None
    """Format 2: the last day. Blank: until a later row starts."""


class Demand(SiteRow):
    """What a market, or a customer at one of our own sites, wants.

    An order's key is its `order` and `material`, and not the forecasts' key that follows.
    """

    KEY = ("site", "material", "date")
    AMOUNTS = ("quantity",)
    RATES = ("penalty",)
    DATE = "date"
    BELONGS_TO_SITE = False
    material: Name
    date: Moment | None = None
    """When it is due; a plain day means its end. Format 1: its interval's end. A schedule needs none."""
    quantity: Amount
    penalty: Amount = 0
    """Per unit lost, or per unit and interval late. Format 2: with none, it is served before profit."""
    order: str = ""
    """Format 2: a customer order's id. Orders use up the forecast of their interval. Blank: a forecast."""
    until: dt.date | None = None
    """Format 2: a forecast is spread evenly from `date` through this day."""
    priority: Count | None = None
    """Format 2: a lower number is served before a higher, whatever the money. Blank: after all others."""

    def key_columns(self) -> tuple[str, ...]:
        """An order is known by its id and its material, so it stays itself when its date moves."""
        return ("material", "order") if self.order else self.KEY

    def identity(self) -> tuple[Any, ...]:
        """That of an order is shorter than that of a forecast, so the two never clash."""
        return (self.order, self.material) if self.order else (self.site, self.material, self.date)


class FirmBatches(SiteRow):
    """Batches that the enterprise plan must contain, whether or not they pay."""

    KEY = ("site", "line", "task", "date")
    DATE = "date"
    BELONGS_TO_SITE = False
    line: Name
    task: Name
    date: Moment
    """They are made in the interval that contains it."""
    batches: Count


class LastProduction(SiteRow):
    """The plan being replaced, which a replan is charged for leaving. The services fill this in."""

    KEY = ("site", "line", "task", "interval")
    BELONGS_TO_SITE = False
    DERIVED = True
    line: Name
    task: Name
    interval: Count
    batches: Count


class LastShipment(Row):
    """The shipments of the plan being replaced. The services fill this in."""

    KEY = ("origin", "destination", "material", "interval")
    DERIVED = True
    origin: Name
    destination: Name
    material: Name
    interval: Count
    quantity: Amount


class FrozenCampaign(SiteRow):
    """Campaigns that run first, at these times if they can. The services fill this in."""

    KEY = ("site", "line", "start")
    DATE = "start"
    BELONGS_TO_SITE = False
    DERIVED = True
    line: Name
    task: Name
    start: Moment
    batches: Count
    mode: str = ""
