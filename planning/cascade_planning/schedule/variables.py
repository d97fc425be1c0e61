"""What the unit-slot model decides."""

from collections.abc import Mapping
from typing import Literal

from cascade_planning.milp.matrix import NO_GROUP
from cascade_planning.milp.model import Model, VariableFamily, total
from cascade_planning.milp.rules import Key, Term
from cascade_planning.schedule.data import PerBatch, Plant, Tank, Unit

Formulation = Literal["slk1", "slk2", "single-grid"]
ByTask = dict[str, Term]


def amount(rates: Mapping[str, PerBatch], batches: ByTask, sizes: ByTask) -> Term:
    """The hours or the resource that these batches take, given the rates of their tasks."""
    terms = []
    for task, rate in rates.items():
        if task in batches and any(rate):
            terms.append(rate.fixed * batches[task] + rate.per_unit * sizes[task])
    return total(terms)


class Variables:
    """Every unit, tank and renewable resource has its own clock for events 0 to K, and slot k runs from event
    k to event k + 1. A batch starts at one event and ends at a later one, and meets its tanks and resources
    at those same events. Below, j is a unit or line, i a task, m a material, r a resource and H the horizon.

        starts[j, i, k]        1 if a batch starts at event k, with the size size_in[j, i, k]
        continues[j, i, k]     1 if a batch runs on through event k, with the size size_on[j, i, k]
        ends[j, i, k]          1 if a batch ends at event k, with the size size_out[j, i, k]
        idle[j, k]             1 if slot k is empty
        handed_on[j, k]        1 if no batch runs on through event k (SLK2 only)
        remaining[j, k]        hours of processing still to do at event k
        load_time[j, k]        when the first input of slot k may come in
        begin_time[j, k]       when processing begins in slot k
        finish_time[j, k]      when processing finishes in the slot before event k
        release_time[j, k]     when the last output of that slot has left
        gap[j, k]              hours kept free for a changeover before slot k
        unchanged[j, k]        1 if no batch has started before event k
        previous[j, i, k]      1 if the last batch to start before event k was of task i
        after_stop[j, d, k]    1 if slot k comes after downtime d
        tank_time[m, k]        when the transfers of event k meet the tank
        level[m, k]            stock after event k
        arrived[m, a, k]       1 if delivery a has come by event k
        due[m, o, k]           1 if order o has left by event k
        shipped[m, o, k]       the share of order o that leaves at event k
        assigned[s, m, k]      1 if shared tank s is given to m in slot k
        resource_time[r, k]    when the batches of event k take or return the resource
        in_use[r, k]           what is held in slot k
        withdrawn[r, k]        capacity that is away in slot k
        before_dip[r, d, k]    1 if slot k ends before a spell d of lower capacity; after_dip likewise
        short[...]             the share of an order, a demand or a target that is not met
        end                    the makespan, or H under the other objectives

    The state at event 0 is given by the running batches. In the single-grid model, every load_time,
    tank_time and resource_time of event k is one variable, grid_time[k], so it needs more events.
    The workload bound has no slots. Its variables are batches[j, i], their total size amount[j, i], and end.
    """

    def __init__(self, model: Model, plant: Plant, slots: int, formulation: Formulation) -> None:
        self.plant, self.slots, self.formulation = plant, slots, formulation
        self._model = model
        self._families: dict[str, VariableFamily] = {}
        self.times: list[Term] = []
        """Every variable that is a time."""
        self.end = self._time("end", (0,), slots) if plant.minimises_makespan else plant.horizon
        self.grid = self.event_times("grid_time", ()) if formulation == "single-grid" else []
        self.units = [UnitVariables(self, unit, number) for number, unit in enumerate(plant.units)]
        self._shared_tank_times: list[Term] = []
        self.tanks = {
            material: TankVariables(self, material, tank)
            for material, tank in plant.tanks.items()
            if self._can_matter(material, tank)
        }
        self.resources = [ResourceVariables(self, name) for name in plant.renewables if self.users_of(name)]
        self.demand_short = {material: self.shortfall("demand", material) for material in plant.demand}
        self.target_short = {material: self.shortfall("target", material) for material in plant.targets}

    def add(self, name: str, key: Key, stage: int, group: int = NO_GROUP, upper: float | None = None) -> Term:
        """A continuous variable."""
        return self._family(name, integer=False).add(key, stage, group, upper)

    def binaries(self, name: str, key: Key, count: int, group: int = NO_GROUP) -> list[Term]:
        """A binary variable for each of the first `count` events."""
        family = self._family(name, integer=True)
        return [family.add((*key, k), k, group, upper=1) for k in range(count)]

    def slot_times(self, name: str, key: Key, first: int = 0) -> list[Term]:
        """A time for each slot, numbered from `first`."""
        return [self._time(name, (*key, first + k), k) for k in range(self.slots)]

    def event_times(self, name: str, key: Key) -> list[Term]:
        """A clock whose last event is at the end."""
        return [*self.slot_times(name, key), self.end]

    def shared_tank_times(self) -> list[Term]:
        """The one clock of all the materials that share tanks."""
        if not self._shared_tank_times:
            self._shared_tank_times = self.grid or self.event_times("shared_tank_time", ())
        return self._shared_tank_times

    def shortfall(self, *key: str | int) -> Term:
        """The share missed of something that must be met. It lets too few slots still show the way."""
        return self.add("short", key, self.slots, upper=1)

    @property
    def shortfalls(self) -> list[Term]:
        """Those of all orders, demands and targets."""
        return list(self._families.get("short", {}).values())

    def users_of(self, resource: str) -> list[tuple["UnitVariables", list[str]]]:
        """The units that hold a renewable resource, each with the tasks for which it does."""
        users = []
        for unit in self.units:
            uses = unit.data.renewable_use.get(resource, {})
            tasks = [task for task in unit.data.operations if task in uses]
            if tasks:
                users.append((unit, tasks))
        return users

    def consumed(self, material: str, event: int) -> Term:
        """What the batches that start at this event take."""
        if event == self.slots:
            return 0.0
        terms = []
        for unit in self.units:
            for task in unit.consumers(material):
                terms.append(self.plant.inputs_in(unit.data.name, task)[material] * unit.size_in[event][task])
        return total(terms)

    def produced(self, material: str, event: int) -> Term:
        """What the batches that end at this event give."""
        terms = []
        for unit in self.units:
            for task in unit.producers(material):
                terms.append(self.plant.yields(unit.data, task)[material] * unit.size_out[event][task])
        return total(terms)

    def used_up(self, resource: str) -> Term:
        """What all the batches take of a consumable resource."""
        terms = []
        for unit in self.units:
            rates = unit.data.consumable_use.get(resource, {})
            terms += [amount(rates, unit.starts[k], unit.size_in[k]) for k in range(self.slots)]
        return total(terms)

    def unless(self, flags: ByTask, tasks: list[str]) -> Term:
        """The big-M term that lifts a row on times unless one of these tasks' flags is set."""
        return self.plant.horizon * (1 - total(flags[task] for task in tasks))

    def _can_matter(self, material: str, tank: Tank) -> bool:
        moved = any(unit.consumers(material) or unit.producers(material) for unit in self.units)
        return moved or material in self.plant.demand or tank.limited or bool(tank.orders)

    def _time(self, name: str, key: Key, stage: int) -> Term:
        self.times.append(self.add(name, key, stage, upper=self.plant.horizon))
        return self.times[-1]

    def _family(self, name: str, integer: bool) -> VariableFamily:
        if name not in self._families:
            self._families[name] = self._model.variables(name, integer)
        return self._families[name]


