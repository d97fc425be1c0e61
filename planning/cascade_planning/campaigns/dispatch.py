"""Put runs on the clock, batch by batch, so that every rule holds at every instant.

Each line starts its next batch as soon as its set-up, downtime, inputs and resources allow. A run that is
starved of inputs lets a later one go first. What has not ended by the horizon is left out.
"""

import heapq
import math
from dataclasses import dataclass, field

from cascade_planning.calendar import INSTANT
from cascade_planning.campaigns.ledger import DUST, Ledger
from cascade_planning.campaigns.runs import Agenda, Run, frozen_runs
from cascade_planning.campaigns.site import Line, Site, Step

SECOND = 1 / 3600
"""Frozen starts come as dates, which are rounded to this."""
JUST_INSIDE = 0.25
"""Hours after an interval's start at which an eager batch may end."""
ARRIVE, DELIVER, START, CLOSE = range(4)
"""The order of what happens at one instant."""


@dataclass
class Stretch:
    """Batches that each start a cycle after the last."""

    task: str
    start: float
    end: float
    batches: int = 1


@dataclass
class Track:
    line: Line
    queue: list[Run]
    task: str
    stretches: list[Stretch] = field(default_factory=list)
    length: int = 0
    """Of the campaign under way."""
    next_start: float = 0.0
    origin: Run | None = None
    """The run that opened the campaign under way."""
    alarm: float = 0.0
    starved: bool = False
    ended: float | None = None
    """When the latest batch ends."""
    credit: int = 0
    """Batches of the campaign under way that were started before the present."""

    def owes(self) -> bool:
        return self.length > 0 and self.length + self.credit < self.line.steps[self.task].row.min_batches


def dispatch(site: Site, agenda: Agenda) -> "Timetable":
    """A campaign that starves before its minimum is taken out, and the rest timed again."""
    frozen = frozen_runs(site)
    while True:
        timetable = Timetable(site, agenda, frozen)
        stuck = [track.origin if timetable.cut_short(track) else None for track in timetable.tracks]
        if not any(stuck):
            return timetable
        agenda, frozen = (tuple(map(_without, runs, stuck)) for runs in (agenda, frozen))


def _without(runs: tuple[Run, ...], run: Run | None) -> tuple[Run, ...]:
    return tuple(
        r for r in runs if run is None or (r.task, r.interval, r.at) != (run.task, run.interval, run.at)
    )


