"""The keys of the campaign model's rows. Where a rule makes several kinds of row, `kind` tells which."""

from typing import NamedTuple


class LineKey(NamedTuple):
    """A row for a line in an interval."""

    kind: str
    line: str
    interval: int


class TaskKey(NamedTuple):
    """A row for a task on a line in an interval."""

    kind: str
    line: str
    interval: int
    task: str


class PairKey(NamedTuple):
    """A row for a changeover."""

    kind: str
    line: str
    interval: int
    before: str
    after: str


class SlotKey(NamedTuple):
    """A row for a task in one of an interval's slots."""

    kind: str
    line: str
    interval: int
    slot: int
    task: str


class PinKey(NamedTuple):
    """A row for the pinned batches of a task and mode that end in an interval."""

    line: str
    interval: int
    task: str
    mode: str


class ResourceKey(NamedTuple):
    """A row for a resource, up to an interval's end."""

    kind: str
    resource: str
    interval: int


class StockKey(NamedTuple):
    """A row for a material in an interval."""

    kind: str
    material: str
    interval: int


class DemandKey(NamedTuple):
    """A row for one of a material's demand classes in an interval."""

    material: str
    demand_class: int
    interval: int


class WindowKey(NamedTuple):
    """A row for a material over a range of intervals."""

    material: str
    first: int
    last: int