class UnitVariables:
    """One unit's variables, as lists by event. What is known in advance is a number."""

    def __init__(self, v: Variables, unit: Unit, number: int) -> None:
        self.data, self.name, self.number = unit, unit.name, number
        self._v, self._plant = v, v.plant
        self._add_batches()
        self._add_times()
        self._add_changeovers()
        self.stops = [span for span in unit.downtime if span[0] < v.plant.horizon]
        self.after_stop = [v.binaries("after_stop", (self.name, d), v.slots) for d in range(len(self.stops))]

    def consumers(self, material: str) -> list[str]:
        """The unit's tasks that take this material."""
        return [task for task in self.data.operations if material in self._plant.inputs[task]]

    def producers(self, material: str) -> list[str]:
        """The unit's tasks that give this material."""
        return [task for task in self.data.operations if material in self._plant.outputs[task]]

    def tail(self, event: int) -> Term:
        """The hours for which a line's batch runs on after the event at which it ends."""
        operations = self.data.operations.items()
        return total(op.tail * self.ends[event][task] for task, op in operations if op.tail)

    def loading(self, slot: int) -> Term:
        """The hours that each input takes to move in."""
        rates = {task: op.loading for task, op in self.data.operations.items()}
        return amount(rates, self.starts[slot], self.size_in[slot])

    def unloading(self, event: int) -> Term:
        """The hours that each output takes to move out."""
        rates = {task: op.unloading for task, op in self.data.operations.items()}
        return amount(rates, self.ends[event], self.size_out[event])

    def input_window(self, slot: int) -> tuple[Term, Term]:
        """The earliest and latest time at which an input can begin to move."""
        if self._plant.staggered:
            return self.load_time[slot], self.begin_time[slot] - self.loading(slot)
        return self.load_time[slot], self.load_time[slot]

    def output_window(self, event: int) -> tuple[Term, Term]:
        """The earliest and latest time at which an output can have moved."""
        latest = self.release_time[event] + self.tail(event)
        if self._plant.staggered:
            return self.finish_time[event] + self.tail(event) + self.unloading(event), latest
        return latest, latest

    def _add_batches(self) -> None:
        v, operations, running = self._v, self.data.operations, self.data.running
        slots, inner = range(v.slots), range(1, v.slots)
        self.idle = v.binaries("idle", (self.name,), v.slots, self.number)
        starts = {task: v.binaries("starts", (self.name, task), v.slots, self.number) for task in operations}
        self.starts = [{task: starts[task][k] for task in operations} for k in slots]
        self.size_in = [self._sizes_in(k) for k in slots]

        nothing = dict.fromkeys(operations, 0.0)
        under_way = nothing | {running.task: 1.0} if running else nothing
        size_under_way = nothing | {running.task: running.size} if running else nothing
        self.continues = [under_way, *(self._by_task("continues", k) for k in inner), nothing]
        self.size_on = [size_under_way, *(self._by_task("size_on", k) for k in inner), nothing]
        self.ends = [nothing, *(self._by_task("ends", k + 1) for k in slots)]
        self.size_out = [nothing, *(self._by_task("size_out", k + 1) for k in slots)]

        left = running.remaining_hours if running else 0.0
        self.remaining = [left, *(self._variable("remaining", k) for k in inner), 0.0]
        self.handed_on: dict[int, Term] = {}
        if v.formulation == "slk2":
            self.handed_on = {k: self._variable("handed_on", k, upper=1) for k in inner}

    def _add_times(self) -> None:
        v, key = self._v, (self.name,)
        self.release_time = [0.0, *v.slot_times("release_time", key, first=1)]
        self.finish_time = self.release_time
        if not self.data.is_line:
            self.finish_time = [0.0, *v.slot_times("finish_time", key, first=1)]
        self.loads_early = self._may_load_early()
        """Whether load_time and begin_time are different variables."""
        self.load_time = v.grid[:-1] or v.slot_times("load_time", key)
        self.begin_time = v.slot_times("begin_time", key) if self.loads_early else self.load_time

    def _may_load_early(self) -> bool:
        """Elsewhere a batch loses nothing by beginning as soon as it is loaded."""
        unit = self.data
        if unit.is_line:
            return False
        if self._plant.staggered or self._v.grid or unit.renewable_use:
            return True
        return any(any(op.loading) or self._plant.wait_limits(task) for task, op in unit.operations.items())

    def _add_changeovers(self) -> None:
        slots, inner = range(self._v.slots), range(1, self._v.slots)
        self.gap: list[Term] = [0.0 for _ in slots]
        self.unchanged: list[Term] = []
        self.previous: list[ByTask] = []
        if not self.data.has_gaps:
            return
        self.gap = [self._variable("gap", k, upper=self._plant.horizon) for k in slots]
        self.previous = [{}, *(self._by_task("previous", k, upper=1) for k in inner)]
        if self.data.last_task:
            self.unchanged = [1.0, *(self._variable("unchanged", k, upper=1) for k in inner)]

    def _variable(self, name: str, event: int, upper: float | None = None) -> Term:
        return self._v.add(name, (self.name, event), event, self.number, upper)

    def _by_task(self, name: str, event: int, upper: float | None = None) -> ByTask:
        add = self._v.add
        return {t: add(name, (self.name, t, event), event, self.number, upper) for t in self.data.operations}

    def _sizes_in(self, slot: int) -> ByTask:
        return {
            task: self._v.add("size_in", (self.name, task, slot), slot, self.number, operation.max_size)
            for task, operation in self.data.operations.items()
        }


