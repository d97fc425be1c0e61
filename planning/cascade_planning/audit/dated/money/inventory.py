"""What the goods have cost: a site's stock in layers, first in and first out, and goods under way."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from cascade_planning.audit.shared.dated_facts import DatedFacts

SitePeriod = tuple[str, int]


@dataclass(slots=True)
class Value:
    """The cost of some goods to the site that has them."""

    cost: float = 0.0
    margins: dict[SitePeriod, float] = field(default_factory=dict)
    """What our own sites have earned on them so far, by seller and period."""

    def add(self, other: "Value", share: float = 1.0) -> None:
        """Take in a share of other goods."""
        self.cost += share * other.cost
        for sale, margin in other.margins.items():
            self.margins[sale] = self.margins.get(sale, 0.0) + share * margin


@dataclass(slots=True)
class _Layer:
    value: Value
    received: float
    left: float


class Inventory:
    """Times are whole seconds. A place where a material is there on demand keeps nothing."""

    def __init__(self, facts: DatedFacts) -> None:
        self._facts = facts
        self._on_demand = {(row.site, row.material) for row in facts.case.storage if row.on_demand}
        self._layers: defaultdict[tuple[str, str], deque[_Layer]] = defaultdict(deque)
        self.under_way: dict[object, tuple[str, Value]] = {}
        """Goods in transit and in progress, each with the site whose books they are on."""
        self._rates = {(row.site, row.material): row.holding_cost for row in facts.case.storage}
        self._levels: dict[tuple[str, str], tuple[float, int]] = {}
        """For each store with a holding cost, its stock and the time up to which that has been charged."""
        self._holding: defaultdict[str, float] = defaultdict(float)

    def keeps(self, site: str, material: str) -> bool:
        """Whether the site is ours and has a stock of the material."""
        return site in self._facts.own and (site, material) not in self._on_demand

    def put(self, second: int, site: str, material: str, quantity: float, value: Value) -> None:
        """Add a layer. Where no stock is kept, the goods leave the books."""
        if quantity > 0 and self.keeps(site, material):
            self._layers[site, material].append(_Layer(value, quantity, quantity))
            self._charge(second, (site, material), quantity)

    def take(self, second: int, site: str, material: str, quantity: float) -> Value:
        """The oldest layers. What is not there costs nothing."""
        value = Value()
        if not self.keeps(site, material):
            return value
        self._charge(second, (site, material), -quantity)
        layers = self._layers[site, material]
        while layers and quantity >= layers[0].left:
            layer = layers.popleft()
            value.add(layer.value, layer.left / layer.received)
            quantity -= layer.left
        if layers and quantity > 0:
            value.add(layers[0].value, quantity / layers[0].received)
            layers[0].left -= quantity
        return value

    def count(self) -> defaultdict[str, Value]:
        """All that each site has on its books now."""
        values: defaultdict[str, Value] = defaultdict(Value)
        for (site, _), layers in self._layers.items():
            for layer in layers:
                values[site].add(layer.value, layer.left / layer.received)
        for site, value in self.under_way.values():
            values[site].add(value)
        return values

    def holding_costs(self, second: int) -> defaultdict[str, float]:
        """By site, from the last call up to this time."""
        for store in self._levels:
            self._charge(second, store, 0.0)
        costs, self._holding = self._holding, defaultdict(float)
        return costs

    def _charge(self, second: int, store: tuple[str, str], change: float) -> None:
        rate = self._rates.get(store)
        if rate:
            level, since = self._levels.get(store, (0.0, second))
            self._holding[store[0]] += rate * level * (second - since) / 86_400
            self._levels[store] = level + change, second
