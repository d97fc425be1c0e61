"""Input tables for what a real plant runs into. Each is off unless a case has rows for it."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from cascade_schemas.base import LARGEST, Amount, Count, Moment, Name, Positive, Share
from cascade_schemas.rows import Days, Duration, Hours, SiteRow, Yield


class Mode(SiteRow):
    """Other ways to run a line's task, such as faster with more operators. Only campaigns choose them."""

    KEY = ("site", "line", "task", "mode")
    SHARES = (Share("yield_rate"),)
    CAPACITY = True
    line: Name
    task: Name
    mode: Name
    cycle_hours: Duration
    processing_hours: Duration | None = None
    """Blank: this row's `cycle_hours`."""
    batch_cost: Amount | None = None
    """Blank: as in `line_tasks`."""
    yield_rate: Yield | None = None
    """Blank: as in `line_tasks`."""


class UnitRecipe(SiteRow):
    """Format 2: another ratio than in `recipes`, for a task's batches in one unit. The schedule uses it."""

    KEY = ("site", "unit", "task", "material")
    SHARES = (Share("ratio", most=math.inf),)
    CAPACITY = True
    unit: Name
    task: Name
    material: Name
    ratio: Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
    """Per unit of batch size, in the material's own unit. It replaces the recipe's row of the same sign."""

    def identity(self) -> tuple[Any, ...]:
        """The key, and whether the material is made rather than consumed."""
        return self.site, self.unit, self.task, self.material, self.ratio > 0


class ResourceAvailability(SiteRow):
    """Times when a resource has another capacity. Where rows overlap, the lowest holds."""

    KEY = ("site", "resource", "start")
    DATE = "start"
    CAPACITY = True
    resource: Name
    start: Moment
    hours: Duration
    capacity: Amount


class Shift(SiteRow):
    """The working week. Any other hour is downtime, so a batch must fit into shifts that join up."""

    KEY = ("site", "equipment", "day", "from_hour")
    CAPACITY = True
    equipment: str = ""
    """Blank: every line and unit with no rows of its own."""
    day: Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "daily"]
    from_hour: Annotated[float, Field(ge=0, lt=24)] = 0
    """6.5 is half past six."""
    hours: Annotated[float, Field(gt=0, le=168)]


class Shutdown(SiteRow):
    """Downtime for all of a site's lines and units."""

    KEY = ("site", "start")
    DATE = "start"
    CAPACITY = True
    start: Moment
    hours: Hours


class PinnedCampaign(SiteRow):
    """Campaigns that run exactly as given. The enterprise plan takes their batches as firm."""

    KEY = ("site", "line", "start")
    DATE = "start"
    CAPACITY = True
    line: Name
    task: Name
    start: Moment
    batches: Annotated[int, Field(ge=1, le=1_000_000)]
    mode: str = ""


class Outsourcing(SiteRow):
    """What a site's campaigns may buy from a contractor. It arrives, ready for use, as an interval opens."""

    KEY = ("site", "material")
    AMOUNTS = ("capacity", "total")
    RATES = ("cost",)
    material: Name
    cost: Amount
    """Per unit."""
    capacity: Amount | None = None
    """Per interval. Blank: no limit."""
    total: Amount | None = None
    """Over the campaign horizon. Blank: no limit."""
    lead_days: Days = 0
    """Nothing arrives sooner than this after the present."""


class SharedTank(SiteRow):
    """Tanks that hold one of several materials at a time, in the schedule. One row per material."""

    KEY = ("site", "tank", "material")
    AMOUNTS = ("capacity",)
    CAPACITY = True
    tank: Name
    material: Name
    capacity: Amount
    """It adds to the material's capacity in `storage`, which counts as 0 when blank."""


class DueOrder(SiteRow):
    """Goods that must leave a site that is scheduled alone, at a given time."""

    KEY = ("site", "material", "due")
    AMOUNTS = ("quantity",)
    DATE = "due"
    BELONGS_TO_SITE = False
    material: Name
    due: Moment
    """Format 2: with no time of day, the end of that day."""
    quantity: Positive


class LineLimit(SiteRow):
    """What a site has said that a line can do in an interval. The feedback loop fills this in."""

    KEY = ("site", "line", "interval")
    DERIVED = True
    line: Name
    interval: Count
    set_ups: bool = False
    """Each task that runs takes a changeover and reaches its minimum campaign."""
    wait_hours: Hours = 0
    """Until this hour of the interval, the line can use only the stock that the interval opens with."""
    lost_hours: Hours = 0
    """Lost to anything else, such as a lack of operators."""
    delay_hours: Hours = 0
    """From the scheduler: the line's campaigns begin this long after the present, as its units lag."""
