"""The `settings` table."""

import codecs
import math
import re
from datetime import date
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from cascade_schemas.base import Frozen, Moment, Row, Share
from cascade_schemas.summary import NEWEST_FORMAT_VERSION

Intervals = Annotated[int, Field(ge=1, le=10_000)]
Chance = Annotated[float, Field(ge=0, le=1)]
ScheduleObjective = Literal["revenue", "profit", "makespan"]
CampaignObjective = Literal[
    "profit", "revenue", "cost", "fulfilment", "waste", "utilisation", "earliest_finish"
]


class Setting(Row):
    """One row of the table."""

    KEY = ("key",)
    key: str
    value: str = ""


class Settings(Frozen):
    """One setting a row, in the columns `key` and `value`."""

    SHARES = (
        Share("change_penalty", most=math.inf),
        *map(Share, ("discount_rate", "forecast_error", "yield_loss", "batch_failures")),
        *map(Share, ("late_purchases", "service_target")),
    )
    format_version: Annotated[int, Field(ge=1)] = 2
    """2 plans by real dates, and 1 by whole intervals, as the first release did."""
    start: date | None = None
    """The first day. Hours count from its midnight. Only a schedule can do without it."""
    interval: str | None = None
    """`month`, `week`, `day`, or hours such as `720h`."""
    intervals: Intervals | None = None
    """How many intervals to plan."""
    intervals_per_period: Intervals = 1
    """Intervals in one tax and transfer-price period."""
    unmet_demand: Literal["backlog", "lose", "forbid"] = "backlog"
    """What becomes of demand that is not met on time."""
    currency: str = ""
    """The label printed beside money."""
    campaign_intervals: Intervals | None = None
    """Intervals of campaigns to plan. Blank: the first year's for a site with targets, else all."""
    schedule_hours: Annotated[float, Field(gt=0, le=100_000)] = 168
    """The length of the schedule."""
    schedule_objective: ScheduleObjective = "revenue"
    """What a site scheduled alone aims for."""
    transfers: Literal["simultaneous", "staggered"] = "simultaneous"
    """Whether a batch's inputs must all move at one instant, and its outputs at another."""
    now: Moment | None = None
    """The present. Nothing is planned before it, and `stock` is what there is then. Blank: the start."""
    frozen_days: Annotated[float, Field(ge=0, le=100_000)] = 0
    """For how long after the present a replan leaves the last plan's batches as they are."""
    change_penalty: Annotated[float, Field(ge=0, le=1_000)] = 0.25
    """What a replan is charged for adding or dropping a batch, as a share of the batch's cost."""
    campaign_objective: CampaignObjective = "profit"
    """What a site that plans its campaigns alone aims for."""
    discount_rate: Annotated[float, Field(ge=0, le=1)] = 0
    """Per year, for the enterprise's objective: 0.08 is 8%."""
    feedback_rounds: Annotated[int, Field(ge=0, le=20)] = 5
    """The most times that a plan is made again for what the sites cannot do."""
    objective: Literal["profit", "service", "waste"] = "profit"
    """For the enterprise. The last two charge a unit short, or written off, ten times its highest price."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For dates such as 03/04/27, where their file does not show which it is."""
    decimal_mark: Literal["point", "comma"] | None = None
    """For numbers such as 1,234, where their file does not show which it is."""
    encoding: str = ""
    """For files that are not Unicode, such as `windows-1250`. Blank: the likeliest, with a warning."""
    service_first: bool = True
    """Format 2: demand with no penalty is served as soon as it can be. `no`: only when it pays."""
    purchase_margin_days: Annotated[float, Field(ge=0, le=1_000)] = 0
    """Format 2: safety lead time. A purchase is planned to come this long before it is needed, if it can."""
    rolling: bool = False
    """`yes`: the horizon is always `intervals` long, counted from the interval of the present."""
    follow_clock: bool = False
    """`yes`: the services move `now` on with the wall clock."""
    time_zone: str = "UTC"
    """That of the case's times, such as `Europe/Dublin`. Only `follow_clock` needs it."""
    assume_as_planned: bool = True
    """`yes`: the past went as planned, but for the actuals. `no`: only what is reported has happened."""
    open_days: Annotated[float, Field(ge=0, le=100_000)] = 45
    """For how long actuals can still be sent or corrected. What is older is summarised."""
    forecast_error: Chance = 0.15
    """For `simulate`: the standard deviation of a forecast's real demand, as a share of the forecast."""
    notice_days: Annotated[float, Field(ge=0, le=1_000)] = 7
    """For `simulate`: how long before its date the real demand is known."""
    yield_loss: Annotated[float, Field(ge=0, le=0.5)] = 0.01
    """For `simulate`: the mean share by which a batch gives less than it should."""
    batch_failures: Annotated[float, Field(ge=0, le=0.5)] = 0.01
    """For `simulate`: the share of batches that give nothing."""
    breakdowns: Annotated[float, Field(ge=0, le=365)] = 2
    """For `simulate`: how often each line breaks down in a year."""
    breakdown_hours: Annotated[float, Field(gt=0, le=10_000)] = 48
    """For `simulate`: the mean length of a breakdown."""
    late_purchases: Chance = 0.1
    """For `simulate`: the share of purchases that arrive late."""
    late_days: Annotated[float, Field(gt=0, le=1_000)] = 4
    """For `simulate`: the mean delay of those."""
    service_target: Annotated[float, Field(ge=0, lt=1)] = 0.99
    """For `simulate`: safety stock is sized for this share of demand on time. 0: the case's own only."""

    @classmethod
    def in_every_format(cls) -> tuple[str, ...]:
        """The settings of live running. No plan is made with them, so a site never sees one."""
        return "rolling", "follow_clock", "time_zone", "assume_as_planned", "open_days"

    @property
    def dated(self) -> bool:
        """Whether the case is planned by the dated rules of format 2."""
        return self.format_version >= 2

    @property
    def states_format(self) -> bool:
        """Whether `format_version` was given, rather than left at its default."""
        return "format_version" in self.model_fields_set

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            if name and (
                codecs.lookup(name).name.startswith(("raw", "unicode")) or b"a,".decode(name) != "a,"
            ):
                raise LookupError
        except (LookupError, ValueError):
            raise ValueError("is not a code page, such as windows-1252") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return name if name == "UTC" else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("is not a time zone, such as Europe/Dublin") from None

    @field_validator("format_version")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version > NEWEST_FORMAT_VERSION:
            raise ValueError("is a newer case format than this release reads; upgrade Cascade")
        return version

    @field_validator("interval")
    @classmethod
    def _known_interval(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = text.lower().replace(" ", "")
        in_hours = re.fullmatch(r"[0-9]{1,5}(\.[0-9]+)?h", text) and float(text[:-1]) >= 0.01
        if text not in ("month", "week", "day") and not in_hours:
            raise ValueError("is not month, week, day, or hours such as 720h")
        return text
