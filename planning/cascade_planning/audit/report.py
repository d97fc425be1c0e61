"""What an audit finds, and the tolerances within which it compares numbers."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
Replay = TypeVar("Replay")

HOUR_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 1e-5
RELATIVE_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Breach:
    """One place where a plan breaks a rule."""

    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


@dataclass(frozen=True)
class Report:
    """The breaches that an audit found, with the objective and the figures that it recomputed."""

    breaches: tuple[Breach, ...]
    objective: float = 0.0
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.breaches


def exceeds(value: float, limit: float, scale: float = 0.0) -> bool:
    """Whether `value` is over `limit` by more than a solver's tolerance.

    `scale` is the size of the terms that were summed to give either of them.
    """
    if value <= limit:
        return False
    size = max(abs(value), abs(limit), scale)
    return value - limit > ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * size


def differs(first: float, second: float, scale: float = 0.0) -> bool:
    """Whether either number exceeds the other."""
    return first != second and (exceeds(first, second, scale) or exceeds(second, first, scale))


def later(hour: float, limit: float) -> bool:
    """Whether `hour` is after `limit` by more than the tolerance."""
    return hour - limit > HOUR_TOLERANCE


def summed(pairs: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    """The total of the values under each key."""
    totals: dict[Key, float] = {}
    for key, value in pairs:
        totals[key] = totals.get(key, 0.0) + value
    return totals


def indexed(items: Iterable[Item], key: Callable[[Item], Key]) -> defaultdict[Key, list[Item]]:
    """The items under each key, in their order."""
    index: defaultdict[Key, list[Item]] = defaultdict(list)
    for item in items:
        index[key(item)].append(item)
    return index


def mismatches(table: str, written: Mapping[Key, float], replayed: Mapping[Key, float]) -> Iterator[str]:
    """Describe each key for which the plan's table and the replay differ. A missing key counts as zero."""
    for key in {**written, **replayed}:
        stated = written.get(key, 0.0)
        found = replayed.get(key, 0.0)
        if differs(stated, found):
            where = ", ".join(map(str, key)) if isinstance(key, tuple) else key
            yield f"{table} has {stated:,.6f} for {where}, and the replay gives {found:,.6f}"


def breaches_of(rules: Iterable[Callable[[Replay], Iterable[str]]], replay: Replay) -> tuple[Breach, ...]:
    """Run the rules. Each yields the details of its breaches, which take the rule's name."""
    breaches = []
    for rule in rules:
        for detail in rule(replay):
            breaches.append(Breach(rule.__name__, detail))
    return tuple(breaches)
