"""What travels on the topics. A consumer should ignore fields and types that it does not know."""

import datetime as dt
import operator
import uuid
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, ConfigDict, Field

from cascade_schemas.actuals import Journal
from cascade_schemas.base import Frozen
from cascade_schemas.campaigns import Campaign, CampaignPlan, Hindrance, SiteShortfall
from cascade_schemas.case import Case
from cascade_schemas.changes import DeliveryChange, OrderChange
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.ledger import Ledger, Standing
from cascade_schemas.negotiation import Negotiation
from cascade_schemas.orders import Order
from cascade_schemas.schedule import Schedule, Unscheduled
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

SCHEMA_VERSION = 1
Cell = str | int | float | bool | None
Id = Annotated[str, Field(min_length=1, max_length=200)]
LENIENT: dict[str, Any] = {"extra": "ignore"}
"""How to read what a later release may have written. The same models stay strict with a user's input."""


def new_id() -> str:
    """An id that no other event has."""
    return uuid.uuid4().hex


def utc_now() -> dt.datetime:
    """The present, in UTC."""
    return dt.datetime.now(dt.UTC)


class Submission(Frozen):
    """Changes to the facts, accepted whole or not at all. A feed also takes bare CSV or a list of rows."""

    schema_version: Literal[1] = 1
    id: Id | None = None
    """A submission whose id has been accepted is not applied again."""
    time: AwareDatetime | None = None
    """When it was sent. Blank: the message's timestamp."""
    as_of: AwareDatetime | None = None
    """When the figures were made. A row never replaces one with a later `as_of`. Blank: `time`."""
    tables: dict[str, str | list[dict[str, Cell]]]
    """CSV text or rows, by table. A blank name is the table that the columns fit."""
    replace: bool = False
    """Also delete every stored row of these tables that is not in the submission."""
    files: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Files as saved, in base64, by table. A workbook under a blank name gives a table for each sheet."""
    defaults: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Values for columns that the tables do not have, such as `site` or `valid_from`."""


class Event(Frozen):
    """What every event has."""

    model_config = ConfigDict(extra="ignore", json_schema_serialization_defaults_required=True)

    type: str
    schema_version: Literal[1] = 1
    id: str = Field(default_factory=new_id)
    time: AwareDatetime = Field(default_factory=utc_now)

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """Read an event from its parsed JSON, ignoring unknown fields at every depth."""
        return super().model_validate(obj, **(LENIENT | options))

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        """Read an event from JSON, ignoring unknown fields at every depth."""
        return super().model_validate_json(json_data, **(LENIENT | options))


class Fact(Event):
    """One accepted row. It counts from the next receipt of its feed."""

    type: Literal["fact"] = "fact"
    feed: str
    as_of: AwareDatetime
    row: dict[str, Cell] | None
    """Null for a deleted row, which is remembered for a while so that older figures cannot bring it back."""


class Receipt(Event):
    """The submission of this `id` has been accepted. The facts version is this offset plus one."""

    type: Literal["receipt"] = "receipt"
    feed: str
    stored: int
    deleted: int
    stale: int
    """Rows left out because newer figures are stored."""
    warnings: tuple[str, ...] = ()


class Place(Frozen):
    """A fault, and the cell that it is in."""

    file: str
    row: int | None = None
    column: str = ""
    cause: str


class DeadLetter(Event):
    """A message that was refused. Nothing in it took effect."""

    type: Literal["dead_letter"] = "dead_letter"
    submission: str | None
    kind: Literal["malformed", "invalid", "oversized"]
    reasons: tuple[str, ...]
    topic: str
    partition: int
    offset: int
    size: int
    message: str
    """The message, or its beginning if `size` is over 64 KiB."""
    cells: tuple[Place, ...] = ()
    """The reasons again, with their places apart."""


class Versioned(Event):
    """An event that belongs to one version of the plan."""

    version: int
    """Of the enterprise plan that this is, or that it comes from. Keep the highest; repeats can occur."""
    facts_version: int
    """Every submission up to this one is taken into account."""
    parent_version: int | None = None
    """For an enterprise plan the one it replaces, and otherwise the plan or targets that it answers."""
    updates: tuple[str, ...] = ()
    """The ids of the latest submissions that led to it, at most 20."""


class BatchChange(Frozen):
    """A count of batches that differs from the last plan's."""

    site: str
    line: str
    task: str
    interval: int
    before: int
    after: int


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
    """At most 500, those that lost first. The events of a format 1 case have them beside `changes`."""


class WithChanges(Versioned):
    """An event that says how its plan differs from the last."""

    deliveries: tuple[DeliveryChange, ...] = Field(default=(), exclude_if=operator.not_)
    """Format 1: those that gained or lost. Release 0.1 would refuse them within `changes`."""
    standing: Standing | None = Field(default=None, exclude_if=operator.not_)
    """The present, and how the past stands. 0.1.0 did not say."""


class EnterprisePlanned(WithChanges):
    """An audited enterprise plan, with all that it was made from."""

    type: Literal["enterprise_plan"] = "enterprise_plan"
    summary: Summary
    changes: Changes
    case: Case
    """The facts, moved on to the present."""
    journal: Journal
    ledger: Ledger | None = None
    """The past. In an event of 0.1.0 it is worked out from the journal."""
    plan: EnterprisePlan
    round: int = 0
    """How many times these facts have been planned again for the sites' feedback."""
    negotiation: Negotiation | None = None
    """What may still change the plan for these facts. Null: nothing will."""


