"""Input tables for a group's tax and currencies. Each is off unless a case has rows for it."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from cascade_schemas.base import LARGEST, Amount, Name, Positive, Row, Share


class Entity(Row):
    """How a legal entity is taxed. An own site with no `entity` is one, under the site's name."""

    KEY = ("entity",)
    SHARES = (Share("min_margin"),)
    entity: Name
    carry_losses: bool = False
    """`yes`: losses are set against the next profits, with no time limit."""
    opening_losses: Amount = 0
    """Carried in from before the plan."""
    min_margin: Annotated[float, Field(ge=-1, le=1)] | None = None
    """The least income in each period, as a share of sales outside the entity. Blank: none."""


class IncomeToDate(Row):
    """Format 2: what a site has earned in the present tax period. The services keep it up to date."""

    KEY = ("site",)
    site: Name
    income: Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
    """Before tax, from the period's first day to the present. A loss is negative."""


class FxRate(Row):
    """Exchange rates for `prices`. Goods use that of the day they arrive; format 1, of the period's first."""

    KEY = ("currency", "valid_from")
    currency: Name
    valid_from: dt.date | None = None
    """Blank: always."""
    rate: Positive
    """Units of this currency for one unit of the case's."""
    valid_to: dt.date | None = None
    """Format 2: the last day. Blank: until a later row starts."""
