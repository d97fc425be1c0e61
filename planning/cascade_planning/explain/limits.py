"""The rules of the enterprise model whose rows can be softened, and each one in a planner's words."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from cascade_planning.domain.time_grid import Span, free_hours
from cascade_planning.explain.line_facts import resource_words
from cascade_planning.explain.question import Question
from cascade_planning.explain.words import during, listed, number
from cascade_schemas.explanations import CauseKind

Names = tuple[str, ...]
LINE_HOURS, LINE_LIMITS = "line_hours", "line_limits"


class Limit(NamedTuple):
    """A rule's name, and the key of the case's row that sets the limit. It has a row in each interval."""

    rule: str
    row: Names


class Wording(NamedTuple):
    """How the rows of one rule are grouped into limits, and what is said of one."""

    kind: CauseKind
    names: Names
    """The fields of a row's key that name the limit."""
    bears_on: Callable[[Question, Any], bool]
    """Whether the row with this key may be blamed."""
    says: Callable[[Question, Names, Span], str]
    """It takes the hours in which the limit is in the way."""
    per: str = ""
    """The unit of which one more has a worth."""
    looks_ahead: bool = False
    """Whether a row after the shortfall can hold goods back from it."""


def _on_line(question: Question, key: Any) -> bool:
    return (key.site, key.line) in question.upstream.lines


def _of_task(question: Question, key: Any) -> bool:
    return any(row.identity() == key[:3] for row in question.upstream.tasks)


def _at(question: Question, site: str, material: str) -> bool:
    upstream = question.upstream
    return (site, material) in upstream.places or material in upstream.outputs - upstream.materials


def _in_store(question: Question, key: Any) -> bool:
    return _at(question, key.site, key.material)


def _on_lane(question: Question, key: Any) -> bool:
    return _at(question, key.destination, key.material)


def _of_family(question: Question, key: Any) -> bool:
    return bool(key.material in question.family.materials)


def _may_hoard(question: Question, key: Any) -> bool:
    """Under format 2 a safety stock is used up before demand is left short."""
    return not question.case.settings.dated and _of_family(question, key)


def hours_by_task(question: Question, line: Names, span: Span) -> dict[str, float]:
    """What the plan has a line do within these hours, the longest first."""
    grid, ways, hours = question.calendar, question.lookup.ways, defaultdict[str, float](float)
    for order in question.plan.orders:
        if order.kind == "make" and (order.origin, order.line) == line:
            hours[order.task] += max(
                0, min(span[1], grid.hour(order.end)) - max(span[0], grid.hour(order.start))
            )
    for row in () if question.case.settings.dated else question.plan.production:
        if (row.site, row.line) == line and span[0] < grid.end(row.interval) <= span[1]:
            hours[row.task] += row.batches * ways[row.site, row.line, row.task, ""].cycle_hours
    return {task: hours[task] for task in sorted(hours, key=lambda task: -hours[task]) if hours[task]}


def _line_hours(question: Question, row: Names, span: Span) -> str:
    site, line = row
    work, hours = hours_by_task(question, row, span), free_hours(question.lookup.stops(site, line), *span)
    says = f"line {line} at {site} has no hours for another batch {during(question.calendar, *span)}"
    if not work:
        return says
    return f"{says}: {number(sum(work.values()))} of its {number(hours)} go to {listed(list(work), ', ')}"


def _line_limits(question: Question, row: Names, span: Span) -> str:
    site, line = row
    grid = question.calendar
    limits = [each for each in question.case.line_limits if each.identity()[:2] == row]
    limits = [each for each in limits if span[0] < grid.end(each.interval) <= span[1]]
    waits, lost = sum(each.wait_hours for each in limits), sum(each.lost_hours for each in limits)
    reasons = [f"{number(waits)} hours of waiting for its inputs"] if waits else []
    reasons += [f"{number(lost)} hours in reserve"] if lost else []
    kept = " and ".join(reasons) or "its set-ups"
    return f"{site} has asked the plan to allow line {line} {kept} {during(grid, *span)} (line_limits)"


def _batch_limit(question: Question, row: Names, span: Span) -> str:
    site, line, task = row
    return f"line {line} at {site} is at its max_batches for {task} {during(question.calendar, *span)}"


