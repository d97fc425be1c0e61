"""Where each place can get its material, cheapest first, and from when it can have any amount."""

from collections import defaultdict

from cascade_planning.enterprise.data.costs import MOST_PASSES, Source
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.network import Network
from cascade_schemas.rows import Lane


class Sourcing:
    """It ignores tax and capacity."""

    def __init__(self, data: Network) -> None:
        self._data = data
        self.sources, self.cost = data.costs.sources, data.costs.cost
        self.plentiful_from: dict[Place, int] = {}
        """The first interval from which suppliers can bring any amount."""
        self._settle_supply()
        self._leads: dict[Place, int] = {}
        self.wanted = data.wanted
        self.last_way_out: defaultdict[Place, int] = defaultdict(int)
        """The last interval in which a material can be sent to a waste site."""
        for lane in data.case.lanes:
            if data.sites[lane.destination].kind == "waste":
                in_time = [t for t in data.grid.intervals if data.arrival(lane, t) <= data.grid.count]
                place = lane.origin, lane.material
                self.last_way_out[place] = max([self.last_way_out[place], *in_time])

    def lead(self, place: Place) -> int:
        """The intervals from the first batch of a place's cheapest chain until the goods are there."""
        if place not in self._leads:
            self._leads[place] = 0
            if self.sources.get(place) and place not in self.plentiful_from:
                self._leads[place] = self._lead_from(self.sources[place][0])
        return self._leads[place]

    def _lead_from(self, source: Source) -> int:
        timing, at = self._data.timing, self._data.timing.typical
        if isinstance(source, Lane):
            return timing.usable(source, at) - at + self.lead((source.origin, source.material))
        inputs = self._data.inputs[source.task]
        return max(
            (at - timing.taken(source, m, at) + self.lead((source.site, m)) for m in inputs), default=0
        )

    def _settle_supply(self) -> None:
        data, never = self._data, self._data.grid.count + 1
        lanes = [lane for lane in data.case.lanes if lane.capacity is None and not lane.min_life_days]
        for _ in range(min(len(self.sources) + 1, MOST_PASSES)):
            changed = False
            for lane in lanes:
                origin, place = (lane.origin, lane.material), (lane.destination, lane.material)
                leaves = self.plentiful_from.get(origin) if data.keeps_stock(*origin) else data.grid.first
                if leaves is not None and data.timing.usable(lane, leaves) < self.plentiful_from.get(
                    place, never
                ):
                    self.plentiful_from[place], changed = data.timing.usable(lane, leaves), True
            if not changed:
                return