class Timetable:
    def __init__(self, site: Site, agenda: Agenda, frozen: Agenda) -> None:
        self.site = site
        self.agenda = agenda
        self.ledger = Ledger(site)
        self.tracks = [
            Track(line, [*first, *runs], line.last_task, credit=line.last_batches)
            for line, first, runs in zip(site.lines, frozen, agenda, strict=True)
        ]
        self._clock = 0.0
        self._spare = dict(site.resources)
        self._coming: dict[str, list[float]] = {material: [] for material in site.stores}
        self._supplies: list[tuple[dict[str, float], dict[str, float]]] = []
        self._events = [(0.0, START, number) for number in range(len(self.tracks))]
        self._events += [(site.calendar.end(t), kind, t) for t in site.intervals for kind in (DELIVER, CLOSE)]
        heapq.heapify(self._events)
        for hour, material, quantity in site.arrivals:
            self._expect(hour, {material: quantity}, {})
        for track in self.tracks:
            self._resume(track)
        self._run()

    def cut_short(self, track: Track) -> bool:
        """Whether the line's last campaign is under its minimum though another batch would have fitted."""
        if not track.owes():
            return False
        step, self._clock = track.line.steps[track.task], 0.0
        return self._fit(track, step, 0.0) + step.processing <= self.site.horizon + INSTANT

    def _resume(self, track: Track) -> None:
        """Batches that began before the present still hold the line and their resources."""
        if (start := track.line.last_start) is None:
            return
        step = track.line.steps[track.task]
        track.next_start, track.ended = round(start + step.row.cycle_hours, 8), start + step.processing
        for earlier in range(max(1, track.line.last_batches)):
            if (end := track.ended - earlier * step.row.cycle_hours) <= self.site.calendar.now:
                break
            for resource, amount in step.holds.items():
                self._spare[resource] -= amount
            self._expect(end, {}, step.holds)

    def _run(self) -> None:
        events, tracks = self._events, self.tracks
        while events:
            now, kind, index = heapq.heappop(events)
            self._clock = now if kind == START else self._clock
            if kind == START:
                if tracks[index].alarm == now:
                    self._advance(index, now)
            elif kind == ARRIVE:
                self._arrive(index, now)
            elif kind == DELIVER:
                self.ledger.deliver(index)
            else:
                self.ledger.close(index)

    def _expect(self, hour: float, goods: dict[str, float], freed: dict[str, float]) -> None:
        heapq.heappush(self._events, (round(hour, 8), ARRIVE, len(self._supplies)))
        self._supplies.append((goods, freed))
        for material in goods:
            heapq.heappush(self._coming[material], hour)

    def _arrive(self, index: int, now: float) -> None:
        goods, freed = self._supplies[index]
        for material, quantity in goods.items():
            self.ledger.stock[material] += quantity
            heapq.heappop(self._coming[material])
        for resource, amount in freed.items():
            self._spare[resource] += amount
        for number, track in enumerate(self.tracks):
            if track.starved:
                self._wake(number, now)

    def _wake(self, number: int, hour: float) -> None:
        track = self.tracks[number]
        track.starved, track.alarm = False, round(hour, 8)
        heapq.heappush(self._events, (track.alarm, START, number))

    def _advance(self, number: int, now: float) -> None:
        track = self.tracks[number]
        queue = track.queue
        if track.owes() and (not queue or queue[0].task != track.task):
            self._finish_the_campaign(track)
        while queue:
            run = queue[0]
            step = track.line.steps[run.task]
            start = self._fit(track, step, max(now, self._release(run, step)))
            if start + step.processing > self.site.horizon + INSTANT:
                if track.owes():
                    return None
                del queue[0]
            elif start > now + INSTANT:
                return self._wake(number, start)
            elif (lacking := self._lacking(track, run)) is None:
                self._start(track, run, start)
                return self._wake(number, max(now, min(track.next_start, track.stretches[-1].end)))
            elif track.owes() or not self._let_another_go(track, lacking, now):
                # Look again when anything arrives, or when the next interval's runs are released.
                self._wake(number, self.site.calendar.end(self.site.calendar.last_ended_by(now) + 1))
                track.starved = True
                return None
        return None

    def _finish_the_campaign(self, track: Track) -> None:
        """The extra batch comes out of the task's next run, if there is one."""
        assert track.origin is not None
        later = next((index for index, run in enumerate(track.queue) if run.task == track.task), None)
        if later is not None:
            self._take_one(track.queue, later)
        track.queue.insert(0, track.origin._replace(batches=1))

    def _release(self, run: Run, step: Step) -> float:
        if run.at is not None:
            return run.at
        opens = self.site.calendar.start(run.interval)
        return max(self.site.thaws, opens - step.processing + JUST_INSIDE if run.eager else opens)

    def _fit(self, track: Track, step: Step, start: float) -> float:
        """The first time from `start` at which the line itself could begin a batch."""
        line, row = track.line, step.row
        rested = track.ended or 0.0
        same = row.task == track.task and track.ended is not None
        if same:
            follows = start <= track.next_start + SECOND and track.next_start >= self._clock - INSTANT
            start, rested = track.next_start if follows else start, max(rested, track.next_start)
        else:
            hours = line.changeover(track.task, row.task)[0]
            rested = _clear(line, rested, hours) + hours if hours else rested
            start = max(start, rested)
        while True:
            moved = _clear(line, start, step.processing)
            if row.max_batches is not None and moved < self.site.horizon:
                interval = self.site.calendar.first_ending_from(moved + step.processing)
                if self.ledger.finished.get((line.name, row.task, interval), 0) >= row.max_batches:
                    moved = max(moved, self.site.calendar.end(interval) - step.processing) + JUST_INSIDE
            if moved == start and (start >= rested or start == track.next_start):
                return start
            start = max(moved, rested)

    def _lacking(self, track: Track, run: Run) -> str | None:
        """The material that stops the run's next batch; blank for a resource; None if it can start."""
        step, stock = track.line.steps[run.task], self.ledger.stock
        opening = not run.eager and (run.task != track.task or not track.length)
        batches = max(1, step.row.min_batches) if opening else 1
        for material, quantity in step.takes.items():
            if stock[material] + DUST < quantity * (1 if material in step.gives else batches):
                return material
        return "" if any(self._spare[name] + DUST < held for name, held in step.holds.items()) else None

    def _let_another_go(self, track: Track, lacking: str, now: float) -> bool:
        queue, steps = track.queue, track.line.steps
        coming = self._coming[lacking][0] if lacking and self._coming[lacking] else math.inf
        for index, run in enumerate(queue[1:] if lacking else (), start=1):
            step = steps[run.task]
            if self._release(run, step) > now + INSTANT:
                return False
            there, back = (
                track.line.changeover(track.task, run.task),
                track.line.changeover(run.task, queue[0].task),
            )
            if coming > now + there[0] + step.processing + back[0] and self._lacking(track, run) is None:
                queue.insert(0, queue.pop(index))
                return True
        return False

    def _start(self, track: Track, run: Run, start: float) -> None:
        step, ledger, line = track.line.steps[run.task], self.ledger, track.line
        end = start + step.processing
        if run.task != track.task or not track.length:
            ledger.money -= line.changeover(track.task, run.task)[1]
            track.credit *= run.task == track.task
            track.task, track.length, track.origin = run.task, 0, run
        last = track.stretches[-1] if track.length else None
        if last and start == track.next_start and _clear(line, last.start, end - last.start) == last.start:
            last.end, last.batches = end, last.batches + 1
        else:
            track.stretches.append(last := Stretch(run.task, start, end))
        track.length, track.ended = track.length + 1, end
        track.next_start = last.start + last.batches * step.row.cycle_hours
        self._take_one(track.queue, 0)
        for material, quantity in step.takes.items():
            ledger.stock[material] -= quantity
        for resource, amount in step.holds.items():
            self._spare[resource] -= amount
        self._expect(end, step.gives, step.holds)
        ledger.money -= step.row.batch_cost
        key = line.name, run.task, self.site.calendar.first_ending_from(end)
        ledger.finished[key] = ledger.finished.get(key, 0) + 1

    @staticmethod
    def _take_one(queue: list[Run], index: int) -> None:
        task, batches, interval, eager, at = queue[index]
        if batches > 1:
            queue[index] = Run(task, batches - 1, interval, eager, at)
        else:
            del queue[index]


def _clear(line: Line, start: float, hours: float) -> float:
    """The first time from `start` at which `hours` pass with no downtime."""
    for begins, ends in line.stops:
        if begins >= start + hours - INSTANT:
            break
        if ends > start + INSTANT:
            start = ends
    return start