def _lane_capacity(question: Question, row: Names, span: Span) -> str:
    lane = next(lane for lane in question.case.lanes if lane.identity() == row)
    most = question.lookup.amount(lane.capacity or 0, lane.material)
    says = f"the lane for {lane.material} from {lane.origin} to {lane.destination} is full"
    return f"{says} {during(question.calendar, *span)}: it carries at most {most} an interval"


def _minimum_order(question: Question, row: Names, _: Span) -> str:
    lane = next(lane for lane in question.case.lanes if lane.identity() == row)
    least = question.lookup.amount(lane.min_quantity, lane.material)
    return f"the minimum order from {lane.origin} to {lane.destination} is {least} (min_quantity)"


def _needed(question: Question, key: Any) -> bool:
    uses = (use for row in question.upstream.tasks for use in question.lookup.uses(*row.identity()))
    return any((use.site, use.resource) == key[:2] for use in uses)


def _resource(question: Question, row: Names, _: Span) -> str:
    return resource_words(
        question.lookup, next(each for each in question.case.resources if each.identity() == row)
    )


def _contractor(question: Question, row: Names, span: Span) -> str:
    return f"the contractor of {row[0]} can bring no more {row[1]} {during(question.calendar, *span)}"


def _storage(question: Question, row: Names, span: Span) -> str:
    return f"{row[0]} has no more room for {row[1]} {during(question.calendar, *span)}"


def _safety_stock(question: Question, row: Names, _: Span) -> str:
    store = question.lookup.storage(*row)
    amount = question.lookup.amount(store.safety_stock, store.material)
    says = f"{store.site} keeps its safety stock of {amount}"
    return says + _daily_cost(store.safety_penalty)


def _daily_cost(penalty: float) -> str:
    return f": each unit below it would cost {number(penalty)} a day" if penalty else ""


def _network_safety_stock(question: Question, row: Names, _: Span) -> str:
    target = next(each for each in question.case.network_safety_stock if each.identity() == row)
    says = f"the network keeps its safety stock of {question.lookup.amount(target.safety_stock, row[0])}"
    return says + _daily_cost(target.safety_penalty)


def _closing_stock(question: Question, row: Names, _: Span) -> str:
    store, grid = question.lookup.storage(*row), question.calendar
    amount = question.lookup.amount(store.closing_stock, store.material)
    says = f"{store.site} holds a closing stock of {amount} for {grid.last_day(grid.count)}"
    if store.closing_penalty is None:
        return f"{says}, which must be reached, as it has no closing_penalty"
    return f"{says}: each unit below it would cost {number(store.closing_penalty)}"


LINE, LANE, STORE = ("site", "line"), ("origin", "destination", "material"), ("site", "material")
WORDINGS = {
    LINE_HOURS: Wording("line_hours", LINE, _on_line, _line_hours, "hour"),
    LINE_LIMITS: Wording(
        "site_limit", LINE, lambda q, key: _on_line(q, key) and key.part != "early", _line_limits
    ),
    "batch_limit": Wording("max_batches", (*LINE, "task"), _of_task, _batch_limit, "batch"),
    "resource_limit": Wording("resource", ("site", "resource"), _needed, _resource),
    "bulk_limit": Wording("resource", ("site", "resource"), _needed, _resource),
    "contractor_limit": Wording("contractor", STORE, _in_store, _contractor, "unit"),
    "lane_capacity": Wording("lane_capacity", LANE, _on_lane, _lane_capacity, "unit"),
    "minimum_order": Wording(
        "minimum_order", LANE, lambda q, key: _on_lane(q, key) and key.side == "least", _minimum_order
    ),
    "storage_capacity": Wording("storage", STORE, _in_store, _storage, "unit"),
    "safety_stock": Wording("safety_stock", STORE, _may_hoard, _safety_stock, looks_ahead=True),
    "network_safety_stock": Wording(
        "safety_stock", ("material",), _may_hoard, _network_safety_stock, looks_ahead=True
    ),
    "closing_stock": Wording("closing_stock", STORE, _of_family, _closing_stock, looks_ahead=True),
}
"""By the name of each rule that `can_soften`."""
