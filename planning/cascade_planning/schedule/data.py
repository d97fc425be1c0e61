"""What is to be scheduled: units and lines, tanks, resources and the objective."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import Span, merged
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask, RunningBatch, UnitTask

SMALLEST_SHARE = 1e-3
"""On a unit with changeovers, the least that a batch holds, as a share of the most."""


class PerBatch(NamedTuple):
    """An amount with a fixed part, and a part that grows with the batch."""

    fixed: float = 0.0
    per_unit: float = 0.0

    def at(self, size: float) -> float:
        """The amount for one batch of this size."""
        return self.fixed + self.per_unit * size


@dataclass(frozen=True)
class Operation:
    """A task as one unit or line runs it."""

    min_size: float
    max_size: float
    processing: PerBatch
    """Hours. On a line they leave out the tail."""
    loading: PerBatch = field(default_factory=PerBatch)
    """Hours for an input to move in."""
    unloading: PerBatch = field(default_factory=PerBatch)
    tail: float = 0.0
    """On a line, the hours from when the next batch may start until this one ends."""
    rest: float = 0.0
    """On a line, the hours from this batch's end until the next of the same task may start."""
    yield_rate: float = 1.0
    mode: str = ""


@dataclass
class Unit:
    """A unit, or a line that is scheduled as one."""

    name: str
    downtime: list[Span]
    is_line: bool = False
    last_task: str = ""
    running: RunningBatch | None = None
    operations: dict[str, Operation] = field(default_factory=dict)
    """By task."""
    changeovers: dict[tuple[str, str], float] = field(default_factory=dict)
    """Hours that must pass between two tasks."""
    renewable_use: dict[str, dict[str, PerBatch]] = field(default_factory=dict)
    """What a batch holds while it is processed, by resource and then by task."""
    consumable_use: dict[str, dict[str, PerBatch]] = field(default_factory=dict)
    """What a batch uses up, by resource and then by task."""

    @property
    def has_tails(self) -> bool:
        """Whether a batch may start before the one ahead of it has ended."""
        return any(operation.tail for operation in self.operations.values())

    @property
    def has_gaps(self) -> bool:
        """Whether the time between two batches depends on their tasks."""
        rests = any(operation.rest for operation in self.operations.values())
        return bool(self.changeovers) or self.has_tails or rests


@dataclass
class Tank:
    """The storage of one material."""

    capacity: float | None
    opening: float = 0.0
    arrivals: list[tuple[float, float]] = field(default_factory=list)
    """Hours and quantities that are delivered."""
    orders: list[tuple[float, float]] = field(default_factory=list)
    """Hours and quantities that must leave."""
    shared: dict[str, float] = field(default_factory=dict)
    """The room in each shared tank. `capacity` includes it."""

    @property
    def limited(self) -> bool:
        """Whether it can be full."""
        return self.capacity is not None

    @property
    def overfull(self) -> bool:
        """Whether the opening stock is more than the material's own room."""
        return self.capacity is not None and self.opening > self.capacity - sum(self.shared.values())


class Spell(NamedTuple):
    """Hours in which a renewable resource has one capacity."""

    start: float
    end: float
    capacity: float


