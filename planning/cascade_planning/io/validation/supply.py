"""What can ever be had where, given unlimited time and capacity."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case

Place = tuple[str, str]
RESTS_ON = (
    "sites.kind",
    "recipes.ratio",
    "lanes",
    "line_tasks.task",
    "unit_tasks.task",
    "stock",
    "storage.on_demand",
    "running_batches",
    "outsourcing",
)


@dataclass(frozen=True)
class Way:
    """A task or a lane: given everything it needs, it gives its outputs."""

    table: str
    index: int
    task: str
    needs: tuple[Place, ...]
    gives: tuple[Place, ...]


class Supply:
    def __init__(self, case: Case) -> None:
        self.ways = _ways(case)
        self.makers: defaultdict[Place, list[Way]] = defaultdict(list)
        for way in self.ways:
            for place in way.gives:
                self.makers[place].append(way)
        self.available = self._spread(_sources(case))

    def missing(self, way: Way) -> list[Place]:
        return [place for place in way.needs if place not in self.available]

    def upstream(self, places: list[Place]) -> set[Place]:
        """Everything unavailable that these places wait for, themselves included."""
        found, waiting = set(places), list(places)
        while waiting:
            for way in self.makers[waiting.pop()]:
                fresh = set(self.missing(way)) - found
                found |= fresh
                waiting += fresh
        return found

    def loop(self, way: Way) -> list[Place]:
        """The unavailable places that both feed `way` and wait for it."""
        feeding = self.upstream(self.missing(way))
        if not (own := feeding.intersection(way.gives)):
            return []
        return sorted(place for place in feeding if own & self.upstream([place]))

    def _spread(self, available: set[Place]) -> set[Place]:
        users = grouped(((place, way) for way in self.ways for place in way.needs), lambda pair: pair[0])
        waiting = list(self.ways)
        while waiting:
            way = waiting.pop()
            if available.issuperset(way.needs):
                for place in set(way.gives) - available:
                    available.add(place)
                    waiting += [user for _, user in users[place]]
        return available


def demand_with_no_supply(case: Case) -> Iterator[Finding]:
    supply = Supply(case)
    sites = {row.site for row in case.sites} or set(case.own_sites())
    materials = {row.material for row in case.materials}
    seen = set()
    for index, row in enumerate(case.demand):
        place = row.site, row.material
        if row.quantity and place not in supply.available and place not in seen:
            seen.add(place)
            if row.site in sites and row.material in materials:
                cause = f"nothing could ever supply {row.material} to {row.site}: {_why(supply, place)}"
                yield Finding("demand", index, "material", cause, reads=("site",), rests_on=RESTS_ON)


def loops_with_no_start(case: Case) -> Iterator[Finding]:
    supply = Supply(case)
    seen = set()
    for way in supply.ways:
        loop = supply.loop(way) if way.task else []
        if loop and (names := tuple(sorted({material for _, material in loop}))) not in seen:
            seen.add(names)
            tasks = sorted({maker.task for place in loop for maker in supply.makers[place] if maker.task})
            index = next(
                i for i, row in enumerate(case.recipes) if row.task == way.task and row.material in names
            )
            cause = (
                f"a loop of recipes ({', '.join(tasks)}) has no way to start: "
                f"it needs {' or '.join(names)} from stock, a supplier or another task"
            )
            yield Finding("recipes", index, "material", cause, rests_on=RESTS_ON)


def tasks_with_no_input(case: Case) -> Iterator[Finding]:
    supply = Supply(case)
    for way in supply.ways:
        for site, material in supply.missing(way) if way.task else ():
            if not supply.makers[site, material]:
                cause = f"{way.task} can never run here: {site} has no stock, lane or task for {material}"
                yield Finding(way.table, way.index, "task", cause, warning=True, rests_on=RESTS_ON)


def _why(supply: Supply, place: Place) -> str:
    roots = sorted(root for root in supply.upstream([place]) if not supply.makers[root])
    if not roots:
        return "it comes only from a loop that has no way to start"
    return "no stock, lane or task provides " + " or ".join(f"{m} at {site}" for site, m in roots[:3])


def _ways(case: Case) -> list[Way]:
    lookup = Lookup(case)
    ways = [
        Way("lanes", index, "", ((lane.origin, lane.material),), ((lane.destination, lane.material),))
        for index, lane in enumerate(case.lanes)
    ]
    for table in ("line_tasks", "unit_tasks"):
        for index, row in enumerate(getattr(case, table)):
            needs = tuple((row.site, material) for material in lookup.inputs[row.task])
            gives = tuple((row.site, material) for material in lookup.outputs[row.task])
            ways.append(Way(table, index, row.task, needs, gives))
    return ways


def _sources(case: Case) -> set[Place]:
    suppliers = {row.site for row in case.sites if row.kind == "supplier"}
    outputs = Lookup(case).outputs
    return {
        *((lane.origin, lane.material) for lane in case.lanes if lane.origin in suppliers),
        *((row.site, row.material) for row in case.stock if row.quantity),
        *((row.site, row.material) for row in case.storage if row.on_demand),
        *((row.site, row.material) for row in case.outsourcing),
        *((row.site, material) for row in case.running_batches for material in outputs[row.task]),
    }
