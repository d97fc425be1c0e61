"""What one site holds of one material, lot by lot."""

from bisect import bisect_left, insort
from dataclasses import dataclass
from operator import attrgetter

_EXPIRY, _ORDER = attrgetter("expires"), attrgetter("expires", "released")


@dataclass(slots=True)
class Lot:
    """Goods that expire at one hour, and are released by quality control at one hour."""

    expires: float
    released: float
    quantity: float


class Shelf:
    """The lots that are there, those that expire first in front."""

    def __init__(self) -> None:
        self.lots: list[Lot] = []
        self.history: list[tuple[float, float]] = []
        """Each hour at which the stock changed, in order, and by how much."""
        self.received = 0.0
        self.expired = 0.0

    @property
    def scale(self) -> float:
        """The size against which the rounding errors of its sums are judged."""
        return self.received / 100

    def put(self, hour: float, lot: Lot) -> None:
        """Receive a lot."""
        insort(self.lots, lot, key=_ORDER)
        self.received += lot.quantity
        self.history.append((hour, lot.quantity))

    def take(self, hour: float, quantity: float, good_until: float, released_by: float) -> list[Lot]:
        """Remove up to `quantity` from the first lots that last long enough and are released in time."""
        taken = []
        position = bisect_left(self.lots, good_until, key=_EXPIRY)
        while quantity > 0 and position < len(self.lots):
            lot = self.lots[position]
            if lot.released > released_by:
                position += 1
                continue
            part = min(quantity, lot.quantity)
            taken.append(Lot(lot.expires, lot.released, part))
            self.history.append((hour, -part))
            quantity -= part
            lot.quantity -= part
            if lot.quantity <= 0:
                del self.lots[position]
        return taken

    def expire(self, hour: float) -> list[Lot]:
        """Remove the lots whose life has ended."""
        gone = []
        while self.lots and self.lots[0].expires <= hour:
            gone.append(self.lots.pop(0))
            self.history.append((hour, -gone[-1].quantity))
            self.expired += gone[-1].quantity
        return gone
