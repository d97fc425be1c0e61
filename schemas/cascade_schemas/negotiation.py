"""How far the levels have got in agreeing on a plan for one set of facts."""

import operator
from typing import Literal

from pydantic import Field

from cascade_schemas.base import Frozen


class RoundScore(Frozen):
    """How the sites did with one version of the enterprise plan."""

    version: int
    on_time: float
    """The share of the targets met when the sites run together. -1 if their campaigns do not fit."""
    profit: float
    """As the sites would run it. Under format 2, less the penalties."""
    unscheduled: int | None = None
    """How many of the campaigns' products the schedules are short of, once they are known."""
    service: tuple[float, ...] = Field(default=(), exclude_if=operator.not_)
    """Format 2: how well the demand that comes before money is served, by priority. Higher is better."""


class Focus(Frozen):
    """A material that new facts touch, from one interval through another."""

    material: str
    first: int
    last: int


class Negotiation(Frozen):
    """All that the coordination policy remembers of earlier versions of the same facts."""

    stage: Literal["capacity", "schedule", "final"] = "capacity"
    """Whose answer can still change the plan: the campaign planners', the schedulers', or nobody's."""
    rounds: int = 0
    """The rounds of feedback so far."""
    best: RoundScore | None = None
    """The best earlier version of the present capacity stage."""
    agreed: RoundScore | None = None
    """The last version to pass both stages. It comes back if a later one does worse."""
    provisional: bool = False
    """The plan began as a quick repair, and a wider search is still to come."""
    foci: tuple[Focus, ...] = Field(default=(), exclude_if=operator.not_)
    """What that search is to look at. With none, it looks at the whole plan."""
