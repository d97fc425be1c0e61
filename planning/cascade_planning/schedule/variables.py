"""What the unit-slot model decides.

Every unit and tank has its own clock for events 0 to K, and slot k runs from event k to event k + 1. A batch
starts at one event and ends at a later one, and meets its tanks at those same events.
"""

from typing import Literal

from cascade_planning.schedule.data import Plant, Unit
from cascade_planning.solver.model import Model, Term, total

Kind = Literal["slk1", "slk2", "single-grid"]
SHORTFALL_WEIGHT = 1_000


class UnitSlots:
    def __init__(self, model: "SlotModel", unit: Unit, number: int) -> None:
        self.unit, self.number = unit, number
        self._model = model
        plant, slots = model.plant, range(model.slots)
        running, tasks = unit.running, unit.operations
        self.idle = [model.binary(k, number) for k in slots]
        self.starts = [{task: model.binary(k, number) for task in tasks} for k in slots]
        self.size_in = [{task: model.variable(k, number, tasks[task].most) for task in tasks} for k in slots]
        self.continues = self._by_event({running.task: 1.0} if running else {}, model.slots - 1)
        self.size_on = self._by_event({running.task: running.size} if running else {}, model.slots - 1)
        self.ends = self._by_event({}, model.slots)
        self.size_out = self._by_event({}, model.slots)
        left = running.remaining_hours if running else 0.0
        self.remaining = [left, *(model.variable(k, number) for k in slots[1:]), 0.0]
        """Processing still to do at each event."""
        self.released = [0.0, *self._clock()]
        """Each event's time: when the last output has left."""
        self.finishes = self.released if unit.is_line else [0.0, *self._clock()]
        self.begins = self._clock()
        waits = any(plant.max_wait(m) is not None for task in tasks for m in plant.outputs[task])
        waits |= any(any(operation.load) for operation in tasks.values()) or model.kind == "single-grid"
        loads_early = not unit.is_line and (plant.staggered or waits or bool(unit.holds))
        self.loads = self._clock() if loads_early else self.begins
        """When the first input may come in."""
        self.changeover: list[Term] = [0.0 for _ in slots]

    def tail(self, event: int) -> Term:
        return total(op.tail * self.ends[event][task] for task, op in self.unit.operations.items() if op.tail)

    def loading(self, slot: int) -> Term:
        """The hours that each input takes to move in."""
        moves = ((task, op.load) for task, op in self.unit.operations.items() if any(op.load))
        return total(a * self.starts[slot][task] + b * self.size_in[slot][task] for task, (a, b) in moves)

    def unloading(self, event: int) -> Term:
        moves = ((task, op.unload) for task, op in self.unit.operations.items() if any(op.unload))
        return total(a * self.ends[event][task] + b * self.size_out[event][task] for task, (a, b) in moves)

    def intake(self, slot: int) -> tuple[Term, Term]:
        """The earliest and latest time at which an input can begin to move."""
        staggered = self._model.plant.staggered
        return self.loads[slot], self.begins[slot] - self.loading(slot) if staggered else self.loads[slot]

    def outflow(self, event: int) -> tuple[Term, Term]:
        """The earliest and latest time at which an output can have moved."""
        latest = self.released[event] + self.tail(event)
        earliest = self.finishes[event] + self.tail(event) + self.unloading(event)
        return earliest if self._model.plant.staggered else latest, latest

    def _clock(self) -> list[Term]:
        return [self._model.time(k) for k in range(self._model.slots)]

    def _by_event(self, first: dict[str, float], last: int) -> list[dict[str, Term]]:
        return [
            {
                task: self._model.variable(k, self.number)
                if 0 < k <= last
                else first.get(task, 0.0) * (k == 0)
                for task in self.unit.operations
            }
            for k in range(self._model.slots + 1)
        ]


class SlotModel(Model):
    def __init__(self, plant: Plant, slots: int, kind: Kind) -> None:
        super().__init__()
        self.plant, self.slots, self.kind = plant, slots, kind
        self.horizon = plant.horizon
        self.times: list[Term] = []
        self.end: Term = self.time(slots) if plant.aim == "makespan" else plant.horizon
        self.units = [UnitSlots(self, unit, number) for number, unit in enumerate(plant.units)]
        self.tank_times: dict[str, list[Term]] = {}
        self.short: list[Term] = []
        """The share of each demand or target that is not met."""
        self.grid: list[Term] = []
        """The one clock of the single-grid model."""
        self.levels: dict[str, list[Term]] = {}
        self.given_to: dict[tuple[str, str], list[Term]] = {}
        """Whether a shared tank is a material's, in each slot."""

    def time(self, event: int) -> Term:
        self.times.append(self.variable(event, high=self.horizon))
        return self.times[-1]

    def clock(self) -> list[Term]:
        """The times of a tank's or a resource's events, in order."""
        if self.grid:
            return self.grid
        times = [*(self.time(k) for k in range(self.slots)), self.end]
        for k in range(self.slots):
            self.require(times[k] <= times[k + 1])
        return times

    def taken(self, material: str, event: int) -> Term:
        inputs = self.plant.inputs
        sizes = (
            (pair for unit in self.units for pair in unit.size_in[event].items())
            if event < self.slots
            else ()
        )
        return total(inputs[task][material] * size for task, size in sizes if material in inputs[task])

    def given(self, material: str, event: int) -> Term:
        outputs = self.plant.outputs
        return total(
            outputs[task][material] * unit.unit.operations[task].good * size
            for unit in self.units
            for task, size in unit.size_out[event].items()
            if material in outputs[task]
        )

    def miss(self, scale: float) -> Term:
        """The share missed of something that must be met. It lets too few slots still show the way."""
        self.short.append(short := self.variable(self.slots, high=1))
        self.pay(SHORTFALL_WEIGHT * scale * short)
        return short
