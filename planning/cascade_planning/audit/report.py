"""What an audit finds."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)
Replay = TypeVar("Replay")
HOUR_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Breach:
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


@dataclass(frozen=True)
class Report:
    breaches: tuple[Breach, ...]
    objective: float = 0.0
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return not self.breaches


def exceeds(value: float, limit: float, scale: float = 0.0) -> bool:
    """By more than a solver's tolerance. `scale` is the size of the terms that were summed."""
    return value - limit > 1e-5 + 1e-7 * max(abs(value), abs(limit), scale)


def differs(first: float, second: float, scale: float = 0.0) -> bool:
    return first != second and (exceeds(first, second, scale) or exceeds(second, first, scale))


def later(hour: float, limit: float) -> bool:
    return hour - limit > HOUR_TOLERANCE


def summed(pairs: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    totals: dict[Key, float] = {}
    for key, value in pairs:
        totals[key] = totals.get(key, 0.0) + value
    return totals


def mismatches(table: str, written: Mapping[Key, float], replayed: Mapping[Key, float]) -> Iterator[str]:
    for key in {**written, **replayed}:
        said, found = written.get(key, 0.0), replayed.get(key, 0.0)
        if differs(said, found):
            where = ", ".join(map(str, key)) if isinstance(key, tuple) else key
            yield f"{table} has {said:,.6f} for {where}, and the replay gives {found:,.6f}"


def breaches_of(rules: Iterable[Callable[[Replay], Iterable[str]]], replay: Replay) -> tuple[Breach, ...]:
    """Each rule yields the details of its breaches, and lends them its name."""
    return tuple(Breach(rule.__name__, detail) for rule in rules for detail in rule(replay))
