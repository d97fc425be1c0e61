"""The topics, without their prefix, and what each carries."""

from typing import NamedTuple

from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case

PREFIX = "cascade."
FACTS, DEAD_LETTERS, SCENARIOS = "facts", "dead-letters", "scenarios"
ENTERPRISE, PUBLISHED = "plans.enterprise", "plans.published"
TARGETS, CAMPAIGNS, SCHEDULES, FEEDBACK = "targets", "plans.campaigns", "schedules", "feedback"

DERIVED = Case.derived_tables()
CASE_TABLES = ("settings", *(table for table in Case.tables() if table not in DERIVED))
FEEDS = {
    "demand": ("demand",),
    "tax": ("tax_rates",),
    "duties": ("duties",),
    "prices": ("prices",),
    "fx": ("fx_rates",),
    "actuals": tuple(Actuals.tables()),
    "master": CASE_TABLES,
}


class Topic(NamedTuple):
    """A topic's key, in words, and the types of event that it carries."""

    key: str
    types: tuple[str, ...]
    compacted: bool = True
    by_site: bool = False


TOPICS = {
    **{f"feed.{feed}": Topic("the sender's", ("submission",), compacted=False) for feed in FEEDS},
    FACTS: Topic("a JSON list: the table, then the row's key", ("fact", "receipt")),
    DEAD_LETTERS: Topic("none", ("dead_letter",), compacted=False),
    SCENARIOS: Topic("scenario", ("scenario", "milestone", "part")),
    ENTERPRISE: Topic(
        "the event's type", ("enterprise_plan", "replan_failed", "handed_over", "orders", "settled", "part")
    ),
    PUBLISHED: Topic("`manifest`", ("manifest", "part")),
    TARGETS: Topic("site", ("targets", "part"), by_site=True),
    CAMPAIGNS: Topic("site", ("campaigns", "part"), by_site=True),
    SCHEDULES: Topic("site", ("schedule", "part"), by_site=True),
    FEEDBACK: Topic("site, with a suffix for the scheduler's", ("feedback", "part"), by_site=True),
}
