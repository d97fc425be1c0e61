"""The batches that must be made, because they are firm or belong to a pinned campaign."""

from collections import Counter
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import BatchKey, TaskKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.routes import processing


class FirmKey(NamedTuple):
    """A line task from the interval `first` through `interval`."""

    site: str
    line: str
    task: str
    interval: int
    first: int


class FirmGroup(NamedTuple):
    """Batches to make in some of the model's intervals, which together are at most one of the case's."""

    task: TaskKey
    intervals: list[int]
    batches: int

    def key(self) -> FirmKey:
        """That of its row."""
        return FirmKey(*self.task, self.intervals[-1], self.intervals[0])


def firm_groups(data: Network) -> list[FirmGroup]:
    """A pinned batch counts toward the firm ones of its interval."""
    firm = Counter[tuple[TaskKey, int]]()
    for row in data.case.firm_batches:
        firm[(row.site, row.line, row.task), data.calendar.containing(row.date)] += row.batches
    groups = [
        FirmGroup(task, data.by_report[reported], count)
        for (task, reported), count in firm.items()
        if task in data.line_tasks and reported in data.calendar.intervals and reported in data.by_report
    ]
    for key, count in _pinned(data).items():
        if key.interval in data.grid.intervals:
            # A campaign that straddles intervals, or runs in a fast mode, can end more than the hours hold.
            most = data.most_batches(data.line_tasks[key[:3]], key.interval)
            groups.append(FirmGroup(key[:3], [key.interval], min(count, most)))
    largest: dict[FirmKey, FirmGroup] = {}
    for group in groups:
        largest[group.key()] = max(largest.get(group.key(), group), group)
    return [group for group in largest.values() if group.batches]


def firm_counts(data: Network) -> Counter[BatchKey]:
    """Counts that meet every group, each batch as late as the line allows."""
    counts = Counter[BatchKey]()
    for task, intervals, batches in sorted(firm_groups(data), key=lambda group: len(group.intervals)):
        missing = batches - sum(counts[BatchKey(*task, interval)] for interval in intervals)
        for interval in reversed(intervals):
            key = BatchKey(*task, interval)
            room = data.most_batches(data.line_tasks[task], interval) - counts[key]
            added = max(0, missing if interval == intervals[0] else min(missing, room))
            counts[key] += added
            missing -= added
    return +counts


def _pinned(data: Network) -> Counter[BatchKey]:
    pinned = Counter[BatchKey]()
    for pin in data.case.pinned_campaigns:
        way, task = data.ways[pin.site, pin.line, pin.task, pin.mode], (pin.site, pin.line, pin.task)
        for number in range(pin.batches):
            start = data.grid.hour(pin.start) + number * way.cycle_hours
            end = start + processing(way)
            ends = (
                data.dated.checkpoints.first_from(task, end)
                if data.dated
                else data.grid.first_ending_from(end)
            )
            pinned[BatchKey(*task, ends)] += start + INSTANT >= data.grid.now
    return pinned
