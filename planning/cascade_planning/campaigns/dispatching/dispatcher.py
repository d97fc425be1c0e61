"""Put runs on the clock, batch by batch, so that every rule holds at every instant.

Each line starts its next batch as soon as its set-up, downtime, inputs and resources allow. A run that is
starved of inputs lets a later one go first. What has not ended by the horizon is left out.
"""

import heapq
import math
from collections import defaultdict

from cascade_planning.campaigns.data.line import Step, clear
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Lines, Run, frozen_runs
from cascade_planning.campaigns.dispatching.ledger import Ledger
from cascade_planning.campaigns.dispatching.resources import Crews
from cascade_planning.campaigns.dispatching.track import JUST_INSIDE, SECOND, Stretch, Track
from cascade_planning.domain.time_grid import INSTANT, merged

ARRIVE, DELIVER, START, CLOSE = range(4)
"""The order of what happens at one instant."""
Goods = list[tuple[str, float, float, float]]
"""Material, quantity, release and expiry."""


def dispatch(site: Site, agenda: Agenda) -> "Timetable":
    """A campaign that starves before its minimum is taken out, and the rest timed again."""
    frozen = frozen_runs(site)
    while True:
        timetable = Timetable(site, agenda, frozen)
        stuck = [
            track.stuck or (track.origin if timetable.cut_short(track) else None)
            for track in timetable.tracks
        ]
        lines, rest = (tuple(map(_without, runs, stuck)) for runs in (agenda.lines, frozen))
        if (lines, rest) == (agenda.lines, frozen):
            timetable.ledger.broken += sum(run is not None for run in stuck)
            return timetable
        agenda, frozen = agenda._replace(lines=lines), rest


def _without(runs: tuple[Run, ...], run: Run | None) -> tuple[Run, ...]:
    if run is None:
        return runs
    return tuple(r for r in runs if (r.task, r.interval, r.at) != (run.task, run.interval, run.at))


