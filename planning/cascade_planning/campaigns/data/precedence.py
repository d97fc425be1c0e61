"""What comes before money under format 2, as weights in the search's score. No objective reports them.

From the lightest up they are: ties, money, safety stock with no penalty, and then the tiers of demand.
Each is sized by the batch, so that it does not depend on a material's unit.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.orders import Commitment, DemandClass
from cascade_planning.campaigns.data.safety import Levels
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.lookup import Lookup, grouped

Tier = tuple[int, bool]
"""A priority, and whether the demand is traded against money. The lowest is served first."""


class Precedence:
    """The weights of one site, which plans for so many `days` and `intervals`."""

    def __init__(
        self,
        lookup: Lookup,
        site: str,
        lines: Sequence[Line],
        commitments: Sequence[Commitment],
        safety: Mapping[str, Levels],
        span: tuple[float, int],
    ) -> None:
        self._lookup, self._site, self._commitments = lookup, site, commitments
        self._days, self._intervals = span
        self._steps = [step for line in lines for step in line.ways.values()]
        self._demand = grouped(commitments, lambda one: one.material)
        self._batch = self._batch_sizes(safety)
        self._money = 1 + sum(map(_dearest_campaigns, lines))
        """More than any one batch can cost or earn, with all the campaigns that it needs."""
        self._money += max((size * self._worth(m) for m, size in self._batch.items()), default=0.0)
        self.tie = PARAMS.tie_share * self._money
        """Of a batch or a campaign. It keeps out those that cost nothing and serve nothing."""
        self.safety = {m: self._per_day(m) for m in safety if not lookup.storage(site, m).safety_penalty}
        """Of a unit and day below each safety stock that has no penalty."""

    def tier(self, terms: DemandClass) -> Tier:
        """Where the demand stands in the order of service."""
        return terms.priority, bool(terms.penalty) or not self._lookup.case.settings.service_first

    def with_ties(self) -> list[Commitment]:
        """The commitments under targets, whose penalties say all but that sooner is better."""
        return [_weighed(one, self._tie_weight(one.material)) for one in self._commitments]

    def weighed(self) -> list[Commitment]:
        """A site's own demand, each with the weight of its tier."""
        tiers = sorted({self.tier(one.terms) for one in self._commitments}, reverse=True)
        ratio = min(PARAMS.tier_ratio, PARAMS.tier_range ** (1 / max(1, len(tiers) - 1)))
        heights = {tier: height for height, tier in enumerate(tiers)}
        if tiers and tiers[0][1] and not self.safety:
            heights = {tier: height - 1 for tier, height in heights.items()}
        weights: dict[tuple[str, DemandClass], float] = {}
        for one in self._commitments:
            key, tier = (one.material, one.terms), self.tier(one.terms)
            if key in weights:
                continue
            if tier == tiers[0] and tier[1]:
                weights[key] = self._tie_weight(one.material) + self._over_safety_stock(*key)
            else:
                weights[key] = self._first(one.material) * ratio ** heights[tier]
        return [_weighed(one, weights[one.material, one.terms]) for one in self._commitments]

    def _over_safety_stock(self, material: str, terms: DemandClass) -> float:
        """Priced demand is traded against money, but is not left short for the sake of a safety stock."""
        costs = [step.cost / step.outputs[material] for step in self._steps if material in step.outputs]
        pays = self._lookup.materials[material].price + terms.penalty > min(costs, default=0.0)
        if pays and self.safety.keys() - {material}:
            return self._first(material)
        return self._days * self._input_penalties(material, ())

    def _input_penalties(self, material: str, path: tuple[str, ...]) -> float:
        """The daily safety penalties on what goes into one unit of the material."""
        step = next((step for step in self._steps if material in step.outputs), None)
        if step is None or material in path:
            return 0.0
        penalties = 0.0
        for name, quantity in step.inputs.items():
            own = self._lookup.storage(self._site, name).safety_penalty
            penalties += quantity * (own + self._input_penalties(name, (*path, material)))
        return penalties / step.outputs[material]

    def _per_day(self, material: str) -> float:
        return PARAMS.safety_over_money * self._money / self._batch[material]

    def _first(self, material: str) -> float:
        return PARAMS.demand_over_safety * max(self._days, PARAMS.least_days) * self._per_day(material)

    def _tie_weight(self, material: str) -> float:
        return 10 * self.tie / self._batch[material]

    def _batch_sizes(self, safety: Mapping[str, Levels]) -> dict[str, float]:
        """For a material that no task makes, its safety stock or its largest demand stands in."""
        sizes = {material: max(level for _, level in levels) for material, levels in safety.items()}
        sizes |= {material: max(one.quantity for one in own) for material, own in self._demand.items()}
        for step in self._steps:
            sizes = step.inputs | sizes
        for step in self._steps:
            sizes |= step.outputs
        return sizes

    def _worth(self, material: str) -> float:
        """The most money that can turn on one unit."""
        row, store = self._lookup.materials[material], self._lookup.storage(self._site, material)
        penalty = max((one.terms.penalty for one in self._demand.get(material, ())), default=0.0)
        contracts = self._lookup.case.outsourcing
        fee = sum(c.cost for c in contracts if (c.site, c.material) == (self._site, material))
        once = row.price + row.disposal_cost + fee + (store.closing_penalty or 0.0)
        return once + penalty * self._intervals + (store.holding_cost + store.safety_penalty) * self._days


def _weighed(one: Commitment, weight: float) -> Commitment:
    return one._replace(terms=replace(one.terms, weight=weight, due={}))


def _dearest_campaigns(line: Line) -> float:
    """A minimum campaign of each of the line's tasks, each after its dearest changeover."""
    change = _most(cost for _, cost in line.changeovers.values())
    return sum(
        change + _most(step.cost * max(1, step.row.min_batches) for step in steps)
        for steps in line.modes.values()
    )


def _most(values: Iterable[float]) -> float:
    return max(values, default=0.0)
