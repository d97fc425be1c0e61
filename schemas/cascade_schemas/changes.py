"""The orders and deliveries in which a plan differs from the one before it."""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Frozen
from cascade_schemas.orders import Order

MOST_LISTED = 500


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
