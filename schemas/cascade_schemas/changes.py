"""How a plan differs from the one before it."""

import datetime as dt
import operator
from typing import Literal

from pydantic import Field

from cascade_schemas.base import Frozen
from cascade_schemas.orders import Order

MOST_LISTED = 500


class BatchChange(Frozen):
    """A count of batches that differs from the last plan's."""

    site: str
    line: str
    task: str
    interval: int
    before: int
    after: int


class OrderChange(Frozen):
    """A format 2 order that is not as it was. One that has both moved and changed its size is `moved`."""

    change: Literal["added", "dropped", "moved", "resized"]
    before: Order | None = None
    after: Order | None = None


class DeliveryChange(Frozen):
    """Demand that gets more or less than it did, or gets it at another time."""

    site: str
    material: str
    due: dt.date
    """In format 1, the last day of the interval in which the goods come."""
    order: str = ""
    """The customer order. Blank for a forecast, and in format 1."""
    before: float
    after: float
    late_before: float = 0.0
    """Format 2: how much of `before` was late."""
    late_after: float = 0.0


class Changes(Frozen):
    """From the last plan, over the intervals that are not yet past."""

    figures: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The rise in profit, tax, duty and service level."""
    batches: tuple[BatchChange, ...] = ()
    shipments: int = 0
    """How many lanes and intervals carry a different amount."""
    orders: tuple[OrderChange, ...] = Field(default=(), exclude_if=operator.not_)
    """Format 2: the 500 soonest, at most."""
    order_counts: dict[str, int] = Field(default={}, exclude_if=operator.not_)
    """Format 2: how many orders were added, dropped, moved and resized in all."""
    deliveries: tuple[DeliveryChange, ...] = Field(default=(), exclude_if=operator.not_)
    """Those that lost come first. There are at most 500."""
