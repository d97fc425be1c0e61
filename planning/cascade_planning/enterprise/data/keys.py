"""What the enterprise model's variables and rows are indexed by."""

from typing import NamedTuple

from cascade_planning.domain.lots import Lot

Place = tuple[str, str]
"""A site and a material."""
TaskKey = tuple[str, str, str]
"""A site, a line and a task."""


class StockKey(NamedTuple):
    """A material at a site in an interval."""

    site: str
    material: str
    interval: int


class LotKey(NamedTuple):
    """One lot of a material at a site in an interval."""

    site: str
    material: str
    interval: int
    lot: Lot


class BatchKey(NamedTuple):
    """A task on a line in an interval."""

    site: str
    line: str
    task: str
    interval: int


class LineKey(NamedTuple):
    """A line in an interval."""

    site: str
    line: str
    interval: int


class ResourceKey(NamedTuple):
    """A resource in an interval, measured in its own `amount` or in the `batches` that it serves at once."""

    site: str
    resource: str
    measure: str
    interval: int


class TripKey(NamedTuple):
    """A lane in the interval at whose end the goods leave, or under format 2 when a market gets them."""

    origin: str
    destination: str
    material: str
    interval: int


class ShipmentKey(NamedTuple):
    """One lot on a trip."""

    origin: str
    destination: str
    material: str
    interval: int
    lot: Lot


class TradeKey(NamedTuple):
    """A lane in the period in which the goods arrive."""

    origin: str
    destination: str
    material: str
    period: int


class ClaimKey(NamedTuple):
    """A lane's imports of one period, whose duty is refunded in another."""

    origin: str
    destination: str
    material: str
    import_period: int
    period: int


class DemandKey(NamedTuple):
    """The demand in an interval that has one penalty. The classes count from 0 at each place."""

    site: str
    material: str
    interval: int
    penalty_class: int


class CoverKey(NamedTuple):
    """A material that counts toward a product's network safety stock in an interval."""

    product: str
    material: str
    interval: int


class EntityKey(NamedTuple):
    """A taxed entity in a period."""

    entity: str
    period: int
