"""The enterprise plan.

A lot is known by `last_interval`, the last in which it is usable. That is blank for a lot that outlives
the horizon by more than any lane asks for.
"""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Row, Tables
from cascade_schemas.orders import Order


class Production(Row):
    """Batches per line, task and interval."""

    site: str
    line: str
    task: str
    interval: int
    batches: int
    hours: float
    """Line hours for all the batches, which fixes their cycle and cost."""
    quantity: float
    """Batches × batch size."""
    cost: float
    due: dt.date
    """The interval's last day."""


class Shipment(Row):
    """Goods sent at the end of `interval`, by lot."""

    origin: str
    destination: str
    material: str
    interval: int
    arrival_interval: int
    last_interval: int | None = None
    quantity: float
    leaves: dt.datetime
    arrives: dt.datetime
    order: str = ""
    """Format 2: the order that sends the goods."""
    expires: dt.datetime | None = None
    """Format 2: when the lot's life ends. Blank: it keeps."""
    unit: str = ""
    """Format 2: the material's."""


class LotQuantity(Row):
    """An amount of one lot, at a site and in an interval."""

    site: str
    material: str
    interval: int
    last_interval: int | None = None
    quantity: float
    unit: str = ""
    """Format 2: the material's."""
    date: dt.date | None = None
    """Format 2: the interval's last day."""


class LotUse(LotQuantity):
    """The lots that a site's batches and its own customers take."""

    purpose: Literal["production", "demand"]


class Held(LotQuantity):
    """What a site holds at an interval's end, by lot."""


class WriteOff(LotQuantity):
    """Lots that are thrown away."""

    cost: float
    """Of disposal."""
    time: dt.datetime | None = None
    """Format 2: when it happens."""
    cause: Literal["expired", "no_room"] = "expired"


class Shortfall(Row):
    """Demand not met at an interval's end."""

    site: str
    material: str
    interval: int
    quantity: float
    """Lost in the interval, or the whole backlog at its end."""
    penalty: float
    due: dt.date
    cause: str = ""
    """Given where lead times alone account for it. `cascade explain` finds the other causes."""
    late: float = 0
    """Format 2: the quantity due in the interval that was not there on time."""
    days_late: float = 0
    """Format 2: how late that was, on average by quantity."""
    unit: str = ""
    """Format 2: the material's."""


class TransferPrice(Row):
    """The price on each lane, outside ones too, in each period in which goods arrive on it.

    Under format 2 an outside lane has a row for each price that it has in the period.
    """

    origin: str
    destination: str
    material: str
    period: int
    price: float
    low: float
    high: float
    quantity: float
    duty: float
    unit: str = ""
    """Format 2: the material's."""
    first_arrival: dt.date | None = None
    """Format 2: the first day of the period on which goods arrive at this price."""
    last_arrival: dt.date | None = None
    at_cost: bool = False
    """Format 2: the lane is between our sites and has no prices, so `price` is the goods' average cost."""


class NetworkCover(Row):
    """Stock that counts towards a product's network safety stock."""

    product: str
    material: str
    interval: int
    quantity: float
    """In units of `material`."""
    unit: str = ""
    """Format 2: the material's."""
    date: dt.date | None = None
    """Format 2: the interval's last day."""


class Income(Row):
    """The income statement of one own site and period."""

    site: str
    period: int
    starts: dt.date
    sales: float
    purchases: float
    freight: float
    duty: float
    waste_fees: float
    batch_costs: float
    holding: float
    write_offs: float
    depreciation: float
    income: float
    tax: float
    """The site's share of its entity's tax, in proportion to the positive incomes."""
    profit: float
    drawback: float = 0
    changeovers: float = 0
    """Format 2."""
    downtime: float = 0
    """Format 2: the cost of the maintenance and trials that start in the period."""
    stock_change: float = 0
    """Format 2: the rise in `inventory_value`, which adds to the income."""
    inventory_value: float = 0
    """Format 2: the cost of the site's goods as the period ends, in transit and in progress too."""
    unrealised: float = 0
    """Format 2: the rise in the site's margin, after tax, on goods that the group still holds.

    The profit is the income less the tax and this.
    """
    entity: str = ""
    """Format 2: the entity in `taxes` that the site belongs to."""


class EntityTax(Row):
    """The tax of one legal entity and period."""

    entity: str
    period: int
    income: float
    taxable: float
    """Income less the losses set against it, and never below zero."""
    losses_carried: float
    """Into the next period."""
    tax: float
    starts: dt.date | None = None
    """Format 2: the period's first day."""


class Drawback(Row):
    """Duty refunded in `period` on goods that were imported in `import_period`."""

    origin: str
    destination: str
    material: str
    import_period: int
    period: int
    quantity: float
    refund: float
    unit: str = ""
    """Format 2: the material's."""
    starts: dt.date | None = None
    """Format 2: the first day of `period`."""


class EnterprisePlan(Tables):
    """The tables of an enterprise plan."""

    production: tuple[Production, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    lot_use: tuple[LotUse, ...] = ()
    stock: tuple[Held, ...] = ()
    write_offs: tuple[WriteOff, ...] = ()
    shortfalls: tuple[Shortfall, ...] = ()
    transfer_prices: tuple[TransferPrice, ...] = ()
    network_cover: tuple[NetworkCover, ...] = ()
    income: tuple[Income, ...] = ()
    taxes: tuple[EntityTax, ...] = ()
    drawbacks: tuple[Drawback, ...] = ()
    orders: tuple[Order, ...] = ()
    """Format 2: the plan itself. All the other tables follow from it."""
