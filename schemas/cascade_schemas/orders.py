"""The list of orders: all that a format 2 plan asks anyone to do, on real dates."""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Row, Tables

OrderKind = Literal["buy", "make", "move", "deliver"]


class Order(Row):
    """A purchase, a campaign, a transfer or a delivery."""

    KEY = ("order",)
    order: str
    """An id, which stays the same from plan to plan while the order does."""
    kind: OrderKind
    """`move` is between our sites, or to waste. `deliver` is to a market, or a sale at one of our sites."""
    origin: str
    """Blank for goods from a contractor."""
    destination: str
    material: str
    """For `make`, the task's main output."""
    quantity: float
    unit: str = ""
    line: str = ""
    task: str = ""
    batches: int | None = None
    """They start a cycle apart."""
    start: dt.datetime
    """When it leaves, or when its first batch starts."""
    end: dt.datetime
    """When it arrives, or when its last batch ends."""
    status: Literal["proposed", "approved", "started"] = "proposed"
    mode: str = ""
    due: dt.datetime | None = None
    """For `deliver`, when its demand is due. For the others, the latest end that the plan has allowed for."""
    customer_order: str = ""
    """For `deliver`, the `order` of its demand. Blank for a forecast."""
    expires: dt.datetime | None = None
    """For `move` and `deliver`: it takes only lots that are good until then. Blank: any lot that may go."""


class OrderList(Tables):
    """The orders of a plan of all the levels, as the sites will run them."""

    orders: tuple[Order, ...] = ()


class LastOrder(Order):
    """The orders of the format 2 plan being replaced. The services fill this in."""

    DERIVED = True
