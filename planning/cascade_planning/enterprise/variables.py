"""What the enterprise planner decides, and the books that its rules write to."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal

from cascade_planning.enterprise.network import KEEPS, Network, Slot, Trip
from cascade_planning.enterprise.patch import Patch
from cascade_planning.solver.model import Model, Term
from cascade_schemas.rows import Lane, LineTask


class EnterpriseModel(Model):
    def __init__(self, network: Network, frozen_at_most: bool, patch: Patch | None = None) -> None:
        self.patch = patch
        super().__init__()
        self.network = network
        self.calendar = network.calendar
        self.batches: dict[tuple[LineTask, int], Term] = {}
        self.slowing: dict[tuple[LineTask, int], Term] = {}
        """Hours beyond the fastest cycle."""
        self.sent: list[tuple[Trip, dict[int, Term]]] = [(trip, self._sent(trip)) for trip in network.trips]
        self.markups: list[tuple[Trip, Term]] = []
        """Money above the band's low edge. It keeps price × quantity linear."""
        self.left: dict[Slot, dict[int, Term]] = {
            slot: self._left(slot, lots) for slot, lots in network.lots.items() if lots
        }
        """At the interval's end: held, or written off if the lot ends there."""
        self.used: dict[Slot, dict[int, Term]] = {}
        self.sold: dict[Slot, dict[int, Term]] = {}
        """To a site's own customers."""
        self.short: defaultdict[Slot, list[tuple[float, Term]]] = defaultdict(list)
        self.frozen_at_most = frozen_at_most
        """Frozen batches may be dropped, though still not added."""
        self.frozen: list[Term] = []
        self.cover: dict[tuple[str, str, int], Term] = {}
        self.set_up: dict[tuple[LineTask, int], Term] = {}
        """Whether the task runs at all. Only where a site has asked for that to count."""
        self.claims: dict[tuple[Lane, int, int], Term] = {}
        """Quantities whose duty is drawn back, by lane, period of import and period of refund."""
        self.within_entity: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
        """Sales from one of an entity's sites to another, by entity and period."""
        self.books: defaultdict[tuple[str, int], list[tuple[str, float, Term]]] = defaultdict(list)
        """By site and period: a heading of the income statement, a rate, and what it multiplies."""

    @property
    def shared_integers(self) -> bool:
        """Whether any whole number, such as an order or a loss, belongs to no one product family."""
        case = self.network.case
        return any(lane.min_quantity for lane in case.lanes) or any(row.carry_losses for row in case.entities)

    def require(self, relation: Any, says: str = "", links: bool = False) -> None:
        """In a patch, a rule among the last plan's numbers alone can fail by their rounding."""
        if not (self.patch and relation is False):
            super().require(relation, says, links)

    def may_differ(self, material: str, interval: int) -> bool:
        """Whether its stock is the model's to decide, and not the last plan's."""
        return not self.patch or interval >= self.patch.opens.get(material, KEEPS)

    def shortfall(self, interval: int, wanted: float, held: Term) -> Term:
        if isinstance(held, int | float):
            return max(0.0, wanted - held)
        below = self.variable(interval)
        self.require(below + held >= wanted)
        return below

    def taken(self, slot: Slot, lots: Iterable[int], purpose: Literal["used", "sold"]) -> dict[int, Term]:
        if self.patch and slot[1:] not in self.patch.materials:
            return dict(getattr(self.patch, purpose).get(slot, {}))
        return {lot: self.variable(slot[2]) for lot in lots}

    def _sent(self, trip: Trip) -> dict[int, Term]:
        if self.patch and (trip.lane.material, trip.interval) not in self.patch.materials:
            return self.patch.sent(trip)
        return {lot: self.variable(trip.interval) for lot in trip.lots}

    def _left(self, slot: Slot, lots: set[int]) -> dict[int, Term]:
        if self.patch and not self.may_differ(*slot[1:]):
            return self.patch.left.get(slot, {})
        may_stay = self.network.may_stay
        return {
            lot: self.variable(slot[2]) if lot == slot[2] or may_stay(slot, lot) else 0.0
            for lot in sorted(lots)
        }

    def held(self, slot: Slot) -> list[Term]:
        return [left for lot, left in self.left.get(slot, {}).items() if lot > slot[2]]

    def charge(self, interval: int, penalty: Term) -> None:
        """Outside the books, so it saves no tax."""
        self.pay(self.network.discount(self.calendar.period(interval)) * penalty)

    def book(self, site: str, interval: int, heading: str, rate: float, term: Term) -> None:
        if rate and self.network.sites[site].own:
            self.books[site, self.calendar.period(interval)].append((heading, rate, term))
