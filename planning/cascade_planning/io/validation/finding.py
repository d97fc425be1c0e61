"""A fault found in a case, before it is given a file and a row number."""

from collections.abc import Sequence
from dataclasses import dataclass

from cascade_planning.domain.faults import Fault
from cascade_schemas.settings import Settings


@dataclass(frozen=True)
class Finding:
    """A fault at the row of this index in a table, or in the table as a whole."""

    table: str
    index: int | None
    column: str
    cause: str
    warning: bool = False
    reads: tuple[str, ...] = ()
    """Other cells of the row that it depends on."""
    rests_on: tuple[str, ...] = ()
    """Other tables, or `table.column`, that it depends on."""
    duplicate_of: int | None = None

    @classmethod
    def setting(cls, key: str, cause: str, warning: bool = False) -> "Finding":
        """A fault in one setting."""
        index = list(Settings.model_fields).index(key)
        return cls("settings", index, "value", f"{key} {cause}", warning, (key,), ("settings",))

    def fault(self, file: str = "", numbers: Sequence[int] | None = None) -> Fault:
        """The fault in a file, given its row number for each index. Without those, the header is row 1."""

        def row(index: int | None) -> int | None:
            if index is None or (numbers is None and self.table == "settings"):
                return None
            return index + 2 if numbers is None else numbers[index] or None

        cause = self.cause
        if self.duplicate_of is not None:
            cause = f"duplicate of row {row(self.duplicate_of)}: {cause}"
        number = row(self.index)
        return Fault(file or f"{self.table}.csv", number, self.column if number else "", cause, self.warning)
