"""Small random changes to an agenda: the neighbourhood of the local search."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from random import Random

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Purchase, Run
from cascade_planning.campaigns.params import PARAMS

Lines = list[list[Run]]
Place = tuple[int, int]
"""A line's number, and a position among its runs."""


class Moves:
    """It draws neighbours of an agenda. Each line's runs stay in the order of their intervals."""

    def __init__(self, site: Site, random: Random) -> None:
        self._site, self._random = site, random
        odds = PARAMS.moves
        self._odds = {
            self._resize: odds.resize,
            self._shift: odds.shift,
            self._shift_chain: odds.shift_chain,
            self._reorder: odds.reorder,
            self._rotate: odds.rotate,
            self._change_line: odds.change_line,
            self._toggle_eager: odds.toggle_eager,
            self._change_mode: odds.change_mode if site.case.modes else 0,
        }

    def neighbour(self, agenda: Agenda, trouble: Collection[int] = ()) -> Agenda:
        """The agenda after one move, mostly in or just before one of the intervals of `trouble`."""
        random, site, odds = self._random, self._site, PARAMS.moves
        if site.movable_stops and random.random() < odds.stop_share:
            return self._move_stop(agenda)
        if site.contractors and (not site.lines or random.random() < odds.purchase_share):
            return self._change_purchase(agenda)
        lines = [list(runs) for runs in agenda.lines]
        places = self._places(lines, trouble)
        if not places or random.random() < odds.insert_share:
            self._add_run(lines)
        else:
            (move,) = random.choices(list(self._odds), list(self._odds.values()))
            move(lines, *random.choice(places))
        return agenda._replace(lines=tuple(tuple(run for run in runs if run.batches > 0) for runs in lines))

    def _places(self, lines: Lines, trouble: Collection[int]) -> list[Place]:
        places = [(line, index) for line, runs in enumerate(lines) for index in range(len(runs))]
        if not trouble or self._random.random() >= PARAMS.moves.trouble_share:
            return places
        interval = self._random.choice(sorted(trouble))
        near = (interval, interval - 1) if self._random.random() < 0.4 else (interval,)
        return [(line, index) for line, index in places if lines[line][index].interval in near] or places

    def _move_stop(self, agenda: Agenda) -> Agenda:
        """To an end of its window, against an interval's end, or a whole number of batches from either."""
        site, random = self._site, self._random
        starts = list(agenda.stop_starts or (stop.earliest for stop in site.movable_stops))
        index = random.randrange(len(starts))
        line, row, earliest, latest = site.movable_stops[index]
        edge = site.calendar.end(site.calendar.last_ended_by(random.uniform(earliest, latest + row.hours)))
        anchors = (
            earliest,
            latest,
            starts[index],
            edge,
            edge - row.hours,
            round(random.uniform(earliest, latest)),
        )
        cycle = random.choice(list(site.lines[line].ways.values())).cycle
        start = random.choice(anchors) + cycle * random.choice((0, 0, 0, 1, -1, random.randint(-9, 9)))
        starts[index] = min(max(round(start * 3600) / 3600, earliest), latest)
        return agenda._replace(stop_starts=tuple(starts))

    def _change_purchase(self, agenda: Agenda) -> Agenda:
        """More or less, by what an order or a batch takes."""
        site, random = self._site, self._random
        bought = {(material, interval): quantity for material, interval, quantity in agenda.purchases}
        material, interval = random.choice(list(site.contractors)), random.choice(site.intervals)
        if bought and random.random() < 0.5:
            material, interval = random.choice(list(bought))
        sizes = []
        for step in site.all_steps():
            sizes += [amounts[material] for amounts in (step.inputs, step.outputs) if material in amounts]
        sizes += [demand.due.get(interval, 0.0) for demand in site.orders.get(material, ())]
        before = bought.pop((material, interval), 0.0)
        change = random.choice([*sizes, before]) * random.choice((1, 1, -1))
        quantity = min(before + change, site.may_buy(material, interval))
        if quantity > 0:
            bought[material, interval] = quantity
        return agenda._replace(purchases=tuple(sorted(Purchase(*key, bought[key]) for key in bought)))

    def _add_run(self, lines: Lines) -> None:
        random = self._random
        line = random.randrange(len(lines))
        task, step = random.choice(list(self._site.lines[line].steps.items()))
        batches = max(1, step.row.min_batches) * random.choice((1, 1, 2, 4))
        self._insert(
            lines[line], Run(task, batches, random.choice(self._site.intervals), random.random() < 0.5)
        )

    def _resize(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        change = self._random.choice((1, 1, -1, -self._some_batches(run)))
        lines[line][index] = run._replace(batches=run.batches + change)

    def _shift(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        self._transfer(lines[line], index, self._some_batches(run), lines[line], self._nearby_interval(run))

    def _shift_chain(self, lines: Lines, line: int, index: int) -> None:
        """A run together with those that feed it, or that it feeds, in the same interval."""
        run = lines[line][index]
        step, interval = self._site.lines[line].steps[run.task], self._nearby_interval(run)
        for other_line, runs in zip(self._site.lines, lines, strict=True):
            for position in reversed(_positions(runs, run.interval)):
                other = runs[position]
                if other is run or _linked(step, other_line.steps[other.task]):
                    self._transfer(runs, position, other.batches, runs, interval)
                    break

    def _reorder(self, lines: Lines, line: int, index: int) -> None:
        runs = lines[line]
        run = runs.pop(index)
        positions = _positions(runs, run.interval)
        runs.insert(self._random.randint(positions.start, positions.stop), run)

    def _rotate(self, lines: Lines, line: int, index: int) -> None:
        """Nearby runs rotate, or the outer two swap. Each takes the interval of its new place."""
        old = lines[line][index : index + self._random.randint(2, 8)]
        turn = self._random.randrange(len(old))
        swaps = turn == 0 and len(old) > 1
        new = [old[-1], *old[1:-1], old[0]] if swaps else old[turn:] + old[:turn]
        placed = [
            run._replace(interval=place.interval, at=place.at) for run, place in zip(new, old, strict=True)
        ]
        lines[line][index : index + len(old)] = placed

    def _change_line(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        able = [number for number, other in enumerate(self._site.lines) if (run.task, run.mode) in other.ways]
        batches = self._some_batches(run)
        self._transfer(lines[line], index, batches, lines[self._random.choice(able)], run.interval)

    def _toggle_eager(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        lines[line][index] = run._replace(eager=not run.eager, at=None)

    def _change_mode(self, lines: Lines, line: int, index: int) -> None:
        run = lines[line][index]
        mode = self._random.choice(self._site.lines[line].modes[run.task]).mode
        batches = self._some_batches(run)
        kept, changed = run._replace(batches=run.batches - batches), run._replace(batches=batches, mode=mode)
        lines[line][index : index + 1] = kept, changed

    def _some_batches(self, run: Run) -> int:
        return self._random.choice((1, run.batches, self._random.randint(1, run.batches)))

    def _nearby_interval(self, run: Run) -> int:
        distance = self._random.choice((-1, 1)) * self._random.choice((1, 1, 1, 2, 3))
        return min(max(run.interval + distance, self._site.first), self._site.last)

    def _transfer(
        self, source: list[Run], index: int, batches: int, target: list[Run], interval: int
    ) -> None:
        run = source[index]
        source[index] = run._replace(batches=run.batches - batches)
        self._insert(target, run._replace(batches=batches, interval=interval, at=None))

    def _insert(self, runs: list[Run], run: Run) -> None:
        """It nearly always joins a run of its own kind in the interval, if there is one."""
        positions = _positions(runs, run.interval)
        alike = [index for index in positions if (runs[index].task, runs[index].mode) == (run.task, run.mode)]
        if alike and self._random.random() < 0.9:
            joined = runs[alike[0]]
            runs[alike[0]] = joined._replace(batches=joined.batches + run.batches)
        else:
            runs.insert(self._random.randint(positions.start, positions.stop), run)


def _positions(runs: list[Run], interval: int) -> range:
    """Those of an interval's runs."""
    return range(bisect_left(runs, interval, key=_interval), bisect_right(runs, interval, key=_interval))


def _interval(run: Run) -> int:
    return run.interval


def _linked(one: Step, other: Step) -> bool:
    """Whether either makes an input of the other."""
    return bool(one.outputs.keys() & other.inputs.keys() or other.outputs.keys() & one.inputs.keys())
