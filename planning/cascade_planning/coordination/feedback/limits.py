"""Limits on the sites' lines, as the enterprise collects them.

In format 1 they only ever tighten for one set of facts, so the rounds cannot come back to a plan that they
have left. Under format 2 a site's latest word holds, and `feedback_rounds` ends the rounds.
"""

from collections.abc import Iterable
from itertools import chain

from cascade_schemas.case import Case
from cascade_schemas.site_rows import LineLimit

Limits = tuple[LineLimit, ...]
AMOUNTS = ("set_ups", "wait_hours", "lost_hours", "delay_hours")


def tightest(*sets: Iterable[LineLimit]) -> Limits:
    """One limit for each line and interval, with the largest of each amount."""
    found: dict[tuple[object, ...], LineLimit] = {}
    for limit in chain(*sets):
        old = found.get(limit.identity())
        if old is None or old == limit:
            found[limit.identity()] = limit
        else:
            amounts = {name: max(getattr(old, name), getattr(limit, name)) for name in AMOUNTS}
            found[limit.identity()] = limit.model_copy(update=amounts)
    return tuple(sorted(found.values(), key=LineLimit.identity))


def tightened(limits: Limits, more: Iterable[LineLimit]) -> Limits | None:
    """Both together, or None if `more` asks for nothing new."""
    both = tightest(limits, more)
    return None if set(both) == set(limits) else both


def restated(limits: Limits, cuts: Iterable[LineLimit]) -> Limits | None:
    """With the lost hours of `cuts` in place of the earlier ones, or None if they are the same."""
    found = {limit.identity(): limit for limit in limits}
    for cut in cuts:
        found[cut.identity()] = found.get(cut.identity(), cut).model_copy(
            update={"lost_hours": cut.lost_hours}
        )
    both = tightest(limit for limit in found.values() if limit.lost_hours or limit.delay_hours)
    return None if set(both) == set(limits) else both


def with_limits(case: Case, limits: Limits) -> Case:
    """The case under these limits, in place of its own."""
    return case.model_copy(update={"line_limits": limits})
