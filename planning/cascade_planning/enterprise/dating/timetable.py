"""Work with a time to start it, before it is known whether its goods will be there."""

import math
from dataclasses import dataclass

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.time_grid import INSTANT
from cascade_schemas.rows import Lane, LineTask

HALF_DAY = 12.0


@dataclass(frozen=True, eq=False)
class Shipment:
    """A purchase, a transfer or a delivery."""

    lane: Lane
    quantity: float
    """Infinite for all that is there."""
    planned: float
    release: float
    """It may leave from this hour on, if it then takes nothing that work planned before it needs."""
    due: float | None = None
    prefers: float = 0.0
    """The hour until which its goods should be good, for all that they are to serve."""
    accepts: float = 0.0
    """The same, for any of it."""
    demand: DemandLine | None = None


@dataclass(frozen=True, eq=False)
class Campaign:
    """Batches of one task, to run one after another."""

    way: LineTask
    batches: int
    planned: float
    release: float
    due: float | None = None
    mode: str = ""
    pinned: bool = False
    approved: bool = False
    """It is pinned or frozen."""
    starts: tuple[float, ...] = ()
    """Of each batch, if stops and limits may part them."""

    def planned_start(self, left: int) -> float:
        """That of the next batch, when so many are left."""
        return max(self.planned, self.starts[-left]) if left <= len(self.starts) else self.planned


@dataclass(frozen=True)
class Timetable:
    """All the work of a plan."""

    shipments: list[Shipment]
    campaigns: list[Campaign]


def aim(hour: float) -> float:
    """What must be done by the end of a day is planned for its noon."""
    return hour - HALF_DAY if abs(hour / 24 - round(hour / 24)) * 24 < 10 * INSTANT else hour


def next_second(hour: float) -> float:
    """Orders start at whole seconds."""
    return math.ceil(hour * 3600 - 1e-3) / 3600 if math.isfinite(hour) else hour


def last_second(hour: float) -> float:
    """The last whole second that is not after an hour."""
    return -next_second(-hour)
