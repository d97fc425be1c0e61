"""The model's solution for the dating pass: runs and transports, and the lots that tie them together."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lots import Lot
from cascade_schemas.rows import Lane, LineTask

TOLERANCE = 1e-7


class Holding(NamedTuple):
    """One of the model's lots at a place."""

    site: str
    material: str
    lot: Lot


class Piece(NamedTuple):
    """An amount that enters or leaves a holding in one of the model's buckets."""

    holding: Holding
    bucket: int
    quantity: float


class StockTarget(NamedTuple):
    """What must stay in a holding from a checkpoint on, as safety stock or closing stock."""

    quantity: float
    hour: float
    wanted_since: float
    """Sooner than `hour` if the stock was under its target until then."""


@dataclass(eq=False)
class Run:
    """Batches of one task that follow each other on a line."""

    way: LineTask
    deadlines: list[float]
    """For each batch, the checkpoint by which the model ends it."""
    inputs: dict[str, list[Piece]]
    outputs: dict[str, list[Piece]]
    least: int = 1
    """If it runs at all."""
    firm: int = 0
    """So many run whether or not anything needs them."""
    goes_last: bool = False
    """In its bucket, since the line stays set up for it."""
    mode: str = ""
    fixed_start: float | None = None
    pinned: bool = False

    @property
    def batches(self) -> int:
        """How many there are."""
        return len(self.deadlines)

    def split_off(self, count: int) -> "Run":
        """Keep the first `count` batches, and return the rest."""
        share = count / self.batches
        rest = Run(
            self.way, self.deadlines[count:], {}, {}, max(1, self.least - count), max(0, self.firm - count)
        )
        rest.goes_last = self.goes_last
        for own, theirs in ((self.inputs, rest.inputs), (self.outputs, rest.outputs)):
            for material, pieces in own.items():
                own[material], theirs[material] = _split(pieces, share * sum(p.quantity for p in pieces))
        self.deadlines, self.firm = self.deadlines[:count], min(self.firm, count)
        return rest

    def append(self, later: "Run") -> None:
        """Take on the batches of a later run of the same task."""
        if later.firm:
            self.firm = self.batches + later.firm
        self.deadlines += later.deadlines
        for own, theirs in ((self.inputs, later.inputs), (self.outputs, later.outputs)):
            for material, pieces in theirs.items():
                own.setdefault(material, []).extend(pieces)


@dataclass(eq=False)
class Transport:
    """One lot on one trip. A sale at one of our sites has a lane from the site to itself."""

    lane: Lane
    quantity: float
    arrives: float
    """The hour by which the model has it there."""
    source: tuple[Holding, int] | None
    """With the bucket. None where no stock is kept."""
    target: tuple[Holding, int] | None
    demand: DemandLine | None = None


@dataclass
class Guide:
    """All that the model has decided."""

    runs: list[Run] = field(default_factory=list)
    transports: list[Transport] = field(default_factory=list)
    opening: list[Piece] = field(default_factory=list)
    targets: dict[Holding, dict[int, StockTarget]] = field(default_factory=dict)
    """By bucket."""
    clear_outs: list[tuple[Lane, float]] = field(default_factory=list)
    """When a material that has no use is sent to waste."""


def _split(pieces: list[Piece], quantity: float) -> tuple[list[Piece], list[Piece]]:
    head, tail = [], []
    for piece in pieces:
        taken = min(piece.quantity, quantity)
        quantity -= taken
        if taken > TOLERANCE:
            head.append(piece._replace(quantity=taken))
        if piece.quantity - taken > TOLERANCE:
            tail.append(piece._replace(quantity=piece.quantity - taken))
    return head, tail
