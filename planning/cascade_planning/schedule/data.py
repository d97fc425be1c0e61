"""What is to be scheduled: units and lines, tanks, resources and the aim."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import Span, merged
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask, RunningBatch, UnitTask


@dataclass(frozen=True)
class Operation:
    """A task on a unit or a line."""

    least: float
    most: float
    fixed_hours: float
    hours_per_unit: float = 0.0
    tail: float = 0.0
    """On a line, the hours from when the next batch may start until this one ends."""
    rest: float = 0.0
    """On a line, the hours from this batch's end until the next of the same task may start."""
    load: tuple[float, float] = (0.0, 0.0)
    """Hours for an input to move in: fixed, and per unit of size."""
    unload: tuple[float, float] = (0.0, 0.0)
    good: float = 1.0
    """Its yield."""
    mode: str = ""


@dataclass
class Unit:
    name: str
    operations: dict[str, Operation]
    stops: list[Span]
    is_line: bool = False
    last_task: str = ""
    running: RunningBatch | None = None
    gaps: dict[tuple[str, str], float] = field(default_factory=dict)
    """Hours that must pass between two tasks."""
    holds: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """By resource and task: the fixed amount, and the amount per unit of size."""
    burns: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The same for bulk resources."""


@dataclass
class Tank:
    capacity: float | None
    opening: float = 0.0
    arrivals: list[tuple[float, float]] = field(default_factory=list)
    orders: list[tuple[float, float]] = field(default_factory=list)
    """Hours and quantities that must leave."""
    shared: dict[str, float] = field(default_factory=dict)
    """The room in each shared tank. `capacity` includes it."""


class Plant(Lookup):
    """A site scheduled alone. `handover` adapts it to follow a campaign plan."""

    def __init__(self, case: Case, site: str, modes: Mapping[tuple[str, str], str] | None = None) -> None:
        """`modes` are by line and task. The others run in their plain mode."""
        super().__init__(case)
        self._modes = modes or {}
        self.site = site
        self.now = max(0.0, super().hour(case.settings.now))
        self.horizon = case.settings.schedule_hours
        self.aim = case.settings.schedule_objective
        self.staggered = case.settings.transfers == "staggered"
        self.waste = set(self.wastes(site))
        self.bulk = {row.resource: row for row in case.resources if row.site == site and row.kind == "bulk"}
        self.bulk_left = {name: row.capacity for name, row in self.bulk.items() if row.capacity is not None}
        rates = (row.resource for row in case.resources if row.site == site and row.kind == "rate")
        self.resources = {
            name: limits
            for name in rates
            for limits in [self.availability(site, name)]
            if any(most < math.inf for _, most in limits)
        }
        """Each hour from which a capacity holds."""
        steps = [row for row in case.unit_tasks if row.site == site]
        self._made_in_units = {material for row in steps for material in self.outputs[row.task]} - self.waste
        lines = [row for row in case.line_tasks if row.site == site and not self.in_units(row.task)]
        self.units = [
            self._unit(name, rows) for name, rows in sorted(grouped(steps, lambda row: row.unit).items())
        ]
        self.units += [self._line(name, rows) for name, rows in grouped(lines, lambda row: row.line).items()]
        self.tanks = self._tanks()
        self.demand: dict[str, float] = {}
        """Stock to reach by the makespan."""
        for row in case.demand if self.aim == "makespan" else ():
            if row.site == site and row.quantity and row.material in self.tanks:
                self.demand[row.material] = self.demand.get(row.material, 0.0) + row.quantity
        self.targets: dict[str, float] = {}
        """Output to make by the makespan, as far as that can be done."""

    def hour(self, moment: datetime | None) -> float:
        """From the present, as all of the scheduler's hours are until they are written."""
        return super().hour(moment) - self.now if moment else 0.0

    def in_units(self, task: str) -> bool:
        """Whether the site's units describe this line task, by making what it makes."""
        return not self._made_in_units.isdisjoint(self.outputs[task])

    def gives(self, unit: Unit, task: str) -> dict[str, float]:
        """Per unit of batch size."""
        return {
            material: ratio * unit.operations[task].good for material, ratio in self.outputs[task].items()
        }

    def max_wait(self, material: str) -> float | None:
        return self.storage(self.site, material).max_wait_hours

    def _unit(self, name: str, rows: list[UnitTask]) -> Unit:
        running = next((b for b in self.case.running_batches if (b.site, b.unit) == (self.site, name)), None)
        busy = running.remaining_hours if running else 0.0
        stops = [(max(start, busy), end) for start, end in self.stops(self.site, name) if end > busy]
        unit = self._equipped(Unit(name, {}, stops, False, running.task if running else "", running), rows)
        for row in rows:
            # An empty batch must not stand between two tasks to dodge their changeover.
            least = max(row.min_batch, row.max_batch / 1000 if unit.gaps else 0.0)
            load, unload = (
                (hours, row.transfer_hours_per_unit) if moved[row.task] else (0.0, 0.0)
                for hours, moved in ((row.load_hours, self.inputs), (row.unload_hours, self.outputs))
            )
            unit.operations[row.task] = Operation(
                least, row.max_batch, row.fixed_hours, row.hours_per_unit, load=load, unload=unload
            )
        return unit

    def _line(self, name: str, rows: list[LineTask]) -> Unit:
        state = next((row for row in self.case.lines if (row.site, row.line) == (self.site, name)), None)
        last = state.last_task if state else ""
        stops = [stop for stop in self.stops(self.site, name) if stop[1] > 0]
        line = self._equipped(Unit(name, {}, stops, True, last), rows)
        for task in (row.task for row in rows):
            row = self.ways[self.site, name, task, mode := self._modes.get((name, task), "")]
            hours = row.processing_hours or row.cycle_hours
            tail, rest = max(0.0, hours - row.cycle_hours), max(0.0, row.cycle_hours - hours)
            line.operations[task] = Operation(
                row.batch_size, row.batch_size, hours - tail, 0.0, tail, rest, good=row.yield_rate, mode=mode
            )
        if state and state.last_start and (way := self.ways.get((self.site, name, last, state.last_mode))):
            end = self.hour(state.last_start) + max(way.processing_hours or 0, way.cycle_hours)
            line.stops = merged([*line.stops, (0.0, end)])
        return line

    def _equipped(self, unit: Unit, rows: Sequence[LineTask | UnitTask]) -> Unit:
        for change in self.case.changeovers:
            here = (change.site, change.equipment) == (self.site, unit.name)
            if here and change.hours and change.from_task != change.to_task:
                unit.gaps[change.from_task, change.to_task] = change.hours
        for row in rows:
            for use in self.uses(self.site, unit.name, row.task, self._modes.get((unit.name, row.task), "")):
                if use.resource in self.resources or use.resource in self.bulk:
                    needs = unit.burns if use.resource in self.bulk else unit.holds
                    needs[use.resource, use.task] = use.fixed, use.per_unit
        return unit

    def _tanks(self) -> dict[str, Tank]:
        stores = (self.storage(self.site, material) for material in self.materials)
        unlimited = self.waste | {material for material, row in self.materials.items() if row.qc_days}
        tanks = {
            s.material: Tank(None if s.material in unlimited else s.capacity)
            for s in stores
            if not s.on_demand
        }
        for share in self.case.tanks:
            if share.site == self.site and share.material in tanks.keys() - unlimited:
                tank = tanks[share.material]
                tank.capacity, tank.shared[share.tank] = (tank.capacity or 0) + share.capacity, share.capacity
        for order in sorted(self.case.due_orders, key=lambda order: order.due):
            if (
                order.site == self.site
                and order.material in tanks
                and 0 <= self.hour(order.due) <= self.horizon
            ):
                tanks[order.material].orders.append((self.hour(order.due), order.quantity))
        for row in self.case.stock:
            if row.site == self.site and row.material in tanks:
                if (hour := self.hour(row.arrives)) <= 0:
                    tanks[row.material].opening += row.quantity
                else:
                    tanks[row.material].arrivals.append((hour, row.quantity))
        return tanks
