"""What the campaign model decides."""

import math

from cascade_planning.calendar import free_hours
from cascade_planning.campaigns.site import Line, Site
from cascade_planning.solver.model import Model, Term, total

LineInterval = tuple[str, int]


class CampaignModel(Model):
    """A batch belongs to the interval in which it ends, and a changeover to that of the batch after it.

    With no `buffer` the model admits every real plan, so it gives a bound, but it takes no notice of one
    stage waiting for another. `buffer` is the share of an interval's intermediates that must be in stock as
    it opens.
    """

    def __init__(self, site: Site, buffer: float) -> None:
        super().__init__()
        self.site = site
        self.buffer = buffer
        self.batches: dict[LineInterval, dict[str, Term]] = {}
        self.set_up: dict[LineInterval, dict[str, Term]] = {}
        """At the interval's end. Only for lines whose order matters."""
        self.changes: dict[LineInterval, dict[tuple[str, str], Term]] = {}
        self.most: dict[LineInterval, int] = {}
        self.stock: dict[tuple[str, int], Term] = {}
        self.leaving: dict[tuple[str, int], list[Term]] = {}
        self.short: dict[tuple[str, int], list[Term]] = {}
        for line in site.lines:
            self._add_line(line)
        for material, store in site.stores.items():
            for interval in site.intervals:
                self.leaving[material, interval], self.short[material, interval] = [], []
                if not store.on_demand:
                    self.stock[material, interval] = self.variable(interval)

    def sequenced(self) -> list[Line]:
        return [line for line in self.site.lines if (line.name, self.site.first - 1) in self.set_up]

    def into(self, line: Line, interval: int, task: str) -> Term:
        return total(
            change for (_, after), change in self.changes[line.name, interval].items() if after == task
        )

    def free_hours(self, line: Line, interval: int) -> float:
        calendar = self.site.calendar
        return max(0.0, free_hours(line.stops, calendar.start(interval), calendar.end(interval)))

    def _add_line(self, line: Line) -> None:
        gap = min(min(step.row.cycle_hours, step.processing) for step in line.steps.values())
        for interval in self.site.intervals:
            most = self.most[line.name, interval] = math.ceil(self.free_hours(line, interval) / gap - 1e-9)
            self.batches[line.name, interval] = {
                t: self.variable(interval, high=most, integer=True) for t in line.steps
            }
        plain = all(s.processing == s.row.cycle_hours and s.row.min_batches <= 1 for s in line.steps.values())
        if plain and not any(any(change) for change in line.changeovers.values()):
            return
        states = list(dict.fromkeys([*line.steps, *filter(None, [line.last_task])]))
        first = {
            t: float(t == line.last_task) if line.last_task else self.binary(self.site.first) for t in states
        }
        self.set_up[line.name, self.site.first - 1] = first
        for interval in self.site.intervals:
            most = 1 if self.buffer else math.ceil(self.most[line.name, interval] / 2)
            self.set_up[line.name, interval] = {task: self.variable(interval, high=1) for task in states}
            self.changes[line.name, interval] = {
                (before, after): self.variable(interval, high=most, integer=True)
                for before in states
                for after in line.steps
                if before != after
            }
