"""Small random changes to an agenda, for the search to try."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from random import Random

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run

Lines = list[list[Run]]


class Moves:
    def __init__(self, site: Site, random: Random) -> None:
        self._site = site
        self._random = random

    def changed(self, agenda: Agenda, trouble: Collection[int] = ()) -> Agenda:
        """Mostly in and just before one of the intervals of `trouble`."""
        lines, random, site = [list(runs) for runs in agenda.lines], self._random, self._site
        if site.movables and random.random() < 0.1:
            return self._move_downtime(agenda)
        if site.contractors and (not lines or random.random() < 0.15):
            return self._buy(agenda)
        places = [(line, index) for line, runs in enumerate(lines) for index in range(len(runs))]
        if trouble and random.random() < 0.85:
            near = (interval := random.choice(sorted(trouble))), interval - (random.random() < 0.4)
            places = [
                (line, index) for line, index in places if lines[line][index].interval in near
            ] or places
        if not places or random.random() < 0.08:
            self._add(lines)
        else:
            line, index = random.choice(places)
            moves = (
                self._resize,
                self._shift,
                self._shift_chain,
                self._reorder,
                self._trade,
                self._rehome,
                self._hurry,
                self._change_mode,
            )
            random.choices(moves, (3, 4, 2, 3, 2, 1, 2, 2 * bool(site.case.modes)))[0](lines, line, index)
        return agenda._replace(lines=tuple(tuple(run for run in runs if run.batches > 0) for runs in lines))

    def _move_downtime(self, agenda: Agenda) -> Agenda:
        """To an end of its window, against an interval's end, or a whole number of batches from either."""
        site, random = self._site, self._random
        placed = list(agenda.placed or (movable.earliest for _, movable in site.movables))
        number, (row, earliest, latest) = site.movables[index := random.randrange(len(placed))]
        edge = site.calendar.end(site.calendar.last_ended_by(random.uniform(earliest, latest + row.hours)))
        anchors = (
            earliest,
            latest,
            placed[index],
            edge,
            edge - row.hours,
            round(random.uniform(earliest, latest)),
        )
        cycle = random.choice(list(site.lines[number].ways.values())).row.cycle_hours
        start = random.choice(anchors) + cycle * random.choice((0, 0, 0, 1, -1, random.randint(-9, 9)))
        placed[index] = min(max(round(start * 3600) / 3600, earliest), latest)
        return agenda._replace(placed=tuple(placed))

    def _buy(self, agenda: Agenda) -> Agenda:
        """More or less, by what an order or a batch takes."""
        site, random = self._site, self._random
        bought = {(material, interval): quantity for material, interval, quantity in agenda.bought}
        key = random.choice(list(site.contractors)), random.choice(site.intervals)
        material, interval = random.choice(list(bought)) if bought and random.random() < 0.5 else key
        steps = (step for line in site.lines for step in line.ways.values())
        sizes = [side[material] for step in steps for side in (step.inputs, step.outputs) if material in side]
        sizes += [orders.due.get(interval, 0.0) for orders in site.orders.get(material, ())]
        had = bought.pop((material, interval), 0.0)
        change = random.choice([*sizes, had]) * random.choice((1, 1, -1))
        if (quantity := min(had + change, site.may_buy(material, interval))) > 0:
            bought[material, interval] = quantity
        return agenda._replace(bought=tuple(sorted((*key, quantity) for key, quantity in bought.items())))

    def _some(self, run: Run) -> int:
        return self._random.choice((1, run.batches, self._random.randint(1, run.batches)))

    def _nearby(self, run: Run) -> int:
        step = self._random.choice((-1, 1)) * self._random.choice((1, 1, 1, 2, 3))
        return min(max(run.interval + step, self._site.first), self._site.count)

    def _add(self, lines: Lines) -> None:
        line = self._random.randrange(len(lines))
        task, step = self._random.choice(list(self._site.lines[line].steps.items()))
        batches = max(1, step.row.min_batches) * self._random.choice((1, 1, 2, 4))
        self._put(
            lines[line],
            Run(task, batches, self._random.choice(self._site.intervals), self._random.random() < 0.5),
        )

    def _resize(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        lines[line][index] = run._replace(
            batches=run.batches + self._random.choice((1, 1, -1, -self._some(run)))
        )

    def _shift(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        self._move(lines[line], index, self._some(run), lines[line], self._nearby(run))

    def _shift_chain(self, lines: Lines, line: int, index: int) -> None:
        """A run together with those that feed it, or that it feeds, in the same interval."""
        run = lines[line][index]
        step, interval = self._site.lines[line].steps[run.task], self._nearby(run)
        for number, runs in enumerate(lines):
            for position, other in reversed(list(enumerate(runs))):
                theirs = self._site.lines[number].steps[other.task]
                linked = (
                    theirs.outputs.keys() & step.inputs.keys() or theirs.inputs.keys() & step.outputs.keys()
                )
                if other.interval == run.interval and (linked or other is run):
                    self._move(runs, position, other.batches, runs, interval)
                    break

    def _reorder(self, lines: Lines, line: int, index: int) -> None:
        runs = lines[line]
        run = runs.pop(index)
        first = bisect_left(runs, run.interval, key=_interval)
        runs.insert(self._random.randint(first, bisect_right(runs, run.interval, key=_interval)), run)

    def _trade(self, lines: Lines, line: int, index: int) -> None:
        """Nearby runs swap or rotate, each taking the interval of the place that it lands in."""
        old = lines[line][index : index + self._random.randint(2, 8)]
        turn = self._random.randrange(len(old))
        new = old[turn:] + old[:turn] if turn or len(old) < 2 else [old[-1], *old[1:-1], old[0]]
        placed = (run._replace(interval=place.interval) for run, place in zip(new, old, strict=True))
        lines[line][index : index + len(old)] = placed

    def _rehome(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        able = [number for number, other in enumerate(self._site.lines) if (run.task, run.mode) in other.ways]
        self._move(lines[line], index, self._some(run), lines[self._random.choice(able)], run.interval)

    def _hurry(self, lines: Lines, line: int, index: int) -> None:
        lines[line][index] = lines[line][index]._replace(eager=not lines[line][index].eager)

    def _change_mode(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        mode, some = self._random.choice(self._site.lines[line].modes(run.task)).mode, self._some(run)
        lines[line][index : index + 1] = (
            run._replace(batches=run.batches - some),
            run._replace(batches=some, mode=mode),
        )

    def _move(self, source: list[Run], index: int, batches: int, target: list[Run], interval: int) -> None:
        run = source[index]
        source[index] = run._replace(batches=run.batches - batches)
        self._put(target, run._replace(batches=batches, interval=interval))

    def _put(self, runs: list[Run], run: Run) -> None:
        first, last = (
            bisect_left(runs, run.interval, key=_interval),
            bisect_right(runs, run.interval, key=_interval),
        )
        same = [
            index
            for index in range(first, last)
            if (runs[index].task, runs[index].mode) == (run.task, run.mode)
        ]
        if same and self._random.random() < 0.9:
            runs[same[0]] = runs[same[0]]._replace(batches=runs[same[0]].batches + run.batches)
        else:
            runs.insert(self._random.randint(first, last), run)


def _interval(run: Run) -> int:
    return run.interval
