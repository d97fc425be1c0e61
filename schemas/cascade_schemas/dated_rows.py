"""Input tables for limits that vary by date. Only format 2 has them."""

import datetime as dt

from cascade_schemas.base import Amount, Count, Name
from cascade_schemas.rows import SiteRow


class StorageLimit(SiteRow):
    """Days on which a store has another capacity or safety stock than in `storage`."""

    KEY = ("site", "material", "valid_from")
    AMOUNTS = ("capacity", "safety_stock")
    material: Name
    valid_from: dt.date | None = None
    """Blank: from the start. Where rows overlap, the one that starts later holds."""
    valid_to: dt.date | None = None
    """The last day. Blank: for good."""
    capacity: Amount | None = None
    """Blank: as in `storage`."""
    safety_stock: Amount | None = None
    """Blank: as in `storage`."""


class BatchLimit(SiteRow):
    """Another `max_batches` than in `line_tasks`, for the intervals whose first day the row covers."""

    KEY = ("site", "line", "task", "valid_from")
    CAPACITY = True
    line: Name
    task: Name
    valid_from: dt.date | None = None
    """Blank: from the start. Where rows overlap, the one that starts later holds."""
    valid_to: dt.date | None = None
    """The last day. Blank: for good."""
    max_batches: Count


class OutsourcingLimit(SiteRow):
    """Another `capacity` than in `outsourcing`, for the intervals whose first day the row covers."""

    KEY = ("site", "material", "valid_from")
    AMOUNTS = ("capacity",)
    material: Name
    valid_from: dt.date | None = None
    """Blank: from the start. Where rows overlap, the one that starts later holds."""
    valid_to: dt.date | None = None
    """The last day. Blank: for good."""
    capacity: Amount
    """Per interval."""
