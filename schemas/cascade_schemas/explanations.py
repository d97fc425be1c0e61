"""Why demand is short, and where a delivery comes from."""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Frozen

CauseKind = Literal[
    "line_hours", "max_batches", "frozen", "lane_capacity", "storage",
    "lead_time", "shelf_life", "minimum_life", "quality_control", "does_not_pay", "no_supply",
    "minimum_order", "safety_stock", "closing_stock", "receipt", "contractor", "minimum_margin",
    "downtime", "shifts", "long_batch", "changeovers", "minimum_campaign", "resource", "site_limit",
    "priority", "other_demand", "no_penalty", "no_price", "change_penalty", "waiting", "not_known",
]  # fmt: skip


class Cause(Frozen):
    """One limit that keeps demand short."""

    kind: CauseKind
    says: str
    rows: tuple[tuple[str, ...], ...] = ()
    """The keys of the case's rows that set the limit."""
    worth: float | None = None
    """What one more `per` adds to the objective. For `does_not_pay` it is what serving a unit would add."""
    per: str = ""
    frees: float = 0
    """By how much lifting it lessens the shortfall. In a large case, batches are taken as divisible."""


class Explanation(Frozen):
    """Why one demand is short in one interval."""

    site: str
    material: str
    interval: int
    due: dt.date
    quantity: float
    says: str
    causes: tuple[Cause, ...]
    together: bool = False
    """The causes must all be lifted before any more is delivered."""


class Step(Frozen):
    """A delivery, or something that went into it, with its own sources."""

    kind: Literal["delivery", "shipment", "batches", "stock", "more"]
    says: str
    sources: tuple["Step", ...] = ()
