"""How far the stock of all sites covers the network safety stocks."""

from collections import defaultdict
from collections.abc import Mapping

from cascade_planning.audit.dated.lots import Shelf
from cascade_planning.audit.dated.spells import spells
from cascade_planning.audit.enterprise.equivalents import conversions, product_equivalents
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.dated_limits import Place
from cascade_schemas.rows import NetworkSafetyStock


class Cover:
    """At each instant the products take stock by falling penalty: their own, then precursors by name."""

    def __init__(self, facts: DatedFacts, shelves: Mapping[Place, Shelf]) -> None:
        self._facts, self._shelves = facts, shelves
        self.counted: defaultdict[tuple[str, str, int], float] = defaultdict(float)
        """The mean quantity, by product, material and interval."""
        self.penalties: defaultdict[int, float] = defaultdict(float)
        """By interval."""
        rows = sorted(facts.case.network_safety_stock, key=lambda row: (-row.safety_penalty, row.material))
        steps = conversions(facts) if rows else []
        self._worth: dict[str, dict[str, float]] = {}
        for row in rows:
            equivalents = product_equivalents(steps, row.material)
            self._worth[row.material] = {
                name: equivalents[name] for name in (row.material, *sorted(equivalents))
            }
        while rows:
            materials = self._shared_with(rows[0].material)
            self._follow([row for row in rows if row.material in materials], materials)
            rows = [row for row in rows if row.material not in materials]

    def _shared_with(self, product: str) -> set[str]:
        """The materials of the product, and of every product that competes with it, however remotely."""
        materials, size = {product}, 0
        while len(materials) > size:
            size = len(materials)
            for worth in self._worth.values():
                if not materials.isdisjoint(worth):
                    materials.update(worth)
        return materials

    def _follow(self, rows: list[NetworkSafetyStock], materials: set[str]) -> None:
        facts = self._facts
        shelves = {place: shelf for place, shelf in self._shelves.items() if place[1] in materials}
        for interval, start, end, stock in spells(facts, shelves):
            hours = facts.end(interval) - max(facts.now, facts.end(interval - 1))
            free = {material: max(0.0, stock[material]) for material in materials}
            for row in rows:
                missing = row.safety_stock
                for material, worth in self._worth[row.material].items():
                    taken = min(free[material], max(0.0, missing) / worth)
                    free[material] -= taken
                    missing -= taken * worth
                    self.counted[row.material, material, interval] += taken * (end - start) / hours
                self.penalties[interval] += row.safety_penalty * max(0.0, missing) * (end - start) / 24
