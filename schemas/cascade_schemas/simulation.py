"""What a simulation finds."""

import datetime as dt
from typing import Literal

from cascade_schemas.base import Frozen, Row

Policy = Literal["cascade", "mrp", "foresight"]


class Step(Row):
    """The simulated company, just before a replan. Money and service count from the first day."""

    policy: Policy
    time: dt.datetime
    profit: float
    """After tax, with the stock at its cost to the group."""
    service_level: float
    """The share of the demand so far that came on time."""
    write_offs: float
    """The cost of the goods that were lost, and of their disposal."""
    inventory_value: float
    """At this time, with goods in transit and in batches."""
    orders_changed: int
    """How many purchases, campaigns and transfers of the next four weeks the replan then changed."""


class SizedStock(Row):
    """A safety stock that was sized for a place which ships to customers and states none."""

    site: str
    material: str
    safety_stock: float


class Simulation(Frozen):
    """The content of a simulation's `summary.json`, and its tables."""

    format_version: Literal[1] = 1
    level: Literal["simulation"] = "simulation"
    policy: Policy
    """The first that was run."""
    figures: dict[str, float]
    """Of that policy."""
    policies: dict[Policy, dict[str, float]]
    """The figures of each policy that was run."""
    currency: str = ""
    seed: int
    days: float
    every: float
    seconds: float
    purchase_margin_days: float = 0
    """That which `cascade` and `mrp` planned with."""
    warnings: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    safety_stocks: tuple[SizedStock, ...] = ()
