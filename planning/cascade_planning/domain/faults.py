"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Fault:
    """A place in the input, and what is wrong or doubtful there."""

    file: str
    row: int | None
    """As a spreadsheet numbers it: the header is row 1."""
    column: str
    cause: str
    warning: bool = False

    def __str__(self) -> str:
        place = [
            self.file,
            f"row {self.row}" if self.row else "",
            f"column {self.column}" if self.column else "",
        ]
        return f"{', '.join(part for part in place if part)}: {self.cause}"


class InputError(ValueError):
    """Input that cannot be planned from. It carries every fault found, warnings too."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__("\n".join(str(fault) for fault in self.faults))

    @classmethod
    def at(cls, place: object, cause: str) -> "InputError":
        """With one fault, which has no row or column."""
        return cls([Fault(str(place), None, "", cause)])


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    """The tail of a message about an unknown name: the nearest known one, if any is near."""
    folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    nearest = get_close_matches(name[:100].casefold(), folded, n=1, cutoff=cutoff)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""
