"""All that goods pass through on their way to one demand. Nothing else is blamed for its shortfall."""

from functools import cached_property

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.enterprise.data.keys import Place
from cascade_schemas.rows import Lane, LineTask


class Upstream:
    """The places, lanes and line tasks that lead to a place."""

    def __init__(self, lookup: Lookup, place: Place) -> None:
        self._lookup = lookup
        self._lanes_to = grouped(lookup.case.lanes, lambda lane: (lane.destination, lane.material))
        self._tasks_at = grouped(lookup.case.line_tasks, lambda row: row.site)
        self.places = [place]
        """The nearest first."""
        self.lanes: list[Lane] = []
        self.tasks: list[LineTask] = []
        for each in self.places:
            self.lanes += self._lanes_to[each]
            self.tasks += [row for row in self._makers(each) if row not in self.tasks]
            self.places += [source for source in self._sources(each) if source not in self.places]
        self.materials = {material for _, material in self.places}
        self.outputs = {material for row in self.tasks for material in lookup.outputs[row.task]}
        """By-products too, which can hold a line up if they have nowhere to go."""
        self.lines = list(dict.fromkeys((row.site, row.line) for row in self.tasks))

    @cached_property
    def dead_ends(self) -> list[Place]:
        """Our stores, and the markets, to which nothing new can come: only opening stock is ever there."""
        ends = []
        for place in self.places:
            senders = self._senders(place)
            if not any(map(self._is_source, senders)) and all(place in self._senders(s) for s in senders):
                ends.append(place)
        return ends

    @cached_property
    def has_supply(self) -> bool:
        """Whether suppliers and lines can bring new goods all the way, with no help from opening stock."""
        supplied: set[Place] = set()
        while True:
            more = {place for place in self.places if self._is_supplied(place, supplied)} - supplied
            if not more:
                return self.places[0] in supplied
            supplied |= more

    def _is_supplied(self, place: Place, supplied: set[Place]) -> bool:
        if self._is_outside_source(place):
            return True
        if any((lane.origin, lane.material) in supplied for lane in self._lanes_to[place]):
            return True
        inputs = (self._lookup.inputs[row.task] for row in self._makers(place))
        return any(all((place[0], material) in supplied for material in each) for each in inputs)

    def _is_outside_source(self, place: Place) -> bool:
        lookup = self._lookup
        if lookup.sites[place[0]].kind == "supplier" or lookup.storage(*place).on_demand:
            return True
        return lookup.case.settings.dated and any(row.identity() == place for row in lookup.case.outsourcing)

    def _is_source(self, place: Place) -> bool:
        return self._is_outside_source(place) or bool(self._makers(place))

    def _senders(self, place: Place) -> list[Place]:
        """The place itself, and those from which lanes lead to it."""
        found = [place]
        for each in found:
            origins = ((lane.origin, lane.material) for lane in self._lanes_to[each])
            found += [origin for origin in origins if origin not in found]
        return found

    def _sources(self, place: Place) -> list[Place]:
        origins = [(lane.origin, lane.material) for lane in self._lanes_to[place]]
        inputs = [(row.site, name) for row in self._makers(place) for name in self._lookup.inputs[row.task]]
        return list(dict.fromkeys(origins + inputs))

    def _makers(self, place: Place) -> list[LineTask]:
        """A task that leaves the material over from another product counts only if nothing else brings it."""
        lookup, material = self._lookup, place[1]
        makers = [
            row
            for row in self._tasks_at[place[0]]
            if lookup.outputs[row.task].get(material, 0) > lookup.inputs[row.task].get(material, 0)
        ]
        meant = [row for row in makers if lookup.main_output(row.task) == material]
        return meant if meant or self._lanes_to[place] else makers
