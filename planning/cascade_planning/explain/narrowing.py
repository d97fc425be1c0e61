"""The fewest suspects that are enough, by Junker's QuickXplain."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Suspect = TypeVar("Suspect")


def fewest(suspects: Sequence[Suspect], helps: Callable[[list[Suspect]], bool]) -> list[Suspect]:
    """A part that helps, with none to spare. The whole must help. Earlier suspects are preferred."""

    def needed(given: list[Suspect], grown: bool, rest: list[Suspect]) -> list[Suspect]:
        if grown and helps(given):
            return []
        if len(rest) <= 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        of_second = needed(given + first, True, second)
        return needed(given + of_second, bool(of_second), first) + of_second

    return needed([], False, list(suspects))
