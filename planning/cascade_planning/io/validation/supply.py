"""What can ever be had where, given unlimited time and capacity."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cascade_planning.domain.lookup import Lookup
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case

Place = tuple[str, str]
"""A site and a material."""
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
class Activity:
    """A task at a site, or a lane, whose `task` is blank. Given all its inputs, it gives its outputs."""

    table: str
    index: int
    task: str
    inputs: tuple[Place, ...]
    outputs: tuple[Place, ...]


class Supply:
    """Which materials can reach which sites, starting from stock and suppliers."""

    def __init__(self, case: Case) -> None:
        lookup = Lookup(case)
        self.activities = _activities(case, lookup)
        self.producers: defaultdict[Place, list[Activity]] = defaultdict(list)
        self._consumers: defaultdict[Place, list[Activity]] = defaultdict(list)
        for activity in self.activities:
            for place in activity.outputs:
                self.producers[place].append(activity)
            for place in activity.inputs:
                self._consumers[place].append(activity)
        self.available = self._reachable(_sources(case, lookup))

    def missing(self, activity: Activity) -> list[Place]:
        """The activity's inputs that can never be had."""
        return [place for place in activity.inputs if place not in self.available]

    def blocked_tasks(self) -> list[Activity]:
        """The tasks that lack an input."""
        return [activity for activity in self.activities if activity.task and self.missing(activity)]

    def upstream(self, places: list[Place]) -> set[Place]:
        """Everything unavailable that these places wait for, themselves included."""
        found, waiting = set(places), list(places)
        while waiting:
            for activity in self.producers[waiting.pop()]:
                fresh = set(self.missing(activity)) - found
                found |= fresh
                waiting += fresh
        return found

    def loop(self, activity: Activity) -> list[Place]:
        """The unavailable places that both feed the activity and wait for it."""
        feeding = self.upstream(self.missing(activity))
        own = feeding.intersection(activity.outputs)
        if not own:
            return []
        return sorted(place for place in feeding if own & self.upstream([place]))

    def _reachable(self, sources: set[Place]) -> set[Place]:
        available, waiting = set(sources), list(self.activities)
        while waiting:
            activity = waiting.pop()
            if available.issuperset(activity.inputs):
                for place in set(activity.outputs) - available:
                    available.add(place)
                    waiting += self._consumers[place]
        return available


def gaps_in_supply(case: Case) -> Iterator[Finding]:
    """All demand can be supplied, every loop of recipes can start, and every task can get its inputs."""
    supply = Supply(case)
    yield from _demand_with_no_supply(case, supply)
    yield from _loops_with_no_start(case, supply)
    yield from _tasks_with_no_input(supply)


def _demand_with_no_supply(case: Case, supply: Supply) -> Iterator[Finding]:
    sites = {row.site for row in case.sites} or set(case.own_sites())
    materials = {row.material for row in case.materials}
    seen = set()
    for index, row in enumerate(case.demand):
        place = row.site, row.material
        if not row.quantity or place in supply.available or place in seen:
            continue
        seen.add(place)
        if row.site in sites and row.material in materials:
            cause = f"nothing could ever supply {row.material} to {row.site}: {_why(supply, place)}"
            yield Finding("demand", index, "material", cause, reads=("site",), rests_on=RESTS_ON)


def _loops_with_no_start(case: Case, supply: Supply) -> Iterator[Finding]:
    seen = set()
    for activity in supply.blocked_tasks():
        loop = supply.loop(activity)
        materials = tuple(sorted({material for _, material in loop}))
        if not loop or materials in seen:
            continue
        seen.add(materials)
        tasks: set[str] = set()
        for place in loop:
            tasks.update(producer.task for producer in supply.producers[place])
        cause = (
            f"a loop of recipes ({', '.join(sorted(tasks - {''}))}) has no way to start: "
            f"it needs {' or '.join(materials)} from stock, a supplier or another task"
        )
        in_loop = [row.task == activity.task and row.material in materials for row in case.recipes]
        yield Finding("recipes", in_loop.index(True), "material", cause, rests_on=RESTS_ON)


def _tasks_with_no_input(supply: Supply) -> Iterator[Finding]:
    for blocked in supply.blocked_tasks():
        for site, material in supply.missing(blocked):
            if not supply.producers[site, material]:
                cause = f"{blocked.task} can never run here: {site} has no stock, lane or task for {material}"
            elif all(not way.task for way in supply.producers[site, material]):
                cause = f"{blocked.task} can never run here: {_why(supply, (site, material))}"
            else:
                continue
            yield Finding(blocked.table, blocked.index, "task", cause, warning=True, rests_on=RESTS_ON)


def _why(supply: Supply, place: Place) -> str:
    roots = sorted(root for root in supply.upstream([place]) if not supply.producers[root])
    if not roots:
        return "it comes only from a loop that has no way to start"
    lacking = " or ".join(f"{material} at {site}" for site, material in roots[:3])
    return f"no stock, lane or task provides {lacking}"


def _activities(case: Case, lookup: Lookup) -> list[Activity]:
    activities = []
    for index, lane in enumerate(case.lanes):
        sent, received = (lane.origin, lane.material), (lane.destination, lane.material)
        activities.append(Activity("lanes", index, "", (sent,), (received,)))
    for table in ("line_tasks", "unit_tasks"):
        for index, row in enumerate(getattr(case, table)):
            inputs = tuple((row.site, material) for material in lookup.inputs[row.task])
            outputs = tuple((row.site, material) for material in lookup.outputs[row.task])
            activities.append(Activity(table, index, row.task, inputs, outputs))
    return activities


def _sources(case: Case, lookup: Lookup) -> set[Place]:
    suppliers = {row.site for row in case.sites if row.kind == "supplier"}
    sources = {(lane.origin, lane.material) for lane in case.lanes if lane.origin in suppliers}
    sources |= {(row.site, row.material) for row in case.stock if row.quantity}
    sources |= {(row.site, row.material) for row in case.storage if row.on_demand}
    sources |= {(row.site, row.material) for row in case.outsourcing}
    for batch in case.running_batches:
        sources |= {(batch.site, material) for material in lookup.outputs[batch.task]}
    return sources
