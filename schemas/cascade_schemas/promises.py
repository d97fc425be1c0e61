"""An enquiry for goods, and what can be promised for it."""

import datetime as dt

from pydantic import Field

from cascade_schemas.base import Frozen
from cascade_schemas.events import Changes
from cascade_schemas.rows import Demand


class Enquiry(Frozen):
    """A customer's wish."""

    site: str
    """A market, or one of our sites."""
    material: str
    quantity: float = Field(gt=0, allow_inf_nan=False)
    date: dt.date
    """By the end of this day. In format 1, by the end of its interval."""
    order: str = Field(default="", max_length=100)
    """The id to book it under. Blank: one is made up."""


class Promise(Frozen):
    """The three quantities add up to that of the enquiry."""

    enquiry: Enquiry
    on_time: float
    later: float
    later_date: dt.date | None
    """The day by which all of `later` can be there."""
    unavailable: float
    """What cannot come within the horizon."""
    from_forecast: float = 0.0
    """Format 2: how much forecast the order consumes. That much was in the plan already."""
    profit: float
    """The change in profit after tax."""
    currency: str
    changes: Changes
    """What must be made, bought and moved for it."""
    demand: tuple[Demand, ...]
    """The rows that book it."""
    booked: int | None = None
    """The facts version that holds those rows, if the services have booked them."""
