"""Where each place can get its material, cheapest first, and from when it can have any amount."""

import math
from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.network import Network
from cascade_schemas.rows import Lane, LineTask

Source = Lane | LineTask


class Sourcing:
    """Standard costs by shortest paths through lanes and recipes. They ignore tax and capacity."""

    def __init__(self, data: Network) -> None:
        self._data = data
        self.sources: defaultdict[Place, list[Source]] = defaultdict(list)
        for lane in data.case.lanes:
            self.sources[lane.destination, lane.material].append(lane)
        for row in data.case.line_tasks:
            for material in data.outputs[row.task]:
                self.sources[row.site, material].append(row)
        self.cost: dict[Place, float] = {}
        """Of one unit, to the company as a whole. Places that nothing can supply have none."""
        self._settle_costs()
        for place, sources in self.sources.items():
            sources.sort(key=lambda source: self._cost_from(source, place[1]))
        self.plentiful_from: dict[Place, int] = {}
        """The first interval from which suppliers can bring any amount."""
        self._settle_supply()
        self._leads: dict[Place, int] = {}
        self.wanted = {material for inputs in data.inputs.values() for material in inputs}
        """All but the materials that are only waste."""
        self.wanted |= {key.material for key in data.demand}
        self.last_way_out: defaultdict[Place, int] = defaultdict(int)
        """The last interval in which a material can be sent to a waste site."""
        for lane in data.case.lanes:
            if data.sites[lane.destination].kind == "waste":
                in_time = [t for t in data.grid.intervals if data.arrival(lane, t) <= data.grid.count]
                place = lane.origin, lane.material
                self.last_way_out[place] = max([self.last_way_out[place], *in_time])

    def released(self, material: str, hour: float) -> int:
        """The first interval in which goods can be used that were made or bought at `hour`."""
        grid, days = self._data.grid, self._data.materials[material].qc_days
        return grid.first_ending_from(min(hour + 24 * days, grid.end(grid.count + 1)))

    def usable(self, lane: Lane, departure: int) -> int:
        """The first interval in which goods can be used that leave in `departure`."""
        data = self._data
        if data.sites[lane.origin].own or not data.keeps_stock(lane.destination, lane.material):
            return data.arrival(lane, departure)
        return self.released(lane.material, data.grid.end(departure) + 24 * lane.lead_days)

    def lead(self, place: Place) -> int:
        """The intervals from the first batch of a place's cheapest chain until the goods are there."""
        if place not in self._leads:
            self._leads[place] = 0
            if self.sources.get(place) and place not in self.plentiful_from:
                self._leads[place] = self._lead_from(self.sources[place][0])
        return self._leads[place]

    def _lead_from(self, source: Source) -> int:
        first = self._data.grid.first
        if isinstance(source, Lane):
            return self.usable(source, first) - first + self.lead((source.origin, source.material))
        return max((self.lead((source.site, name)) for name in self._data.inputs[source.task]), default=0)

    def _unit_cost(self, place: Place) -> float:
        return self.cost.get(place, math.inf) if self._data.keeps_stock(*place) else 0.0

    def _cost_from(self, source: Source, material: str) -> float:
        data = self._data
        if isinstance(source, Lane):
            terms = data.trade.terms(source.origin, source.destination, material, data.grid.periods[0])
            price = 0.0 if data.sites[source.origin].own else terms.low
            return self._unit_cost((source.origin, material)) + price + terms.duty + source.freight_cost
        cost = source.batch_cost
        for name, ratio in data.inputs[source.task].items():
            unit = self._unit_cost((source.site, name))
            # A recycled input has no cost until the task that gives it back has one.
            cost += 0.0 if name in data.outputs[source.task] else ratio * source.batch_size * unit
        return cost / (data.made_by(source)[material] or math.nan)

    def _settle_costs(self) -> None:
        for _ in self._passes():
            changed = False
            for place, sources in self.sources.items():
                cost = min(self._cost_from(source, place[1]) for source in sources)
                if cost < self.cost.get(place, math.inf) * (1 - 1e-6):
                    self.cost[place], changed = cost, True
            if not changed:
                return

    def _settle_supply(self) -> None:
        data, never = self._data, self._data.grid.count + 1
        lanes = [lane for lane in data.case.lanes if lane.capacity is None and not lane.min_life_days]
        for _ in self._passes():
            changed = False
            for lane in lanes:
                origin, place = (lane.origin, lane.material), (lane.destination, lane.material)
                leaves = self.plentiful_from.get(origin) if data.keeps_stock(*origin) else data.grid.first
                if leaves is not None and self.usable(lane, leaves) < self.plentiful_from.get(place, never):
                    self.plentiful_from[place], changed = self.usable(lane, leaves), True
            if not changed:
                return

    def _passes(self) -> Iterator[int]:
        """A loop of recipes that gains material would never settle."""
        return iter(range(min(len(self.sources) + 1, 60)))