class ReplanFailed(Versioned):
    """These facts gave no plan. The plan of `version` stays in force; 0 means that there is none."""

    type: Literal["replan_failed"] = "replan_failed"
    status: Literal["infeasible", "no_plan", "bad_input", "error"]
    reasons: tuple[str, ...]
    out_of_time: bool = Field(default=False, exclude_if=operator.not_)
    """The search was stopped by its time limit, and is tried again with more."""


class Settled(Versioned):
    """Nothing will replace this version until the facts change."""

    type: Literal["settled"] = "settled"


class HandedOver(WithChanges):
    """Every site's targets for this plan have been sent."""

    type: Literal["handed_over"] = "handed_over"
    summary: Summary
    changes: Changes
    targets: dict[str, int]
    """The version of each site's targets. It is older than the plan's where they have not changed."""


class OrdersIssued(Versioned):
    """Format 2: the plan's orders as the sites will run them. It comes with the complete manifest."""

    type: Literal["orders"] = "orders"
    revision: int
    """That of the manifest."""
    orders: tuple[Order, ...]


class SiteEvent(Versioned):
    """An event that is for one site, or from it."""

    site: str
    revision: int = 0
    """Grows when the site answers the same targets again. Of two with one version, keep the higher."""


class TargetsIssued(SiteEvent):
    """All of a site's targets. They replace its earlier ones."""

    type: Literal["targets"] = "targets"
    targets: SiteTargets
    case: Case
    """The part of the facts that the site plans with."""
    producing_sites: int | None = None
    """How many sites have lines or units, and so share the solver processes."""


class CampaignsPlanned(SiteEvent):
    """A site's audited campaigns, with the targets and facts that they answer."""

    type: Literal["campaigns"] = "campaigns"
    summary: Summary
    plan: CampaignPlan
    targets: SiteTargets
    case: Case
    producing_sites: int | None = None
    """As in the targets."""
    kept_to: tuple[Campaign, ...] = ()
    """Format 1: the campaigns that were in force when these facts came."""


class Scheduled(SiteEvent):
    """A site's audited schedule."""

    type: Literal["schedule"] = "schedule"
    summary: Summary
    schedule: Schedule


class Feedback(SiteEvent):
    """What a site cannot make, from its campaign planner or its scheduler."""

    type: Literal["feedback"] = "feedback"
    level: Literal["campaigns", "schedule"]
    failure: str | None = None
    """Why there is no new plan at this level. The last good one stays in force."""
    shortfalls: tuple[SiteShortfall, ...] = ()
    unscheduled: tuple[Unscheduled, ...] = ()
    hindrances: tuple[Hindrance, ...] = ()
    limits: tuple[LineLimit, ...] = ()
    """What the level above should keep to."""
    on_time: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """How much of the targets is due, and how much is on time: batches, and deliveries by their weight."""


class SiteState(Frozen):
    """The versions in force at one site."""

    targets: int
    campaigns: int | None = None
    """The version in force, which is that of the targets once the site has answered."""
    schedule: int | None = None
    shortfalls: int = 0
    failure: str | None = None


class Manifest(WithChanges):
    """The plan in force. It is sent when the targets are out, and again as the state changes."""

    type: Literal["manifest"] = "manifest"
    revision: int
    """Grows with every manifest."""
    objective: float | None
    summary: Summary
    changes: Changes
    sites: dict[str, SiteState]
    complete: bool
    """Every site has answered its targets, down to its schedule."""
    settled: bool | None = None
    """No later version of these facts is to come. Until then the plan is provisional. 0.1.0 did not say."""
    failure: ReplanFailed | None = None
    """A later replan that failed."""
    network: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Once complete, the network audit's figures, such as `executable_profit`."""
    network_breaches: tuple[str, ...] = ()
    """Why the sites' campaigns do not yet fit together."""
    service: tuple[float, ...] = ()
    """Format 2: for each priority of the demand that comes before money, its share on time as run, and
    the share of the horizon for which it is not overdue."""


class Solved(Frozen):
    """A scenario's plans."""

    summary: Summary
    case: Case
    """The scenario's facts, moved on to the present."""
    enterprise: EnterprisePlan
    targets: dict[str, SiteTargets]
    campaigns: dict[str, CampaignPlan]
    schedules: dict[str, Schedule]
    as_run: tuple[Order, ...] | None = None
    """Format 2: the orders as the sites would run them."""


class Scenario(Event):
    """A what-if case. It has no effect on the plan in force."""

    type: Literal["scenario"] = "scenario"
    scenario: str
    revision: int
    name: str
    base: Case
    """The facts as they were when it was copied."""
    case: Case
    solved: Solved | None = None
    """Of this revision's case."""
    deleted: bool = False


class Milestone(Event):
    """A state of the facts that can be gone back to."""

    type: Literal["milestone"] = "milestone"
    kind: Literal["promoted", "restored", "before"]
    """`before` is what was live just before one of the others."""
    name: str
    by: str = ""
    note: str = ""
    facts_version: int
    case: Case


class Part(Event):
    """A piece of an event too large for one message. Join `data` in order, decode base64, and gunzip."""

    type: Literal["part"] = "part"
    key: str
    """The whole event's key, such as its site. `id` is the whole event's too."""
    index: int
    count: int
    data: str


EVENTS: dict[str, Any] = {
    kind.model_fields["type"].default: kind
    for kind in (
        *(Fact, Receipt, DeadLetter, EnterprisePlanned, ReplanFailed, HandedOver),
        *(TargetsIssued, CampaignsPlanned, Scheduled, Feedback, Manifest, Part),
        *(Scenario, Milestone, OrdersIssued, Settled),
    )
}
