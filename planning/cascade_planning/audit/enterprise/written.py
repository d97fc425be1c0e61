"""The cells of a written format 1 plan that nothing else rests on.

They are not among the rules, because a plan in memory may be valued again under other penalties.
"""

from collections.abc import Iterator

from cascade_planning.audit.report import exceeds, indexed
from cascade_planning.audit.shared.clock import Clock
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

PENALTY_SCALE = 100
"""Quantities are rounded, so a row's penalty agrees only to a share of that of so many units."""


def wrong_shortfalls(case: Case, plan: EnterprisePlan) -> Iterator[str]:
    """Each row has its interval's last day, and a penalty between the lowest and highest of its demand."""
    clock, demand = Clock(case.settings), indexed(case.demand, lambda row: (row.site, row.material))
    for row in plan.shortfalls:
        penalties = [order.penalty for order in demand[row.site, row.material]] or [0.0]
        least, most = min(penalties) * row.quantity, max(penalties) * row.quantity
        scale = PENALTY_SCALE * max(penalties)
        dated = 1 <= row.interval <= clock.horizon and row.due == clock.last_day(row.interval)
        if not dated or exceeds(row.penalty, most, scale) or exceeds(least, row.penalty, scale):
            where = f"{row.material} at {row.site} in interval {row.interval}"
            yield f"shortfalls.csv has the wrong penalty or date for {where}"