class Timetable:
    def __init__(self, site: Site, agenda: Agenda, frozen: Lines) -> None:
        self.site, self.agenda = site, agenda
        self.ledger, self._crews = Ledger(site), Crews(site)
        self.tracks = [
            Track(
                line,
                [*first, *runs],
                line.stops,
                [*line.pins],
                line.last_task,
                line.last_mode,
                line.last_batches,
            )
            for line, first, runs in zip(site.lines, frozen, agenda.lines, strict=True)
        ]
        self.placed = agenda.placed or tuple(movable.earliest for _, movable in site.movables)
        self.lost: defaultdict[tuple[str, int, str, str], float] = defaultdict(float)
        """Hours by line, interval, cause and item."""
        self.bought: list[tuple[str, int, float]] = []
        self._coming: dict[str, list[float]] = {material: [] for material in site.stores}
        self._goods: list[Goods] = []
        self._events = [(0.0, START, number) for number in range(len(self.tracks))]
        self._events += [(site.calendar.end(t), kind, t) for t in site.intervals for kind in (DELIVER, CLOSE)]
        heapq.heapify(self._events)
        self._prepare()
        self._run()

    def cut_short(self, track: Track) -> bool:
        """Whether the line's last campaign is under its minimum though another batch would have fitted."""
        if track.owed() <= 0:
            return False
        step = track.line.ways[track.task, track.mode]
        return track.fit(self.ledger, step, 0.0, 0.0) + step.processing <= self.site.horizon + INSTANT

    def _prepare(self) -> None:
        site = self.site
        for (number, movable), start in zip(site.movables, self.placed, strict=True):
            self.tracks[number].stops = merged(
                [*self.tracks[number].stops, (start, start + movable.row.hours)]
            )
        for supply in site.supplies:
            self._expect(supply.hour, [supply[1:]])
        for hour in {hour for limits in site.resources.values() for hour, _ in limits if hour > 0}:
            self._expect(hour, [])
        for material, interval, wanted in sorted(self.agenda.bought):
            row, hour = site.contractors[material], site.opens(interval)
            spent = sum(quantity for name, _, quantity in self.bought if name == material)
            left = math.inf if row.total is None else row.total - spent
            if (quantity := min(wanted, left, site.may_buy(material, interval))) > 1e-9:
                self.bought.append((material, interval, quantity))
                self.ledger.costs += row.cost * quantity
                self._expect(hour, [(material, quantity, hour, hour + site.life(material))])
        for track in self.tracks:
            self._resume(track)
        for step, start in (pair for line in site.lines for pair in line.pinned()):
            self.ledger.broken += self._crews.lacking(step, start) is not None
            self._crews.take(step, start, 0.0)

    def _resume(self, track: Track) -> None:
        """Batches that began before the present still hold the line and their resources."""
        if (start := track.line.last_start) is None:
            return
        step = track.line.ways[track.task, track.mode]
        track.next_start, track.ended = round(start + step.row.cycle_hours, 8), start + step.processing
        for earlier in range(max(1, track.line.last_batches)):
            if (began := start - earlier * step.row.cycle_hours) + step.processing <= self.site.calendar.now:
                break
            self._crews.take(step, began, 0.0, burns=False)
            self._expect(began + step.processing, [])

    def _run(self) -> None:
        events, tracks = self._events, self.tracks
        while events:
            now, kind, index = heapq.heappop(events)
            if kind == START:
                if tracks[index].alarm == now:
                    self._advance(index, now)
            elif kind == ARRIVE:
                self._arrive(index, now)
            elif kind == DELIVER:
                self.ledger.deliver(index)
            else:
                self.ledger.close(index)

    def _expect(self, hour: float, goods: Goods) -> None:
        """Goods of none at all serve to wake the lines that wait."""
        heapq.heappush(self._events, (round(hour, 8), ARRIVE, len(self._goods)))
        self._goods.append(goods)
        for material, quantity, released, _ in goods:
            heapq.heappush(self._coming[material], hour)
            if released > hour and quantity:
                self._expect(released, [(material, 0.0, released, 0.0)])

    def _arrive(self, index: int, now: float) -> None:
        goods = self._goods[index]
        for material, quantity, released, expires in goods:
            heapq.heappop(self._coming[material])
            if quantity:
                self.ledger.shelves.add(material, quantity, released, expires)
        for number, track in enumerate(self.tracks):
            if (
                track.starved
                and track.alarm != now
                and (track.starved[1] == "resource" or self._needs(track, goods))
            ):
                self._wake(number, now)

    def _needs(self, track: Track, goods: Goods) -> bool:
        return any(
            material in step.inputs for material, _, _, _ in goods for step in track.line.steps.values()
        )

    def _wake(self, number: int, hour: float) -> None:
        self.tracks[number].alarm = round(hour, 8)
        heapq.heappush(self._events, (round(hour, 8), START, number))

    def _advance(self, number: int, now: float) -> None:
        track, calendar = self.tracks[number], self.site.calendar
        queue = track.queue
        if track.starved:
            since, cause, item = track.starved
            self.lost[track.line.name, calendar.last_ended_by(since) + 1, cause, item] += now - since
            track.starved = None
        if (owes := track.owed() > 0) and (not queue or queue[0].task != track.task):
            self._finish_the_campaign(track, now)
        while queue:
            run = queue[0]
            step = track.line.ways[run.task, run.mode]
            start = track.fit(self.ledger, step, max(now, self._release(track, run, step)), now)
            if track.pins and not track.leaves_time_for_the_pin(step, start):
                break
            if start + step.processing > self.site.horizon + INSTANT:
                if owes:
                    break
                del queue[0]
            elif start > now + INSTANT:
                return self._wake(number, start)
            elif (lacking := self._lacking(track, run, now)) is None:
                track.take_one(0)
                self._crews.take(step, start, now)
                return self._start(number, run, start)
            elif owes or not self._let_another_go(track, lacking, now):
                # Look again when anything arrives, or when the next interval's runs are released.
                track.starved = now, *lacking
                again = calendar.end(calendar.last_ended_by(now) + 1)
                return self._wake(number, min([again, *(pin.start for pin in track.pins[:1])]))
        return self._keep_the_pin(number, now) if track.pins else None

    def _keep_the_pin(self, number: int, now: float) -> None:
        track = self.tracks[number]
        pin = track.pins[0]
        if pin.start > now + INSTANT:
            return self._wake(number, pin.start)
        step = track.line.ways[pin.task, pin.mode]
        run = Run(pin.task, 1, self.site.calendar.last_ended_by(now) + 1, True, pin.start, pin.mode)
        rest = pin._replace(start=pin.start + step.row.cycle_hours, batches=pin.batches - 1)
        track.pins[:1] = [rest] if rest.batches else []
        stocked = all(self.ledger.shelves.has(m, quantity, now) for m, quantity in step.inputs.items())
        if not stocked or abs((start := track.fit(self.ledger, step, pin.start, now)) - pin.start) > SECOND:
            self.ledger.broken += 1
            return self._wake(number, now)
        if track.owed() > 0 and track.task != pin.task:
            track.stuck = track.stuck or track.origin
        return self._start(number, run, start)

    def _finish_the_campaign(self, track: Track, now: float) -> None:
        """The extra batch comes out of the task's next run, if there is one."""
        assert track.origin is not None
        later = next((index for index, run in enumerate(track.queue) if run.task == track.task), None)
        if later is not None:
            track.take_one(later)
        track.queue.insert(0, track.origin._replace(batches=1, mode=track.mode))
        key = track.line.name, self.site.calendar.last_ended_by(now) + 1, "minimum_campaign", track.task
        self.lost[key] += track.line.ways[track.task, track.mode].row.cycle_hours

    def _release(self, track: Track, run: Run, step: Step) -> float:
        if run.at is not None:
            return run.at
        opens = self.site.calendar.start(run.interval)
        opens = opens - step.processing + JUST_INSIDE if run.eager else opens
        return max(self.site.thaws, self.site.calendar.now + track.line.delay, opens)

    def _lacking(self, track: Track, run: Run, now: float) -> tuple[str, str] | None:
        """The input or the resource that stops the run's next batch."""
        step = track.line.ways[run.task, run.mode]
        opening = not run.eager and (run.task != track.task or not track.length)
        batches = max(1, step.row.min_batches) if opening else 1
        for material, quantity in step.inputs.items():
            if not self.ledger.shelves.has(
                material, quantity * (1 if material in step.outputs else batches), now
            ):
                return "input", material
        resource = self._crews.lacking(step, now) if step.renewable_use or step.consumable_use else None
        return None if resource is None else ("resource", resource)

    def _let_another_go(self, track: Track, lacking: tuple[str, str], now: float) -> bool:
        queue, line = track.queue, track.line
        if lacking[0] == "resource":
            spent = line.ways[queue[0].task, queue[0].mode].consumable_use.get(lacking[1])
            return bool(spent and queue.pop(0))
        coming = self._coming[lacking[1]][0] if self._coming[lacking[1]] else math.inf
        for index in range(1, len(queue)):
            run = queue[index]
            step = line.ways[run.task, run.mode]
            if self._release(track, run, step) > now + INSTANT:
                return False
            away = line.changeover(track.task, run.task)[0] + line.changeover(run.task, queue[0].task)[0]
            if coming > now + away + step.processing and self._lacking(track, run, now) is None:
                queue.insert(0, queue.pop(index))
                return True
        return False

    def _start(self, number: int, run: Run, start: float) -> None:
        track, ledger, site = self.tracks[number], self.ledger, self.site
        step, line = track.line.ways[run.task, run.mode], track.line
        end = start + step.processing
        interval = site.calendar.first_ending_from(end)
        if run.task != track.task or not track.length:
            hours, cost = line.changeover(track.task, run.task)
            ledger.costs += cost
            self.lost[line.name, interval, "changeovers", ""] += hours + max(
                0, step.processing - step.row.cycle_hours
            )
            track.credit *= run.task == track.task
            track.task, track.length, track.origin = run.task, 0, run
        last = (
            track.stretches[-1]
            if track.length and run.mode == track.mode and start == track.next_start
            else None
        )
        if last and clear(track.stops, last.start, end - last.start) == last.start:
            last.end, last.batches = end, last.batches + 1
        else:
            track.stretches.append(last := Stretch(step, start, end))
        track.length, track.ended, track.mode = track.length + 1, end, run.mode
        track.next_start = last.start + last.batches * step.row.cycle_hours
        for material, quantity in step.inputs.items():
            ledger.shelves.take(material, quantity, start, start)
        materials = site.materials
        self._expect(
            end,
            [(m, q, end + 24 * materials[m].qc_days, end + site.life(m)) for m, q in step.outputs.items()],
        )
        ledger.costs += step.cost
        ledger.busy, ledger.finish = ledger.busy + step.row.cycle_hours, max(ledger.finish, end)
        key = line.name, run.task, interval
        ledger.finished[key] = ledger.finished.get(key, 0) + 1
        self._wake(number, max(start, min(track.next_start, end)))
