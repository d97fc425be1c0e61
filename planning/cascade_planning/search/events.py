"""What a strategy tells the portfolio."""

from enum import Enum, auto
from typing import Any, NamedTuple


class Kind(Enum):
    """The kinds of event. `SearchContext` has a method for most."""

    CLOCK = auto()
    SOLUTION = auto()
    PLAN = auto()
    LAST_RESORT = auto()
    """A plan written because the deadline is near. It counts only if the deadline ends the search."""
    BOUND = auto()
    CONFLICT = auto()
    NOTE = auto()
    IMPROVING = auto()
    EXCHANGE = auto()
    USAGE = auto()
    REFUSED = auto()
    FAILED = auto()
    DONE = auto()
    DIED = auto()


class Event(NamedTuple):
    """Something that happened when a strategy had done so much work."""

    work: float
    kind: Kind
    score: float = 0.0
    payload: Any = None
