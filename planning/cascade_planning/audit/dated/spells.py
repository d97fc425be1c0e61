"""Stock over real time, cut into the spells in which it does not change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from cascade_planning.audit.dated.lots import Shelf
from cascade_planning.audit.shared.dated_facts import DatedFacts, instant
from cascade_planning.audit.shared.dated_limits import Place


class Spell(NamedTuple):
    """Hours within one interval."""

    interval: int
    start: float
    end: float
    stock: Mapping[str, float]
    """By material. It is good only until the next spell is drawn."""


def spells(facts: DatedFacts, shelves: Mapping[Place, Shelf], cuts: Iterable[float] = ()) -> Iterator[Spell]:
    """What the shelves hold together, from the present to the horizon. Spells also end at the `cuts`."""
    changes = [(instant(hour), "", 0.0) for hour in (*cuts, *map(facts.end, facts.intervals))]
    for (_, material), shelf in shelves.items():
        changes += [(hour, material, amount) for hour, amount in shelf.history]
    stock: defaultdict[str, float] = defaultdict(float)
    start = instant(facts.now)
    for hour, material, amount in sorted(changes):
        if hour > start:
            yield Spell(facts.interval_of(hour), start, hour, stock)
            start = hour
        stock[material] += amount