class Plant(Lookup):
    """A site scheduled alone. `handover.follow` adapts it to follow a campaign plan."""

    def __init__(self, case: Case, site: str, modes: Mapping[tuple[str, str], str] | None = None) -> None:
        """`modes` are by line and task. The others run in their plain mode."""
        super().__init__(case)
        self._modes = modes or {}
        self.site = site
        self._ratios = {row.identity()[1:]: abs(row.ratio) for row in case.unit_recipes if row.site == site}
        self.now = max(0.0, super().hour(case.settings.now))
        self.horizon = case.settings.schedule_hours
        self.objective = case.settings.schedule_objective
        self.staggered = case.settings.transfers == "staggered"
        self.waste = set(self.wastes(site))
        self.consumable_costs: dict[str, float] = {}
        self.consumable_limits: dict[str, float] = {}
        self.renewables: dict[str, list[tuple[float, float]]] = {}
        """For each one that has a limit, the hours from which each capacity holds."""
        self._read_resources()
        self._made_in_units: set[str] = set()
        self.units = self._read_units()
        self.units += self._read_lines()
        self.tanks = self._read_tanks()
        self._read_stock_and_orders()
        self.demand = self._read_demand() if self.minimises_makespan else {}
        """Stock to reach by the makespan."""
        self.targets: dict[str, float] = {}
        """Output to make by the makespan, as far as that can be done."""

    @property
    def minimises_makespan(self) -> bool:
        """The other objectives are revenue and profit within the horizon."""
        return self.objective == "makespan"

    @property
    def tasks(self) -> set[str]:
        """Those that some unit or line can run."""
        return {task for unit in self.units for task in unit.operations}

    @property
    def timed_events(self) -> int:
        """The orders and deliveries that need an event of their own on a tank's clock."""
        return sum(len(tank.orders) + tank.limited * len(tank.arrivals) for tank in self.tanks.values())

    def hour(self, moment: datetime | None) -> float:
        """From the present, as all of the scheduler's hours are until they are written."""
        return super().hour(moment) - self.now if moment else 0.0

    def in_units(self, task: str) -> bool:
        """Whether the site's units describe this line task, by making what it makes."""
        return not self._made_in_units.isdisjoint(self.outputs[task])

    def inputs_in(self, unit: str, task: str) -> dict[str, float]:
        """The inputs per unit of batch size, by this unit's own ratios where it has any."""
        return self._own_ratios(unit, task, self.inputs[task], made=False)

    def outputs_in(self, unit: str, task: str) -> dict[str, float]:
        """The outputs per unit of batch size, by this unit's own ratios where it has any."""
        return self._own_ratios(unit, task, self.outputs[task], made=True)

    def yields(self, unit: Unit, task: str) -> dict[str, float]:
        """The outputs per unit of batch size, after losses."""
        rate = unit.operations[task].yield_rate
        return {material: ratio * rate for material, ratio in self.outputs_in(unit.name, task).items()}

    def value_of(self, amounts: Mapping[str, float]) -> float:
        """These amounts of materials at their prices."""
        return sum(self.materials[material].price * amount for material, amount in amounts.items())

    def margin(self, unit: Unit, task: str) -> float:
        """What one unit of batch size adds to revenue or profit."""
        made = self.value_of(self.yields(unit, task))
        return made - self.value_of(self.inputs_in(unit.name, task)) if self.objective == "profit" else made

    def running_value(self) -> float:
        """What the outputs of the running batches are worth."""
        batches = [unit.running for unit in self.units if unit.running]
        return sum(batch.size * self.value_of(self.outputs_in(batch.unit, batch.task)) for batch in batches)

    def max_wait(self, material: str) -> float | None:
        """The most hours for which a finished batch may keep this output in its unit."""
        return self.storage(self.site, material).max_wait_hours

    def wait_limits(self, task: str) -> list[float]:
        """Those of the task's outputs that have one."""
        waits = [self.max_wait(material) for material in self.outputs[task]]
        return [wait for wait in waits if wait is not None]

    def spells(self, resource: str) -> list[Spell]:
        """A renewable resource's capacities within the horizon, cut to just above what could be used."""
        limits, ample = self.renewables[resource], self._peak_use(resource) + 1
        hours = [hour - self.now for hour, _ in limits] + [math.inf]
        spells = []
        for start, end, (_, capacity) in zip(hours, hours[1:], limits, strict=False):
            if end > 0 and start < self.horizon:
                spells.append(Spell(max(0.0, start), end, min(capacity, ample)))
        return spells

    def _own_ratios(self, unit: str, task: str, usual: dict[str, float], made: bool) -> dict[str, float]:
        if not self._ratios:
            return usual
        return {
            material: self._ratios.get((unit, task, material, made), usual[material]) for material in usual
        }

    def _due_hour(self, due: datetime) -> float:
        """Under format 2, a date with no time of day means that day's end."""
        return self.hour(due) + (24 if self.case.settings.dated and due.time() == time() else 0)

    def _peak_use(self, resource: str) -> float:
        peak = 0.0
        for unit in self.units:
            uses = unit.renewable_use.get(resource, {})
            needs = [uses[task].at(op.max_size) for task, op in unit.operations.items() if task in uses]
            overlaps = [math.ceil(op.tail / (op.processing.fixed or 1)) for op in unit.operations.values()]
            peak += max(needs, default=0.0) * (1 + max(overlaps))
        return peak

    def _read_resources(self) -> None:
        for row in self.case.resources:
            if row.site != self.site:
                continue
            if row.kind == "bulk":
                self.consumable_costs[row.resource] = row.cost
                if row.capacity is not None:
                    self.consumable_limits[row.resource] = row.capacity
                continue
            limits = self.availability(self.site, row.resource)
            if any(capacity < math.inf for _, capacity in limits):
                self.renewables[row.resource] = limits

    def _read_units(self) -> list[Unit]:
        rows = [row for row in self.case.unit_tasks if row.site == self.site]
        for row in rows:
            self._made_in_units |= self.outputs[row.task].keys() - self.waste
        by_unit = grouped(rows, lambda row: row.unit)
        return [self._unit(name, by_unit[name]) for name in sorted(by_unit)]

    def _read_lines(self) -> list[Unit]:
        rows = [row for row in self.case.line_tasks if row.site == self.site and not self.in_units(row.task)]
        return [self._line(name, own) for name, own in grouped(rows, lambda row: row.line).items()]

    def _unit(self, name: str, rows: list[UnitTask]) -> Unit:
        running = next((b for b in self.case.running_batches if (b.site, b.unit) == (self.site, name)), None)
        busy = running.remaining_hours if running else 0.0
        downtime = [(max(start, busy), end) for start, end in self.stops(self.site, name) if end > busy]
        unit = Unit(name, downtime, last_task=running.task if running else "", running=running)
        unit.changeovers = self._changeovers(name)
        for row in rows:
            unit.operations[row.task] = self._unit_operation(row, bool(unit.changeovers))
            self._read_resource_use(unit, row.task)
        return unit

    def _unit_operation(self, row: UnitTask, has_changeovers: bool) -> Operation:
        # An empty batch must not stand between two tasks to dodge their changeover.
        smallest = row.max_batch * SMALLEST_SHARE if has_changeovers else 0.0
        loading = PerBatch(row.load_hours, row.transfer_hours_per_unit)
        unloading = PerBatch(row.unload_hours, row.transfer_hours_per_unit)
        return Operation(
            min_size=max(row.min_batch, smallest),
            max_size=row.max_batch,
            processing=PerBatch(row.fixed_hours, row.hours_per_unit),
            loading=loading if self.inputs[row.task] else PerBatch(),
            unloading=unloading if self.outputs[row.task] else PerBatch(),
        )

    def _line(self, name: str, rows: list[LineTask]) -> Unit:
        downtime = [span for span in self.stops(self.site, name) if span[1] > 0]
        line = Unit(name, downtime, is_line=True, changeovers=self._changeovers(name))
        for row in rows:
            line.operations[row.task] = self._line_operation(name, row.task)
            self._read_resource_use(line, row.task)
        state = next((row for row in self.case.lines if (row.site, row.line) == (self.site, name)), None)
        if state:
            line.last_task = state.last_task
            last = self.ways.get((self.site, name, state.last_task, state.last_mode))
            if last and state.last_start:
                free = self.hour(state.last_start) + max(last.processing_hours or 0, last.cycle_hours)
                line.downtime = merged([*line.downtime, (0.0, free)])
        return line

    def _line_operation(self, line: str, task: str) -> Operation:
        mode = self._modes.get((line, task), "")
        row = self.ways[self.site, line, task, mode]
        hours = row.processing_hours or row.cycle_hours
        tail = max(0.0, hours - row.cycle_hours)
        return Operation(
            min_size=row.batch_size,
            max_size=row.batch_size,
            processing=PerBatch(hours - tail),
            tail=tail,
            rest=max(0.0, row.cycle_hours - hours),
            yield_rate=row.yield_rate,
            mode=mode,
        )

    def _changeovers(self, name: str) -> dict[tuple[str, str], float]:
        hours = {}
        for row in self.case.changeovers:
            if (row.site, row.equipment) == (self.site, name) and row.hours and row.from_task != row.to_task:
                hours[row.from_task, row.to_task] = row.hours
        return hours

    def _read_resource_use(self, unit: Unit, task: str) -> None:
        for row in self.uses(self.site, unit.name, task, self._modes.get((unit.name, task), "")):
            use = PerBatch(row.fixed, row.per_unit)
            if row.resource in self.consumable_costs:
                unit.consumable_use.setdefault(row.resource, {})[task] = use
            elif row.resource in self.renewables:
                unit.renewable_use.setdefault(row.resource, {})[task] = use

    def _read_tanks(self) -> dict[str, Tank]:
        unlimited = self.waste | {material for material, row in self.materials.items() if row.qc_days}
        tanks = {}
        for material in self.materials:
            storage = self.storage(self.site, material)
            if not storage.on_demand:
                tanks[material] = Tank(None if material in unlimited else storage.capacity)
        for row in self.case.tanks:
            if row.site == self.site and row.material in tanks and row.material not in unlimited:
                tank = tanks[row.material]
                tank.capacity = (tank.capacity or 0) + row.capacity
                tank.shared[row.tank] = row.capacity
        return tanks

    def _read_stock_and_orders(self) -> None:
        for order in sorted(self.case.due_orders, key=lambda order: self._due_hour(order.due)):
            hour = self._due_hour(order.due)
            if order.site == self.site and order.material in self.tanks and 0 <= hour <= self.horizon:
                self.tanks[order.material].orders.append((hour, order.quantity))
        for row in self.case.stock:
            if row.site != self.site or row.material not in self.tanks:
                continue
            hour = self.hour(row.arrives)
            if hour <= 0:
                self.tanks[row.material].opening += row.quantity
            else:
                self.tanks[row.material].arrivals.append((hour, row.quantity))

    def _read_demand(self) -> dict[str, float]:
        demand: dict[str, float] = {}
        for row in self.case.demand:
            if row.site == self.site and row.quantity and row.material in self.tanks:
                demand[row.material] = demand.get(row.material, 0.0) + row.quantity
        return demand
