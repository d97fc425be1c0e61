"""Work as it is done. Labels are names of ours, or sites, of which only so many get one."""

import math
from collections import Counter as Tally
from collections.abc import Iterable, Sequence
from itertools import product

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from cascade_schemas.summary import Summary
from cascade_services.log.wire import Message, Record

disable_created_metrics()  # type: ignore[no-untyped-call]
MOST_SITES, OTHER_SITES = 200, "(other)"
SECONDS = (0.25, 0.5, 1, 2, 3, 5, 10, 20, 30, 60, 120, 300, 600, 1800)
SOLVER = ["level", "site"]

READ = Counter("cascade_messages_read", "Messages read from the log.", ["service", "topic"])
WRITTEN = Counter("cascade_messages_written", "Messages written to the log.", ["service", "topic"])
SUBMISSIONS = Counter("cascade_submissions", "Updates accepted, refused or repeated.", ["feed", "outcome"])
DEAD_LETTERS = Counter("cascade_dead_letters", "Messages sent to dead letters.", ["service"])
UNREADABLE = Counter("cascade_unreadable_events", "Events left out as unreadable.", ["service", "topic"])
HTTP_REFUSALS = Counter("cascade_http_refusals", "Requests answered with a 4xx status.")
TASKS = Counter("cascade_tasks", "Steps of planning done, failed or superseded.", ["service", "outcome"])
MERGED = Counter("cascade_updates_merged", "Updates that shared a replan with an earlier one.")
TO_PLAN = Histogram("cascade_update_to_plan_seconds", "From acceptance to publication.", buckets=SECONDS)
SOLVE_SECONDS = Histogram("cascade_solve_seconds", "Wall time of a solve.", SOLVER, buckets=SECONDS)
SOLVES = Counter("cascade_solves", "Solves by how they ended.", [*SOLVER, "status"])
CPU = Counter("cascade_solver_cpu_seconds", "Spent in solver processes.", SOLVER)
AUDIT_FAILURES = Counter("cascade_audit_failures", "Plans that the audit threw away.", SOLVER)
GAP = Gauge("cascade_solve_gap_ratio", "Of the last solve. NaN if it had no bound.", SOLVER)
MODEL = Gauge("cascade_model_size", "Of the last solve's largest model.", [*SOLVER, "dimension"])
MEMORY = Gauge("cascade_solver_peak_bytes", "Of the last solve's processes together.", SOLVER)
_sites: set[str] = set()


def start(service: str, follows: Sequence[str], consumes: Sequence[str]) -> None:
    """At zero, because a counter that first appears at one shows no increase."""
    DEAD_LETTERS.labels(service)
    for topic in follows:
        UNREADABLE.labels(service, topic)
    if consumes:
        for outcome in ("done", "failed", "superseded"):
            TASKS.labels(service, outcome)
    for topic, outcome in product(consumes, ("accepted", "refused", "repeated")):
        if topic.startswith("feed."):
            SUBMISSIONS.labels(topic.removeprefix("feed."), outcome)


def moved(counter: Counter, service: str, messages: Iterable[Message | Record]) -> None:
    """Count messages that were read or written, by topic."""
    for topic, count in Tally(message.topic for message in messages).items():
        counter.labels(service, topic).inc(count)
        if counter is WRITTEN and topic == "dead-letters":
            DEAD_LETTERS.labels(service).inc(count)


def solved(summary: Summary, site: str = "") -> None:
    """Record how a solve went."""
    if len(_sites) <= MOST_SITES:
        _sites.add(site)
    labels, work = (summary.level, site if site in _sites else OTHER_SITES), summary.work
    for status in ("optimal", "feasible", "infeasible", "no_plan"):
        SOLVES.labels(*labels, status).inc(status == summary.status)
    SOLVE_SECONDS.labels(*labels).observe(summary.seconds)
    CPU.labels(*labels).inc(work.get("cpu_seconds", 0))
    AUDIT_FAILURES.labels(*labels).inc(work.get("audit_failures", 0))
    GAP.labels(*labels).set(math.nan if summary.gap is None else summary.gap)
    MEMORY.labels(*labels).set(work.get("peak_bytes", 0))
    for dimension in ("rows", "columns", "integers"):
        MODEL.labels(*labels, dimension).set(work.get(dimension, 0))
