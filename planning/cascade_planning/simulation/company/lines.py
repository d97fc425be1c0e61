"""The company's lines. Each starts a batch once its time has come, and its inputs and resources are there."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial

from cascade_planning.simulation.company.calendar import NEVER, SLACK, in_force, seconds
from cascade_planning.simulation.company.stock import Lot, Place, merged, quantity_of
from cascade_planning.simulation.company.world import MAKE, RECEIVE, World
from cascade_schemas.actuals import BegunBatch, FinishedBatch, Outage
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask

ENOUGH = 1 - 1e-7


@dataclass(eq=False)
class _Campaign:
    order: Order
    way: LineTask
    begun: int = 0


@dataclass(eq=False)
class _Batch:
    number: int
    campaign: _Campaign
    end: int
    holds: dict[str, float]
    cost: float


class Line:
    """A campaign that lacks its inputs lets the next one by, if that is due."""

    def __init__(self, world: World, site: str, name: str, neighbours: list["Line"], until: int) -> None:
        self._world, self._site, self._name, self._neighbours = world, site, name, neighbours
        case, calendar = world.case, world.calendar
        self._stops = calendar.stops(site, name, until)
        self._changeovers = {
            (r.from_task, r.to_task): r for r in case.changeovers if (r.site, r.equipment) == (site, name)
        }
        self._recipes: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
        for row in case.recipes:
            self._recipes[row.task].append((row.material, row.ratio))
        self._queue: list[_Campaign] = []
        self.running: list[_Batch] = []
        self._made, self._ended = Counter[str](), Counter[tuple[str, int]]()
        self._task, self._next_cycle, self._free, self._repaired = "", 0, world.now, 0
        self._woken: set[int] = set()
        for state in (row for row in case.lines if (row.site, row.line) == (site, name)):
            self._task = state.last_task
            if state.last_start:
                way, start = self._way(state.last_task, state.last_mode), calendar.second(state.last_start)
                self._next_cycle, self._free = start + seconds(way.cycle_hours), start + _length(way)
        for start, length in world.luck.breakdowns(site, name, world.now, until):
            world.at(start, MAKE, partial(self._break_down, length))
        world.on_release.append(self._hear)

    def take_orders(self, orders: list[Order]) -> None:
        """They replace those that have not started."""
        mine = (
            each for each in orders if (each.kind, each.origin, each.line) == ("make", self._site, self._name)
        )
        self._queue = [
            _Campaign(each, self._way(each.task, each.mode)) for each in sorted(mine, key=lambda e: e.start)
        ]
        self.wake(self._world.now)

    def wake(self, second: int) -> None:
        """Look for a batch to start then."""
        if second < NEVER and second not in self._woken:
            self._woken.add(second)
            self._world.at(second, MAKE, self._try)

    def _hear(self, place: Place) -> None:
        if place[0] == self._site and self._queue:
            self.wake(self._world.now)

    def _way(self, task: str, mode: str) -> LineTask:
        case, key = self._world.case, (self._site, self._name, task)
        way = next(row for row in case.line_tasks if row.identity() == key)
        for row in (row for row in case.modes if row.identity() == (*key, mode)):
            own = row.model_dump(include={"cycle_hours", "batch_cost", "yield_rate"}, exclude_none=True)
            way = way.model_copy(update=own | {"processing_hours": row.processing_hours})
        return way

    def _try(self) -> None:
        world = self._world
        self._woken.discard(world.now)
        for campaign in self._queue:
            planned = world.calendar.second(campaign.order.start) + seconds(
                campaign.begun * campaign.way.cycle_hours
            )
            if planned > world.now:
                self.wake(planned)
                return
            if self._has_inputs(campaign.way):
                start = self._first_start(campaign.way)
                if start > world.now + SLACK:
                    self.wake(start)
                elif self._has_resources(campaign):
                    self._start(campaign)
                return

    def _has_inputs(self, way: LineTask) -> bool:
        stores, now = self._world.stores, self._world.now
        return all(
            quantity_of(stores.usable((self._site, material), now)) >= -ratio * way.batch_size * ENOUGH
            for material, ratio in self._recipes[way.task]
            if ratio < 0 and stores.keeps((self._site, material))
        )

    def _first_start(self, way: LineTask) -> int:
        calendar, start = self._world.calendar, self._next_cycle
        if way.task != self._task:
            row = self._changeovers.get((self._task, way.task))
            length = seconds(row.hours) if row else 0
            start = self._gap(self._free, length) + length if length else self._free
        start = self._gap(max(start, self._world.now, self._repaired), _length(way))
        interval = calendar.interval(start + _length(way) - SLACK)
        limits = (
            row for row in self._world.case.batch_limits if (row.site, row.line, row.task) == way.identity()
        )
        limit = (in_force(limits, calendar.day(calendar.edge(interval - 1))) or way).max_batches
        is_full = limit is not None and self._ended[way.task, interval] >= limit
        return max(start, calendar.edge(interval) - _length(way) + 2 * SLACK + 1) if is_full else start

    def _gap(self, start: int, length: int) -> int:
        for begins, ends in self._stops:
            if begins + SLACK < start + length and ends > start + SLACK:
                start = ends
        return start

    def _uses(self, campaign: _Campaign, kind: str) -> dict[str, float]:
        case, way = self._world.case, campaign.way
        kinds = {row.resource for row in case.resources if (row.site, row.kind) == (self._site, kind)}
        rows = (row for row in case.resource_use if (row.site, row.equipment, row.task) == way.identity())
        fitting = sorted(
            (row for row in rows if row.mode in ("", campaign.order.mode)), key=lambda row: row.mode
        )
        return {
            row.resource: row.fixed + row.per_unit * way.batch_size
            for row in fitting
            if row.resource in kinds
        }

    def _has_resources(self, campaign: _Campaign) -> bool:
        world, now = self._world, self._world.now + SLACK
        others = [batch for line in self._neighbours for batch in line.running if batch.end > now]
        for resource, amount in self._uses(campaign, "rate").items():
            key = self._site, resource
            usual = next(row.capacity for row in world.case.resources if row.identity() == key)
            spans = [
                (world.calendar.second(row.start), seconds(row.hours), row.capacity)
                for row in world.case.resource_availability
                if (row.site, row.resource) == key
            ]
            capacity = min(
                (most for start, length, most in spans if start <= now < start + length), default=usual
            )
            if (
                capacity is not None
                and amount + sum(each.holds.get(resource, 0) for each in others) > capacity + 1e-6
            ):
                self.wake(min((t for a, b, _ in spans for t in (a, a + b) if t > now), default=NEVER))
                return False
        return True

    def _start(self, campaign: _Campaign) -> None:
        world, way, stores = self._world, campaign.way, self._world.stores
        if way.task != self._task and (row := self._changeovers.get((self._task, way.task))):
            world.books.earn(self._site, world.now, -row.cost)
        prices = {row.resource: row.cost for row in world.case.resources if row.site == self._site}
        cost = way.batch_cost + sum(
            prices[name] * used for name, used in self._uses(campaign, "bulk").items()
        )
        batch = _Batch(
            next(world.numbers), campaign, world.now + _length(way), self._uses(campaign, "rate"), cost
        )
        world.under_way[batch.number] = [
            lot
            for material, ratio in self._recipes[way.task]
            if ratio < 0 and stores.keeps((self._site, material))
            for lot in stores.take(stores.usable((self._site, material), world.now), -ratio * way.batch_size)
        ]
        self.running.append(batch)
        self._ended[way.task, world.calendar.interval(batch.end - SLACK)] += 1
        self._task, self._next_cycle, self._free = way.task, world.now + seconds(way.cycle_hours), batch.end
        campaign.begun += 1
        if campaign.begun >= (campaign.order.batches or 0):
            self._queue.remove(campaign)
        order, started = campaign.order, world.calendar.moment(world.now)
        report = BegunBatch(started=started, order=order.order, mode=order.mode, **self._names(batch))
        world.reports["started_batches"].append(report)
        world.at(batch.end, RECEIVE, partial(self._finish, batch))
        self.wake(world.now)

    def _names(self, batch: _Batch) -> dict[str, str]:
        return {
            "site": self._site,
            "line": self._name,
            "batch": str(batch.number),
            "task": batch.campaign.way.task,
        }

    def _finish(self, batch: _Batch) -> None:
        world, way = self._world, batch.campaign.way
        if batch.end > world.now:
            world.at(batch.end, RECEIVE, partial(self._finish, batch))
            return
        self.running.remove(batch)
        self._made[way.task] += 1
        size = (
            way.batch_size
            * way.yield_rate
            * world.luck.good_share(way.site, way.line, way.task, self._made[way.task])
        )
        inputs = world.under_way.pop(batch.number)
        outputs = {
            material: ratio * size for material, ratio in self._recipes[way.task] if ratio > 0 and size
        }
        if batch.campaign.order.material not in outputs:
            lost = merged(inputs, 1.0, batch.cost)
            world.books.earn(self._site, world.now, -lost.cost)
            world.books.write_offs += lost.cost - lost.margin
        for material, quantity in outputs.items():
            lot = (
                merged(inputs, quantity, batch.cost)
                if material == batch.campaign.order.material
                else Lot(quantity)
            )
            lot.expires = world.expiry(material, world.now)
            world.put((self._site, material), [lot], tested=True)
        ended = world.calendar.moment(world.now)
        world.reports["finished_batches"].append(
            FinishedBatch(time=ended, size=size, failed=not size, **self._names(batch))
        )
        for line in self._neighbours:
            line.wake(world.now)

    def _break_down(self, length: int) -> None:
        """The batches in the line wait for the repair."""
        world = self._world
        for batch in self.running:
            batch.end += length
        self._repaired = world.now + length
        self._free = max([self._free, *(batch.end for batch in self.running)])
        self._next_cycle += length if self.running else 0
        report = Outage(
            site=self._site, equipment=self._name, time=world.calendar.moment(world.now), hours=length / 3600
        )
        world.reports["outages"].append(report)


def _length(way: LineTask) -> int:
    return seconds(way.processing_hours or way.cycle_hours)
