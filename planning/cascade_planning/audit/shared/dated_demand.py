"""Demand under format 2: customer orders, and what they leave of the forecasts."""

import math
from collections.abc import Iterator
from datetime import time
from typing import NamedTuple

from cascade_planning.audit.report import summed
from cascade_planning.audit.shared.clock import INSTANT
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_schemas.rows import Demand


class Need(NamedTuple):
    """A quantity that is due at an hour. Needs sort by place and time, and then as they are served."""

    site: str
    material: str
    due: float
    priority: float
    """Infinite where the case states none."""
    order: str
    """Blank for a forecast."""
    penalty: float
    quantity: float


def needs_of(facts: DatedFacts) -> list[Need]:
    """All the demand that still stands, that beyond the horizon too. What is overdue is due now."""
    stated = [need for row in facts.case.demand if row.quantity for need in _spread(facts, row)]
    standing = summed(
        (need._replace(due=max(need.due, facts.now), quantity=0.0), need.quantity)
        for need in _after_orders(facts, stated)
        if need.quantity > 0 and not _is_lost(facts, need)
    )
    return sorted(need._replace(quantity=quantity) for need, quantity in standing.items())


def _spread(facts: DatedFacts, row: Demand) -> Iterator[Need]:
    """A date with no time of day means that day's end, and a forecast is shared among its days."""
    assert row.date is not None
    first = facts.hour(row.date)
    if row.date.time() == time.min:
        first += 24
    days = 1
    if row.until is not None and not row.order:
        days = max(1, row.until.toordinal() - row.date.toordinal() + 1)
    priority = math.inf if row.priority is None else row.priority
    for day in range(days):
        yield Need(
            row.site, row.material, first + 24 * day, priority, row.order, row.penalty, row.quantity / days
        )


def _after_orders(facts: DatedFacts, needs: list[Need]) -> Iterator[Need]:
    """Orders use up the forecasts of their interval in proportion. The past counts as one interval."""
    slots = [(need.site, need.material, facts.ending_from(need.due) if need.due > 0 else 0) for need in needs]
    totals = summed(
        ((slot, bool(need.order)), need.quantity) for slot, need in zip(slots, needs, strict=True)
    )
    for slot, need in zip(slots, needs, strict=True):
        if need.order or (slot, True) not in totals:
            yield need
        else:
            left = max(0.0, 1 - totals[slot, True] / totals[slot, False])
            yield need._replace(quantity=need.quantity * left)


def _is_lost(facts: DatedFacts, need: Need) -> bool:
    """Under `lose`, what was due before the present is gone. So is yesterday's, at midnight."""
    if facts.settings.unmet_demand != "lose" or need.due > facts.now + INSTANT:
        return False
    return need.due < facts.now - INSTANT or facts.now % 24 == 0
