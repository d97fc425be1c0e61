"""Small random changes to the sequences, many of them aimed at what the LP says is in the way."""

from bisect import bisect_left
from random import Random

from cascade_planning.schedule.sequences.shop import Batch, Sequences, Shop, Way
from cascade_planning.schedule.sequences.timing import Timed

NUDGE = 1e-4
LONGEST_CHAIN = 6


class Moves:
    def __init__(self, shop: Shop, random: Random) -> None:
        self._shop, self._random = shop, random
        self._homes: dict[str, list[Way]] = {}
        for way in (way for ways in shop.ways for way in ways):
            self._homes.setdefault(way.task, []).append(way)
        self._makers: dict[str, list[Way]] = {}
        self._users: dict[str, list[Way]] = {}
        for way in (way for ways in shop.ways for way in ways):
            for side, table in ((way.gives, self._makers), (way.takes, self._users)):
                for material, _ in side:
                    table.setdefault(material, []).append(way)
        several, shared = (
            any(len(ways) > 1 for ways in shop.ways),
            any(len(w) > 1 for w in self._homes.values()),
        )
        free = not shop.fixed_sizes
        counts = 1.0 if free or not shop.makespan else 0.05
        self._weights = {
            self._stop_waiting: 2 * free,
            self._supply: 2 * free,
            self._shift: 1 * free,
            self._jump_the_queue: (2 if free else 6) * several,
            self._reorder: 1 * several,
            self._add: 1 * counts,
            self._add_chain: 1.5 * counts,
            self._drop: 1 * counts,
            self._retask: 1.5 * several * counts,
            self._rehome: 1 * shared,
            self._split: 2 * shared * free,
            self._trade: 1 * shared * several,
        }
        self._now: Timed
        self._new: Sequences
        self._places: list[tuple[int, int]]
        self._hour = 0.0

    def changed(self, now: Timed) -> tuple[Sequences, bool]:
        """Also whether the sizes say more about the new order than the hours do."""
        random = self._random
        self._now, self._new = now, [list(sequence) for sequence in now.sequences]
        self._places = [(u, k) for u, sequence in enumerate(now.sequences) for k in range(len(sequence))]
        self._hour = random.uniform(0, now.end)
        move = random.choices(list(self._weights), list(self._weights.values()))[0]
        move()
        if move in (self._stop_waiting, self._supply, self._shift):
            return self._new, False
        # One batch more or less often pays only with another up or down the chain.
        while random.random() < (0.1 if self._shop.fixed_sizes else 0.35):
            self._hour += random.gauss(0, 1.5 * now.end * len(self._new) / (1 + len(self._places)))
            others = [
                m
                for m in (self._add, self._drop, self._retask, self._reorder, self._rehome)
                if self._weights[m]
            ]
            random.choices(others, [self._weights[m] for m in others])[0]()
        return self._new, random.random() < 0.3

    def _near(self, unit: int | None = None) -> tuple[list[Batch], int]:
        """A unit's sequence, and the place in it of this move's hour. The sequence may be empty."""
        sequence = self._new[self._random.randrange(len(self._new)) if unit is None else unit]
        return sequence, min(bisect_left(sequence, self._hour, key=lambda b: b.unloads), len(sequence) - 1)

    def _busy(self) -> tuple[list[Batch], int]:
        units = [u for u, ways in enumerate(self._shop.ways) if len(ways) > 1]
        return self._near(self._random.choice(units))

    def _stop_waiting(self) -> None:
        if not self._now.waits:
            return self._supply()
        fill, draw = self._random.choice(self._now.waits)
        if self._random.random() < 0.5:
            return self._set(draw, self._at(fill) - NUDGE)
        return self._set(fill, self._at(draw) + NUDGE)

    def _supply(self) -> None:
        if not self._now.wants:
            return self._shift()
        fill, draw = self._random.choice(self._now.wants)
        hour = self._random.choice((self._at(fill), self._at(draw)))
        self._set(fill, hour)
        return self._set(draw, hour + self._random.choice((0.0, NUDGE)))

    def _shift(self) -> None:
        sequence, place = self._near()
        if sequence:
            by = self._random.gauss(0, 0.5 * sequence[place].way.hours(sequence[place].size))
            for k in range(place, min(len(sequence), place + self._random.choice((1, 1, 2, 4)))):
                _push(sequence, k, 0, sequence[k].loads + by)
                _push(sequence, k, 1, sequence[k].loads + sequence[k].way.hours(sequence[k].size))

    def _jump_the_queue(self) -> None:
        if not self._now.queues:
            return self._reorder()
        unit, place = self._places[self._random.choice(self._now.queues)]
        return self._turn(self._new[unit], place + 1 - self._random.choice((2, 2, 2, 3, 4)), place + 1)

    def _reorder(self) -> None:
        sequence, place = self._busy()
        self._turn(
            sequence, place - self._random.choice((0, 1, 1)), place + self._random.choice((1, 2, 2, 3))
        )

    def _turn(self, sequence: list[Batch], first: int, last: int) -> None:
        if len(old := sequence[(first := max(0, first)) : last]) > 1:
            new = [old[-1], *old[:-1]] if self._random.random() < 0.5 else [*old[1:], old[0]]
            sequence[first:last] = _spread(new, old[0].loads, old[-1].unloads)

    def _add(self) -> None:
        way = self._random.choice(self._random.choice(self._shop.ways))
        self._insert(way, way.operation.most * self._random.choice((0.5, 1.0)))

    def _add_chain(self) -> None:
        """A batch, with some of those that would feed it and those that it would feed."""
        random = self._random
        way, fill = random.choice(random.choice(self._shop.ways)), random.choice((0.2, 0.5, 1.0))
        todo = [(way, self._hour, 0)]
        for _ in range(LONGEST_CHAIN):
            if not todo:
                break
            way, self._hour, direction = todo.pop(0)
            self._insert(way, size := fill * way.operation.most)
            for step, side, table in ((-1, way.takes, self._makers), (1, way.gives, self._users)):
                for material, _ in side if direction != -step else ():
                    if material in table and random.random() < 0.6:
                        other = random.choice(table[material])
                        apart = (way.hours(size) + other.hours(fill * other.operation.most)) / 2
                        todo.append((other, self._hour + step * apart, step))

    def _drop(self) -> None:
        sequence, place = self._near()
        if sequence:
            self._replace(sequence, place, place + 1, [])

    def _retask(self) -> None:
        sequence, place = self._busy()
        if sequence:
            old = sequence[place]
            way = self._random.choice([w for w in self._shop.ways[old.way.unit] if w is not old.way])
            new = [_fresh(way, way.operation.most)] * self._random.choice((1, 1, 1, 2))
            self._replace(sequence, place, place + self._random.choice((1, 1, 1, 2)), new)

    def _rehome(self) -> None:
        sequence, place = self._near()
        if sequence and (
            ways := [w for w in self._homes[sequence[place].way.task] if w is not sequence[place].way]
        ):
            size = sequence[place].size
            self._replace(sequence, place, place + 1, [])
            self._insert(self._random.choice(ways), size)

    def _split(self) -> None:
        """Two half batches side by side end sooner than one whole."""
        sequence, place = self._near()
        ways = self._homes[sequence[place].way.task] if sequence else []
        if not (others := [way for way in ways if way is not sequence[place].way]):
            return
        old, way = sequence[place], self._random.choice(others)
        sequence[place] = old._replace(unloads=old.loads + old.way.hours(old.size / 2), size=old.size / 2)
        twins = self._new[way.unit]
        twins.insert(
            at := bisect_left(twins, old.loads, key=lambda b: (b.loads + b.unloads) / 2),
            old._replace(way=way, size=old.size / 2),
        )
        _push(twins, at, 0, old.loads)
        _push(twins, at, 1, sequence[place].unloads)

    def _trade(self) -> None:
        """Two units swap the tasks of a batch or a few."""
        (one, i), count = self._busy(), self._random.choice((1, 1, 2, 3))
        if not one or not (ways := [w for w in self._homes[one[i].way.task] if w is not one[i].way]):
            return
        other, k = self._near(unit := self._random.choice(ways).unit)
        sides = (one, i, one[i].way.unit, other[k : k + count]), (other, k, unit, one[i : i + count])
        for sequence, place, home, theirs in sides if other else ():
            new = [_fresh(w, b.size) for b in theirs for w in self._homes[b.way.task] if w.unit == home]
            self._replace(sequence, place, place + count, new)

    def _insert(self, way: Way, size: float) -> None:
        sequence, place = self._near(way.unit)
        batch = _fresh(way, size)
        if not sequence:
            sequence += _spread([batch], self._hour, self._hour + batch.unloads)
        elif self._hour > sequence[-1].unloads or self._hour < sequence[0].loads:
            at = len(sequence) if self._hour > sequence[-1].unloads else 0
            self._replace(sequence, at, at, [batch])
        else:
            self._replace(sequence, at := place + self._random.randrange(2), at, [batch])

    def _replace(self, sequence: list[Batch], first: int, last: int, new: list[Batch]) -> None:
        """Some neighbours are squeezed or stretched to make it fit."""
        reach = (0, 1, 1, 2, 3, 6)
        left, right = (
            max(0, first - self._random.choice(reach)),
            min(len(sequence), last + self._random.choice(reach)),
        )
        batches = [*sequence[left:first], *new, *sequence[last:right]]
        opens = sequence[left - 1].unloads if left else 0.0
        closes = sequence[right].loads if right < len(sequence) else self._now.end
        if right > left:
            spare = max(
                0.0,
                sum(b.way.hours(b.size) for b in batches)
                - sequence[right - 1].unloads
                + sequence[left].loads,
            )
            spare *= self._random.random()
            opens, closes = (
                max(opens, sequence[left].loads - spare),
                min(closes, sequence[right - 1].unloads + spare),
            )
        elif batches:
            hours = sum(batch.unloads for batch in batches)
            opens, closes = (
                (opens, min(closes, opens + hours)) if left else (max(opens, closes - hours), closes)
            )
        sequence[left:right] = _spread(batches, opens, closes)

    def _at(self, column: int) -> float:
        unit, place = self._places[column // 3]
        batch = self._now.sequences[unit][place]
        return batch.unloads if column % 3 else batch.loads

    def _set(self, column: int, hour: float) -> None:
        unit, place = self._places[column // 3]
        _push(self._new[unit], place, column % 3, hour)


def _fresh(way: Way, size: float) -> Batch:
    size = min(max(size, way.operation.least), way.operation.most)
    return Batch(way, 0.0, way.hours(size), size)


def _spread(batches: list[Batch], opens: float, closes: float) -> list[Batch]:
    hours = [batch.way.hours(batch.size) + NUDGE for batch in batches]
    scale, spread = max(closes - opens, NUDGE) / (sum(hours) or 1), []
    for batch, length in zip(batches, hours, strict=True):
        spread.append(Batch(batch.way, opens, opens := opens + scale * length, batch.size))
    return spread


def _push(sequence: list[Batch], place: int, side: int, hour: float) -> None:
    """Move a batch's loading (0) or unloading (1), and whatever on its unit is then out of order."""
    hours = [moment for batch in sequence for moment in (batch.loads, batch.unloads)]
    hours[event := 2 * place + side] = hour
    for k in range(event + 1, len(hours)):
        hours[k] = max(hours[k], hours[k - 1] + NUDGE * (k % 2))
    for k in range(event - 1, -1, -1):
        hours[k] = min(hours[k], hours[k + 1] - NUDGE * (1 - k % 2))
    sequence[:] = [Batch(b.way, hours[2 * k], hours[2 * k + 1], b.size) for k, b in enumerate(sequence)]
