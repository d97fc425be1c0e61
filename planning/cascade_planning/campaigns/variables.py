"""What the campaign model decides."""

import math

from cascade_planning.campaigns.aims import WEIGHTS
from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.domain.time_grid import free_hours, merged
from cascade_planning.solver.model import Model, Term, total

LineInterval = tuple[str, int]


class CampaignModel(Model):
    """A batch belongs to the interval in which it ends, and a changeover to that of the batch after it.

    With no `buffer` the model admits every real plan, so it gives a bound, but it takes no notice of one
    stage waiting for another. `buffer` is the share of an interval's intermediates that must be in stock as
    it opens.
    """

    def __init__(self, site: Site, buffer: float, ordered: bool = True) -> None:
        super().__init__()
        self._ordered = ordered
        self.site = site
        self.buffer = buffer
        self.batches: dict[LineInterval, dict[str, Term]] = {}
        self.in_mode: dict[tuple[str, int, str], dict[str, Term]] = {}
        """Of a line's batches in an interval of a task, those in each mode but the plain one."""
        self.bought: dict[tuple[str, int], Term] = {}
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

    def count(self, name: str, term: Term) -> None:
        """Add to one of the totals of `aims`."""
        if weight := WEIGHTS[self.site.aim].get(name):
            self.earn(weight * term)

    def made(self, line: Line, interval: int) -> list[tuple[Step, Term]]:
        """The batches of each task in each mode."""
        made = []
        for task, batches in self.batches[line.name, interval].items():
            modes = self.in_mode[line.name, interval, task]
            made.append((line.steps[task], batches - total(modes.values()) if modes else batches))
            made += [(line.ways[task, mode], count) for mode, count in modes.items()]
        return made

    def sequenced(self) -> list[Line]:
        return [line for line in self.site.lines if (line.name, self.site.first - 1) in self.set_up]

    def into(self, line: Line, interval: int, task: str) -> Term:
        return total(
            change for (_, after), change in self.changes[line.name, interval].items() if after == task
        )

    def free_hours(self, line: Line, interval: int) -> float:
        """Of downtime that may move, only the hours that it takes wherever it goes."""
        site, calendar = self.site, self.site.calendar
        cores = [
            (m.latest, m.earliest + m.row.hours) for number, m in site.movables if site.lines[number] is line
        ]
        stops = merged([*line.stops, *cores]) if cores else line.stops
        return max(0.0, free_hours(stops, calendar.start(interval), calendar.end(interval)))

    def _add_line(self, line: Line) -> None:
        gap = min(min(step.row.cycle_hours, step.processing) for step in line.ways.values())
        for interval in self.site.intervals:
            most = self.most[line.name, interval] = math.ceil(self.free_hours(line, interval) / gap - 1e-9)
            self.batches[line.name, interval] = {
                t: self.variable(interval, high=most, integer=True) for t in line.steps
            }
            for task in line.steps:
                modes = [step.mode for step in line.modes(task) if step.mode]
                self.in_mode[line.name, interval, task] = {
                    mode: self.variable(interval, high=most, integer=True) for mode in modes
                }
        plain = all(s.processing == s.row.cycle_hours and s.row.min_batches <= 1 for s in line.ways.values())
        if not self._ordered or (plain and not any(any(change) for change in line.changeovers.values())):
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
