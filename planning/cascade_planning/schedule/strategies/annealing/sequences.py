"""Edits to one unit's sequence, which keep its rough hours in order."""

from bisect import bisect_left
from random import Random

from cascade_planning.schedule.strategies.annealing.shop import Assignment, Batch, Sequence

NUDGE = 1e-4
"""Enough hours to put one transfer after another."""
LOADING, UNLOADING = 0, 1


def new_batch(assignment: Assignment, size: float) -> Batch:
    """A batch of about this size, at hour 0."""
    size = min(max(size, assignment.min_size), assignment.max_size)
    return Batch(assignment, 0.0, assignment.hours(size), size)


def place_of(sequence: Sequence, hour: float) -> int:
    """That of the batch at or after this hour, or else of the last."""
    return min(bisect_left(sequence, hour, key=lambda batch: batch.unloads), len(sequence) - 1)


def spread(batches: Sequence, start: float, end: float) -> Sequence:
    """The batches back to back, stretched or squeezed to fill these hours."""
    lengths = [batch.hours() + NUDGE for batch in batches]
    scale = max(end - start, NUDGE) / (sum(lengths) or 1)
    placed = []
    for batch, length in zip(batches, lengths, strict=True):
        placed.append(Batch(batch.assignment, start, start + scale * length, batch.size))
        start += scale * length
    return placed


def push(sequence: Sequence, place: int, side: int, hour: float) -> None:
    """Move a batch's `LOADING` or `UNLOADING`, and whatever on its unit is then out of order."""
    hours = [moment for batch in sequence for moment in (batch.loads, batch.unloads)]
    event = 2 * place + side
    hours[event] = hour
    for k in range(event + 1, len(hours)):
        hours[k] = max(hours[k], hours[k - 1] + NUDGE * (k % 2))
    for k in range(event - 1, -1, -1):
        hours[k] = min(hours[k], hours[k + 1] - NUDGE * (1 - k % 2))
    for k, batch in enumerate(sequence):
        sequence[k] = Batch(batch.assignment, hours[2 * k], hours[2 * k + 1], batch.size)


def rotate(sequence: Sequence, first: int, last: int, random: Random) -> None:
    """Move the batch at one end of a stretch to its other end."""
    first = max(0, first)
    old = sequence[first:last]
    if len(old) > 1:
        new = [old[-1], *old[:-1]] if random.random() < 0.5 else [*old[1:], old[0]]
        sequence[first:last] = spread(new, old[0].loads, old[-1].unloads)


def splice(sequence: Sequence, first: int, last: int, new: Sequence, end: float, random: Random) -> None:
    """Put new batches in place of a stretch. Some neighbours are squeezed or stretched to make them fit."""
    neighbours = (0, 1, 1, 2, 3, 6)
    left = max(0, first - random.choice(neighbours))
    right = min(len(sequence), last + random.choice(neighbours))
    batches = [*sequence[left:first], *new, *sequence[last:right]]
    opens = sequence[left - 1].unloads if left else 0.0
    closes = sequence[right].loads if right < len(sequence) else end
    if right > left:
        began, ended = sequence[left].loads, sequence[right - 1].unloads
        overflow = max(0.0, sum(batch.hours() for batch in batches) - ended + began) * random.random()
        opens, closes = max(opens, began - overflow), min(closes, ended + overflow)
    elif left:
        closes = min(closes, opens + sum(batch.hours() for batch in batches))
    else:
        opens = max(opens, closes - sum(batch.hours() for batch in batches))
    sequence[left:right] = spread(batches, opens, closes)
