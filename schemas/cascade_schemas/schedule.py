"""A site's schedule."""

import datetime as dt

from cascade_schemas.base import Row, Tables


class Batch(Row):
    """One batch and the time of its processing. A batch running at the start has a start before hour 0."""

    batch: str
    site: str
    unit: str
    """A unit, or a line with no units described."""
    task: str
    size: float
    start_hour: float
    end_hour: float
    starts: dt.datetime | None = None
    ends: dt.datetime | None = None
    mode: str = ""


class Transfer(Row):
    """Material moving into or out of a batch."""

    batch: str
    material: str
    quantity: float
    """Signed as in the recipe."""
    start_hour: float
    end_hour: float


class Unscheduled(Row):
    """Output that the campaigns count on and the schedule does not make."""

    site: str
    material: str
    quantity: float
    cause: str = ""


class TankUse(Row):
    """The material that a shared tank is given to."""

    site: str
    tank: str
    material: str
    start_hour: float
    end_hour: float


class Schedule(Tables):
    """The tables of a schedule."""

    batches: tuple[Batch, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    unscheduled: tuple[Unscheduled, ...] = ()
    tank_use: tuple[TankUse, ...] = ()