class TankVariables:
    """One material's variables, as lists by event."""

    def __init__(self, v: Variables, material: str, tank: Tank) -> None:
        self.material, self.data = material, tank
        events = v.slots + 1
        self.time = self._clock(v)
        """Empty where the order of the transfers cannot matter."""
        self.level = [v.add("level", (material, k), k) for k in range(events)]
        self.arrivals = [arrival for arrival in tank.arrivals if arrival[0] <= v.plant.horizon]
        self.arrived = [v.binaries("arrived", (material, a), events) for a in range(len(self.arrivals))]
        orders = range(len(tank.orders))
        self.due = [v.binaries("due", (material, o), events) for o in orders]
        self.shipped = [[v.add("shipped", (material, o, k), k) for k in range(events)] for o in orders]
        self.order_short = [v.shortfall("order", material, o) for o in orders]
        self.assigned = {name: v.binaries("assigned", (name, material), v.slots) for name in tank.shared}

    @property
    def times_transfers(self) -> bool:
        """Whether transfers happen at the tank's own times. An unlimited tank's only put them in order."""
        return bool(self.time) and self.data.limited

    def _clock(self, v: Variables) -> list[Term]:
        tank = self.data
        if tank.shared:
            return v.shared_tank_times()
        drawn = any(unit.consumers(self.material) for unit in v.units)
        filled = any(unit.producers(self.material) for unit in v.units)
        if tank.arrivals or tank.orders or tank.overfull or (filled and (drawn or tank.limited)):
            return v.grid or v.event_times("tank_time", (self.material,))
        return []


class ResourceVariables:
    """One renewable resource's variables, as lists by event."""

    def __init__(self, v: Variables, name: str) -> None:
        self.name = name
        slots, spells = range(v.slots), v.plant.spells(name)
        self.capacity = max(spell.capacity for spell in spells)
        self.dips = [spell for spell in spells if spell.capacity < self.capacity]
        self.time = v.grid or v.event_times("resource_time", (name,))
        self.in_use = [v.add("in_use", (name, k), k) for k in slots]
        self.withdrawn = [v.add("withdrawn", (name, k), k) if self.dips else 0.0 for k in slots]
        self.before_dip = [v.binaries("before_dip", (name, d), v.slots) for d in range(len(self.dips))]
        self.after_dip = [v.binaries("after_dip", (name, d), v.slots) for d in range(len(self.dips))]
