"""What the campaign model decides."""

import math
from collections import defaultdict
from functools import cached_property

from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.milp.model import Model, total
from cascade_planning.milp.rules import Term

Flows = defaultdict[tuple[str, int], list[Term]]
"""Terms by material and interval."""


class Variables:
    """The variables of the campaign model, none of which is negative.

    A batch belongs to the interval in which it ends, and a changeover to that of the batch after it. The
    indices are line l, interval t, tasks i and j, mode o, slot s, resource r, material m and demand class c,
    which is a material's orders that no rule tells apart. For a site alone under format 2, the intervals t
    are buckets that also end at due times, and T is one of the case's own intervals.

        batches[l, t, i, o]         batches that end in t; integer. Without o, their sum over the modes
        under_way[l, t, i]          batches that have started by the end of t, and end later
        set_up[l, t, i]             1 if the line is set up for i at the end of t; t = 0 is the opening state
        changeovers[l, t, i, j]     changeovers from i to j; integer
        entries[l, t, j]            short for sum(changeovers[l, t, i, j] for i)
        sequence_flow[l, t, i, j]   a fictitious commodity that travels along the changeovers
        slot_task[l, t, s, i]       1 if slot s holds task i; binary, and in the slot variant only
        slot_change[l, t, s, i, j]  1 if slot s holds j and the slot before it holds i
        owed[l, t, i]               batches that the open campaign lacks of its minimum
        head_start[l, t]            hours of t that go to a batch, or its changeover, that ends later
        line_used[l, t]             1 if any batch ends in t; binary
        finish                      the hour at which the last batch ends
        resource_hours[r, t]        use of a renewable resource, times hours, up to the end of t
        ahead[l, t, i]              batches ahead of the production targets
        behind[l, t, i]             batches behind them
        inventory[m, t]             closing stock
        sent[m, c, t]               deliveries, at most the lane's capacity
        short[m, c, t]              what is wanted and not delivered
        bought[m, t]                from a contractor, within its capacity and lead time
        wasted[m, t]                sent to waste sites, within their lanes' capacity
        overflow[m, t]              arrivals that find no room, under targets only
        expired[m, t]               written off
        below_safety[m, t]          the deficit against safety stock
        below_closing[m]            the deficit against closing stock
        most[l, t]                  a constant: the most batches that can end on a line in an interval
    """

    def __init__(self, model: Model, data: CampaignData) -> None:
        self._data, self._site = data, data.site
        self._add_batches(model)
        self._add_set_ups(model)
        self._add_sequence_flows(model)
        self._add_slots(model)
        self._add_hours(model)
        self._add_targets(model)
        self._add_orders(model)
        self._add_purchases(model)
        self._add_inventory(model)
        self._add_losses(model)

    def made(self, line: Line, interval: int) -> list[tuple[Step, Term]]:
        """The batches of each task in each mode."""
        return [(step, self.batches[line.name, interval, *way]) for way, step in line.ways.items()]

    def task_batches(self, line: Line, interval: int, task: str) -> Term:
        """The batches of a task, in all its modes."""
        return total(self.batches[line.name, interval, task, step.mode] for step in line.modes[task])

    def changes(self, line: Line, interval: int) -> dict[tuple[str, str], Term]:
        """The changeovers by pair of tasks. There are none on a line whose order does not matter."""
        return self._changes.get((line.name, interval), {})

    def entries(self, line: Line, interval: int, task: str) -> Term:
        """The changeovers into a task."""
        return total(self._entries[line.name, interval, task])

    def exits(self, line: Line, interval: int, task: str) -> Term:
        """The changeovers out of a task."""
        return total(self._exits[line.name, interval, task])

    def opening(self, line: Line, interval: int, task: str) -> Term:
        """Whether the line is set up for a task as the interval opens."""
        if interval > self._site.first:
            return self.set_up[line.name, interval - 1, task]
        if line.last_task:
            return float(task == line.last_task)
        return self.first_set_up[line.name, task]

    def started(self, line: Line, interval: int, task: str) -> Term:
        """The batches that start in an interval, which is when they use their inputs."""
        before = self.under_way.get((line.name, interval - 1, task), 0.0)
        after = self.under_way.get((line.name, interval, task), 0.0)
        return self.task_batches(line, interval, task) - before + after

    def hours(self, line: Line, interval: int) -> Term:
        """From one batch's end to the next is a cycle, or a changeover and the whole processing time."""
        hours = [step.cycle * batches for step, batches in self.made(line, interval)]
        filling = {task: min(s.processing - s.cycle for s in steps) for task, steps in line.modes.items()}
        for (before, after), changeovers in self.changes(line, interval).items():
            hours.append((line.changeover(before, after)[0] + filling[after]) * changeovers)
        return total(hours)

    def slot_count(self, line: Line, interval: int) -> int:
        """A task has at most one campaign in an interval, and a campaign at least one batch."""
        return max(1, min(len(line.steps), self._data.most_batches[line.name, interval]))

    @cached_property
    def output(self) -> Flows:
        """What the batches make."""
        output: Flows = defaultdict(list)
        for line in self._site.lines:
            for t in self._site.intervals:
                for step, batches in self.made(line, t):
                    for material, quantity in step.outputs.items():
                        output[material, t].append(quantity * batches)
        return output

    @cached_property
    def consumption(self) -> Flows:
        """What the batches use."""
        consumption: Flows = defaultdict(list)
        for line in self._site.lines:
            for t in self._site.intervals:
                for task, step in line.steps.items():
                    for material, quantity in step.inputs.items():
                        consumption[material, t].append(quantity * self.started(line, t, task))
        return consumption

    def _add_batches(self, model: Model) -> None:
        site = self._site
        self.batches = model.variables("batches", integer=True)
        self.under_way = model.variables("under_way")
        for line in site.lines:
            for t in site.intervals:
                for way in line.ways:
                    self.batches.add((line.name, t, *way), t, upper=self._data.most_batches[line.name, t])
            for task, steps in line.modes.items():
                if self._data.buffer or not steps[0].inputs:
                    continue
                most = max(math.floor(step.processing / step.cycle) + 1 for step in steps)
                for t in site.intervals[:-1]:
                    self.under_way.add((line.name, t, task), t, upper=most)

    def _add_set_ups(self, model: Model) -> None:
        self.first_set_up = model.variables("first_set_up", integer=True)
        self.set_up = model.variables("set_up")
        self.changeovers = model.variables("changeovers", integer=True)
        self.owed = model.variables("owed")
        self._changes: dict[tuple[str, int], dict[tuple[str, str], Term]] = {}
        self._entries: defaultdict[tuple[str, int, str], list[Term]] = defaultdict(list)
        self._exits: defaultdict[tuple[str, int, str], list[Term]] = defaultdict(list)
        for line in self._data.sequenced_lines:
            if not line.last_task:
                for task in line.steps:
                    self.first_set_up.add((line.name, task), self._site.first, upper=1)
            for t in self._site.intervals:
                self._add_changeovers(line, t)
                for task, step in line.steps.items():
                    if step.row.min_batches > 1:
                        self.owed.add((line.name, t, task), t)

    def _add_changeovers(self, line: Line, t: int) -> None:
        most = 1 if self._data.buffer else math.ceil(self._data.most_batches[line.name, t] / 2)
        changes = self._changes[line.name, t] = {}
        for before in self._data.set_up_states(line):
            self.set_up.add((line.name, t, before), t, upper=1)
            for after in line.steps:
                if before != after:
                    variable = self.changeovers.add((line.name, t, before, after), t, upper=most)
                    changes[before, after] = variable
                    self._entries[line.name, t, after].append(variable)
                    self._exits[line.name, t, before].append(variable)

    def _add_sequence_flows(self, model: Model) -> None:
        """A loop apart from the opening set-up needs two batches and three tasks."""
        self.sequence_flow = model.variables("sequence_flow")
        if self._data.sequencing != "flow":
            return
        for line in self._data.sequenced_lines:
            for t in self._site.intervals:
                if self._data.most_batches[line.name, t] >= 2 and len(self._data.set_up_states(line)) >= 3:
                    for pair in self.changes(line, t):
                        self.sequence_flow.add((line.name, t, *pair), t)

    def _add_slots(self, model: Model) -> None:
        self.slot_task = model.variables("slot_task", integer=True)
        self.slot_change = model.variables("slot_change")
        if self._data.sequencing != "slots":
            return
        for line in self._data.sequenced_lines:
            states = self._data.set_up_states(line)
            for t in self._site.intervals:
                pairs = [*self.changes(line, t), *((task, task) for task in states)]
                for slot in range(self.slot_count(line, t)):
                    for task in states:
                        self.slot_task.add((line.name, t, slot, task), t, upper=1)
                    for pair in pairs:
                        self.slot_change.add((line.name, t, slot, *pair), t, upper=1)

    def _add_hours(self, model: Model) -> None:
        site = self._site
        self.head_start = model.variables("head_start")
        self.line_used = model.variables("line_used", integer=True)
        self.finish = model.variables("finish")
        self.resource_hours = model.variables("resource_hours")
        for line in site.lines:
            self._add_head_starts(line)
        if site.weights.finish:
            self.finish.add((site.name,), site.last)
            for name, t in self._data.most_batches:
                self.line_used.add((name, t), t, upper=1)
        for resource in site.renewables:
            for t in site.intervals:
                self.resource_hours.add((resource, t), t)

    def _add_head_starts(self, line: Line) -> None:
        """With a full buffer, batches that are short beside an interval stay inside it."""
        longest = max(max(step.processing, step.cycle) for step in line.ways.values())
        longest += max((hours for hours, _ in line.changeovers.values()), default=0.0)
        for t in self._site.intervals[:-1]:
            if self._data.buffer < 1 or 2 * longest > self._site.calendar.hours(t):
                self.head_start.add((line.name, t), t, upper=longest)

    def _add_targets(self, model: Model) -> None:
        self.ahead, self.behind = model.variables("ahead"), model.variables("behind")
        for line, task in self._site.target_batches:
            for t in self._site.intervals:
                self.ahead.add((line, t, task), t)
                self.behind.add((line, t, task), t)

    def _add_orders(self, model: Model) -> None:
        site = self._site
        self.sent, self.short = model.variables("sent"), model.variables("short")
        for material, classes in site.orders.items():
            for number, demand in enumerate(classes):
                intervals = sorted(demand.due)
                if demand.backlogs and not demand.required:
                    intervals = list(range(intervals[0], site.last + 1))
                for t in intervals:
                    self.sent.add((material, number, t), t, upper=demand.lane_capacity)
                    if not demand.required:
                        self.short.add((material, number, t), t)

    def _add_purchases(self, model: Model) -> None:
        self.bought = model.variables("bought")
        for material in self._site.contractors:
            for t in self._site.intervals:
                most = self._site.may_buy(material, t)
                if most:
                    self.bought.add((material, t), t, upper=most)

    def _add_inventory(self, model: Model) -> None:
        site = self._site
        self.inventory = model.variables("inventory")
        self.below_safety = model.variables("below_safety")
        self.below_closing = model.variables("below_closing")
        for material in self._data.stocked:
            store = site.stores[material]
            for t in site.intervals:
                self.inventory.add((material, t), t)
                if self._data.safety_stock(material, t):
                    self.below_safety.add((material, t), t)
            if site.has_closing_stock and store.closing_stock and store.closing_penalty is not None:
                self.below_closing.add((material,), self._data.closing_bucket)

    def _add_losses(self, model: Model) -> None:
        site = self._site
        self.wasted = model.variables("wasted")
        self.overflow = model.variables("overflow")
        self.expired = model.variables("expired")
        for material, t in self.inventory:
            if material in site.waste_capacity:
                self.wasted.add((material, t), t, upper=site.waste_capacity[material])
            if not site.alone and (material, t) in self._data.capacities:
                self.overflow.add((material, t), t)
            if self._data.may_expire(material, t):
                self.expired.add((material, t), t)
