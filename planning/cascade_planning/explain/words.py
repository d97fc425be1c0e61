"""Small pieces of a planner's sentences."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

from cascade_planning.domain.time_grid import TimeGrid

MOST_LISTED = 3
NOT_KNOWN = "the cause is not known: no limit or fact of the case that was lifted made it smaller"


def number(value: float) -> str:
    """`1,200` or `0.25`."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def counted(value: float, one: str, many: str = "") -> str:
    """`1 day` or `2.5 days`."""
    return f"{number(value)} {one if value == 1 else many or one + 's'}"


def moment(when: datetime) -> str:
    """The date, with the time to the minute unless it is midnight."""
    return f"{when:%Y-%m-%d}" if when.time() == time() else f"{when:%Y-%m-%d %H:%M}"


def deadline(when: datetime) -> str:
    """A due time. Midnight is the end of the day before."""
    return moment(when - timedelta(days=1) if when.time() == time() else when)


def during(grid: TimeGrid, start: float, end: float) -> str:
    """The days that these hours touch."""
    first, last = grid.moment(start).date(), (grid.moment(end) - timedelta(seconds=1)).date()
    return f"on {first}" if last <= first else f"from {first} to {last}"


def listed(texts: Sequence[str], between: str = "; ") -> str:
    """The first few, and how many more there are."""
    more = len(texts) - MOST_LISTED
    return between.join(texts[:MOST_LISTED]) + (f", and {more} more" if more > 0 else "")
