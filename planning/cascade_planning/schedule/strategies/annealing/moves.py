"""Small random changes to the sequences, many of them aimed at what the LP says is in the way."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from random import Random

from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.strategies.annealing.sequences import (
    LOADING,
    NUDGE,
    UNLOADING,
    new_batch,
    place_of,
    push,
    rotate,
    splice,
    spread,
)
from cascade_planning.schedule.strategies.annealing.shop import Assignment, Ratios, Sequence, Shop
from cascade_planning.schedule.strategies.annealing.timing import Timing

UPSTREAM, DOWNSTREAM = -1, 1


class Moves:
    """Draws the neighbours of a timing."""

    def __init__(self, shop: Shop, random: Random) -> None:
        self.shop, self.random = shop, random
        self.by_task: defaultdict[str, list[Assignment]] = defaultdict(list)
        self.producers: defaultdict[str, list[Assignment]] = defaultdict(list)
        self.consumers: defaultdict[str, list[Assignment]] = defaultdict(list)
        for own in shop.assignments:
            for assignment in own:
                self._index(assignment)
        self.multipurpose_units = [unit for unit, own in enumerate(shop.assignments) if len(own) > 1]
        weights = self._weights()
        self._moves, self._move_weights = list(weights), list(weights.values())
        self._follow_ups = [move for move in FOLLOW_UPS if weights[move]]
        self._follow_up_weights = [weights[move] for move in self._follow_ups]

    def neighbour(self, current: Timing) -> tuple[list[Sequence], bool]:
        """New sequences, and whether their sizes say more about the order of transfers than their hours."""
        random, draft = self.random, _Draft(self, current)
        move = random.choices(self._moves, self._move_weights)[0]
        move(draft)
        if move in RETIMINGS:
            return draft.sequences, False
        # One batch more or less often pays only with another up or down the chain.
        while random.random() < (0.1 if self.shop.fixed_sizes else 0.35):
            draft.drift()
            random.choices(self._follow_ups, self._follow_up_weights)[0](draft)
        return draft.sequences, random.random() < 0.3

    def alternatives(self, assignment: Assignment) -> list[Assignment]:
        """The same task on the other units that can run it."""
        return [other for other in self.by_task[assignment.task] if other is not assignment]

    def _index(self, assignment: Assignment) -> None:
        self.by_task[assignment.task].append(assignment)
        for material, _ in assignment.outputs:
            self.producers[material].append(assignment)
        for material, _ in assignment.inputs:
            self.consumers[material].append(assignment)

    def _weights(self) -> dict[Callable[["_Draft"], None], float]:
        """A move that could change nothing in this shop has no weight."""
        multipurpose = bool(self.multipurpose_units)
        parallel = any(len(assignments) > 1 for assignments in self.by_task.values())
        free_sizes = not self.shop.fixed_sizes
        # Fixed sizes and a demand to meet leave little choice in the number of batches.
        recount = 1.0 if free_sizes or not self.shop.minimises_makespan else 0.05
        return {
            _Draft.stop_waiting: 2 * free_sizes,
            _Draft.supply: 2 * free_sizes,
            _Draft.shift: 1 * free_sizes,
            _Draft.jump_the_queue: (2 if free_sizes else 6) * multipurpose,
            _Draft.reorder: 1 * multipurpose,
            _Draft.add: 1 * recount,
            _Draft.add_chain: 1.5 * recount,
            _Draft.drop: 1 * recount,
            _Draft.change_task: 1.5 * multipurpose * recount,
            _Draft.change_unit: 1 * parallel,
            _Draft.split: 2 * parallel * free_sizes,
            _Draft.swap: 1 * parallel * multipurpose,
        }


class _Draft:
    """A copy of the sequences that moves edit, most of them near one hour."""

    def __init__(self, moves: Moves, current: Timing) -> None:
        self._moves, self._shop, self._random, self._current = moves, moves.shop, moves.random, current
        self.sequences = [list(sequence) for sequence in current.sequences]
        self._places = [(unit, k) for unit, own in enumerate(current.sequences) for k in range(len(own))]
        self._hour = self._random.uniform(0, current.end)

    def drift(self) -> None:
        """Turn to an hour about a batch or two away."""
        spacing = 1.5 * self._current.end * len(self.sequences) / (1 + len(self._places))
        self._hour += self._random.gauss(0, spacing)

    def stop_waiting(self) -> None:
        """Put a draw before the fill for which it waits."""
        if not self._current.waits:
            self.supply()
            return
        fill, draw = self._random.choice(self._current.waits)
        if self._random.random() < 0.5:
            self._move_transfer(draw, self._hour_of(fill) - NUDGE)
        else:
            self._move_transfer(fill, self._hour_of(draw) + NUDGE)

    def supply(self) -> None:
        """Put a draw after the fill that it does without."""
        if not self._current.shortages:
            self.shift()
            return
        fill, draw = self._random.choice(self._current.shortages)
        hour = self._random.choice((self._hour_of(fill), self._hour_of(draw)))
        self._move_transfer(fill, hour)
        self._move_transfer(draw, hour + self._random.choice((0.0, NUDGE)))

    def shift(self) -> None:
        """Move a few batches earlier or later."""
        sequence, place = self._on_any_unit()
        if not sequence:
            return
        hours = self._random.gauss(0, 0.5 * sequence[place].hours())
        for k in range(place, min(len(sequence), place + self._random.choice((1, 1, 2, 4)))):
            push(sequence, k, LOADING, sequence[k].loads + hours)
            push(sequence, k, UNLOADING, sequence[k].loads + sequence[k].hours())

    def jump_the_queue(self) -> None:
        """Reorder batches on the critical path."""
        if not self._current.queued:
            self.reorder()
            return
        unit, place = self._places[self._random.choice(self._current.queued)]
        first = place + 1 - self._random.choice((2, 2, 2, 3, 4))
        rotate(self.sequences[unit], first, place + 1, self._random)

    def reorder(self) -> None:
        """Reorder a few batches anywhere."""
        sequence, place = self._on_a_multipurpose_unit()
        first, last = place - self._random.choice((0, 1, 1)), place + self._random.choice((1, 2, 2, 3))
        rotate(sequence, first, last, self._random)

    def add(self) -> None:
        """Add a batch."""
        assignment = self._any_assignment()
        self._insert(assignment, assignment.max_size * self._random.choice((0.5, 1.0)))

    def add_chain(self) -> None:
        """Add a batch, with some of those that would feed it and those that it would feed."""
        assignment, fill = self._any_assignment(), self._random.choice((0.2, 0.5, 1.0))
        pending = [(assignment, self._hour, 0)]
        for _ in range(PARAMS.longest_chain):
            if not pending:
                break
            assignment, self._hour, direction = pending.pop(0)
            self._insert(assignment, fill * assignment.max_size)
            for step, other in self._links(assignment, direction):
                apart = (
                    assignment.hours(fill * assignment.max_size) + other.hours(fill * other.max_size)
                ) / 2
                pending.append((other, self._hour + step * apart, step))

    def drop(self) -> None:
        """Remove a batch."""
        sequence, place = self._on_any_unit()
        if sequence:
            self._splice(sequence, place, place + 1, [])

    def change_task(self) -> None:
        """Give the place of a batch or two to another of the unit's tasks."""
        sequence, place = self._on_a_multipurpose_unit()
        if not sequence:
            return
        old = sequence[place].assignment
        other = self._random.choice([other for other in self._shop.assignments[old.unit] if other is not old])
        new = [new_batch(other, other.max_size)] * self._random.choice((1, 1, 1, 2))
        self._splice(sequence, place, place + self._random.choice((1, 1, 1, 2)), new)

    def change_unit(self) -> None:
        """Move a batch to another unit."""
        sequence, place = self._on_any_unit()
        others = self._alternatives(sequence, place)
        if others:
            size = sequence[place].size
            self._splice(sequence, place, place + 1, [])
            self._insert(self._random.choice(others), size)

    def split(self) -> None:
        """Two half batches side by side end sooner than one whole."""
        sequence, place = self._on_any_unit()
        others = self._alternatives(sequence, place)
        if not others:
            return
        old, other = sequence[place], self._random.choice(others)
        half = old.size / 2
        sequence[place] = old._replace(unloads=old.loads + old.assignment.hours(half), size=half)
        beside = self.sequences[other.unit]
        at = bisect_left(beside, old.loads, key=lambda batch: (batch.loads + batch.unloads) / 2)
        beside.insert(at, old._replace(assignment=other, size=half))
        push(beside, at, LOADING, old.loads)
        push(beside, at, UNLOADING, sequence[place].unloads)

    def swap(self) -> None:
        """Two units swap the tasks of a batch or a few."""
        first, i = self._on_a_multipurpose_unit()
        count = self._random.choice((1, 1, 2, 3))
        others = self._alternatives(first, i)
        if not others:
            return
        unit = self._random.choice(others).unit
        second, k = self._on(unit)
        if second:
            for_first = self._moved_to(first[i].assignment.unit, second[k : k + count])
            for_second = self._moved_to(unit, first[i : i + count])
            self._splice(first, i, i + count, for_first)
            self._splice(second, k, k + count, for_second)

    def _on(self, unit: int) -> tuple[Sequence, int]:
        """A unit's sequence, which may be empty, and the place in it of this move's hour."""
        return self.sequences[unit], place_of(self.sequences[unit], self._hour)

    def _on_any_unit(self) -> tuple[Sequence, int]:
        return self._on(self._random.randrange(len(self.sequences)))

    def _on_a_multipurpose_unit(self) -> tuple[Sequence, int]:
        return self._on(self._random.choice(self._moves.multipurpose_units))

    def _any_assignment(self) -> Assignment:
        return self._random.choice(self._random.choice(self._shop.assignments))

    def _alternatives(self, sequence: Sequence, place: int) -> list[Assignment]:
        return self._moves.alternatives(sequence[place].assignment) if sequence else []

    def _moved_to(self, unit: int, batches: Sequence) -> Sequence:
        """Those of the batches that this unit can run, as its own."""
        moved = []
        for batch in batches:
            for assignment in self._moves.by_task[batch.assignment.task]:
                if assignment.unit == unit:
                    moved.append(new_batch(assignment, batch.size))
        return moved

    def _links(self, assignment: Assignment, direction: int) -> list[tuple[int, Assignment]]:
        """Some tasks next to this one in the recipe, never back in the direction that the chain came from."""
        links = []
        if direction != DOWNSTREAM:
            links += [(UPSTREAM, other) for other in self._some(assignment.inputs, self._moves.producers)]
        if direction != UPSTREAM:
            links += [(DOWNSTREAM, other) for other in self._some(assignment.outputs, self._moves.consumers)]
        return links

    def _some(self, materials: Ratios, candidates: dict[str, list[Assignment]]) -> list[Assignment]:
        chosen = []
        for material, _ in materials:
            if material in candidates and self._random.random() < 0.6:
                chosen.append(self._random.choice(candidates[material]))
        return chosen

    def _insert(self, assignment: Assignment, size: float) -> None:
        sequence, place = self._on(assignment.unit)
        batch = new_batch(assignment, size)
        if not sequence:
            sequence += spread([batch], self._hour, self._hour + batch.hours())
            return
        if self._hour > sequence[-1].unloads:
            place = len(sequence)
        elif self._hour < sequence[0].loads:
            place = 0
        else:
            place += self._random.randrange(2)
        self._splice(sequence, place, place, [batch])

    def _splice(self, sequence: Sequence, first: int, last: int, new: Sequence) -> None:
        splice(sequence, first, last, new, self._current.end, self._random)

    def _hour_of(self, column: int) -> float:
        index, side = divmod(column, 3)
        unit, place = self._places[index]
        batch = self._current.sequences[unit][place]
        return batch.unloads if side == UNLOADING else batch.loads

    def _move_transfer(self, column: int, hour: float) -> None:
        index, side = divmod(column, 3)
        unit, place = self._places[index]
        push(self.sequences[unit], place, side, hour)


RETIMINGS = (_Draft.stop_waiting, _Draft.supply, _Draft.shift)
"""The moves that change only the order of transfers."""
FOLLOW_UPS = (_Draft.add, _Draft.drop, _Draft.change_task, _Draft.reorder, _Draft.change_unit)
