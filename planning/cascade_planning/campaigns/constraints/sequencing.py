"""Set-ups, changeovers and the order of campaigns, on the lines where the order matters."""

from cascade_planning.campaigns.constraints.keys import LineKey, PairKey, SlotKey, TaskKey
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, constraint, valid_inequality


@constraint()
def changeover(data: CampaignData, v: Variables) -> Rows:
    """A line opens with one set-up, which carries over until a changeover. A batch needs its set-up, and a
    changeover leads to a batch.

        sum(set_up[l, 0, i] for i) == 1
        set_up[l, t-1, i] + entries[l, t, i] == sum(changeovers[l, t, i, j] for j) + set_up[l, t, i]
        batches[l, t, i] <= most[l, t] * (set_up[l, t-1, i] + entries[l, t, i])
        batches[l, t, i] >= entries[l, t, i]
    """
    first = data.site.first
    for line in data.sequenced_lines:
        states = data.set_up_states(line)
        yield LineKey("opening", line.name, first), total(v.opening(line, first, i) for i in states) == 1
        for t in data.site.intervals:
            for task in states:
                ready = v.opening(line, t, task) + v.entries(line, t, task)
                left = v.exits(line, t, task) + v.set_up[line.name, t, task]
                yield TaskKey("carry_over", line.name, t, task), ready == left
            most = data.most_batches[line.name, t]
            for task in line.steps:
                batches, entries = v.task_batches(line, t, task), v.entries(line, t, task)
                ready = v.opening(line, t, task) + entries
                yield TaskKey("set_up", line.name, t, task), batches <= most * ready
                yield TaskKey("not_empty", line.name, t, task), batches >= entries


@constraint()
def campaign_sequence(data: CampaignData, v: Variables) -> Rows:
    """An interval's campaigns form one sequence from the opening set-up. A commodity flows from there to
    each campaign, which rules out subtours. With a buffer, a task is entered at most once in an interval.

    The thesis's variant has a row of slots instead, with one task each. A task has one campaign in an
    interval, and only the last campaign may take up spare slots. Slot 0 follows the opening set-up.

        by a flow:
            sequence_flow[l, t, i, j] <= most[l, t] * changeovers[l, t, i, j]
            sum(sequence_flow[l, t, j, i] - sequence_flow[l, t, i, j] for j)
                + most[l, t] * set_up[l, t-1, i] >= entries[l, t, i]
        by slots:
            sum(slot_change[l, t, s, i, j] for j) == slot_task[l, t, s-1, i]
            sum(slot_change[l, t, s, i, j] for i) == slot_task[l, t, s, j]
            slot_change[l, t, s, i, i] >= slot_change[l, t, s-1, i, i]    for s > 1
            changeovers[l, t, i, j] == sum(slot_change[l, t, s, i, j] for s)
            entries[l, t, i] + slot_change[l, t, 0, i, i] <= 1
    """
    rows = _slot_rows if data.sequencing == "slots" else _flow_rows
    for line in data.sequenced_lines:
        for t in data.site.intervals:
            yield from rows(data, v, line, t)


def _flow_rows(data: CampaignData, v: Variables, line: Line, t: int) -> Rows:
    changes = v.changes(line, t)
    flows = {pair: v.sequence_flow.get((line.name, t, *pair)) for pair in changes}
    if all(flow is None for flow in flows.values()):
        return
    most = data.most_batches[line.name, t]
    if data.buffer:
        most = min(most, len(line.steps))
    for pair, changeovers in changes.items():
        yield PairKey("arc", line.name, t, *pair), flows[pair] <= most * changeovers
    for task in line.steps:
        inflow = total(flow for (_, after), flow in flows.items() if after == task)
        outflow = total(flow for (before, _), flow in flows.items() if before == task)
        source, entries = most * v.opening(line, t, task), v.entries(line, t, task)
        yield TaskKey("reached", line.name, t, task), inflow - outflow + source >= entries
        if data.buffer:
            yield TaskKey("once", line.name, t, task), entries <= 1


def _slot_rows(data: CampaignData, v: Variables, line: Line, t: int) -> Rows:
    name, states, slots = line.name, data.set_up_states(line), range(v.slot_count(line, t))
    for slot in slots:
        for task in states:
            leaving = total(v.slot_change.get((name, t, slot, task, other), 0) for other in states)
            entering = total(v.slot_change.get((name, t, slot, other, task), 0) for other in states)
            before = v.slot_task[name, t, slot - 1, task] if slot else v.opening(line, t, task)
            yield SlotKey("from", name, t, slot, task), leaving == before
            yield SlotKey("to", name, t, slot, task), entering == v.slot_task[name, t, slot, task]
            if slot > 1:
                stays = v.slot_change[name, t, slot, task, task]
                stayed = v.slot_change[name, t, slot - 1, task, task]
                yield SlotKey("spare", name, t, slot, task), stays >= stayed
    for pair, changeovers in v.changes(line, t).items():
        in_slots = total(v.slot_change[name, t, slot, *pair] for slot in slots)
        yield PairKey("count", name, t, *pair), changeovers == in_slots
    for task in line.steps:
        campaigns = v.entries(line, t, task) + v.slot_change[name, t, 0, task, task]
        yield TaskKey("once", name, t, task), campaigns <= 1


def _explain_minimum(data: CampaignData, key: TaskKey) -> str:
    if key.kind != "owed":
        return ""
    least = data.site.ways[data.site.name, key.line, key.task, ""].min_batches
    return f"a campaign of {key.task} on {key.line} has at least {least} batches"


@constraint(_explain_minimum)
def minimum_campaign(data: CampaignData, v: Variables) -> Rows:
    """Each campaign owes its minimum, and only the one that stays open may carry a debt into the next
    interval. A line with no last task owes the minimum of its opening set-up.

        owed[l, t, i] >= owed[l, t-1, i] + min_batches[l, i] * entries[l, t, i] - batches[l, t, i]
        owed[l, t, i] <= min_batches[l, i] * set_up[l, t, i]
    """
    for line in data.sequenced_lines:
        for task, step in line.steps.items():
            least = step.row.min_batches
            if least <= 1:
                continue
            carried = 0.0 if line.last_task else least * v.opening(line, data.site.first, task)
            for t in data.site.intervals:
                owed = v.owed[line.name, t, task]
                debt = carried + least * v.entries(line, t, task) - v.task_batches(line, t, task)
                yield TaskKey("owed", line.name, t, task), owed >= debt
                yield TaskKey("open", line.name, t, task), owed <= least * v.set_up[line.name, t, task]
                carried = owed


@valid_inequality
def lone_batch_keeps_set_up(data: CampaignData, v: Variables) -> Rows:
    """Where an interval has room for one batch, the line ends it set up for that batch's task.

    batches[l, t, i] <= set_up[l, t, i]    if most[l, t] == 1
    """
    for line in data.sequenced_lines:
        for t in data.site.intervals:
            if data.most_batches[line.name, t] != 1:
                continue
            for task in line.steps:
                batches = v.task_batches(line, t, task)
                yield TaskKey("lone", line.name, t, task), batches <= v.set_up[line.name, t, task]
