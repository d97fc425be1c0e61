"""The findings of a case's validation, as faults at the file, row and column that they come from."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from cascade_planning.domain.faults import Fault
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cases.settings_table import KEYS
from cascade_planning.io.files import limits
from cascade_planning.io.validation.finding import Finding


@dataclass(frozen=True)
class JoinedTable:
    """One table from one or more files."""

    table: Table
    files: list[str]
    """The file of each row, if there are several."""

    @classmethod
    def of(cls, parts: list[Table]) -> "JoinedTable":
        """Join the parts. Where several have a row with the same key, that of the first holds."""
        if len(parts) == 1:
            return cls(parts[0], [])
        joined = cls(Table(parts[0].file, whole=all(part.whole for part in parts)), [])
        for part in parts:
            taken = {row.identity() for row in joined.table.rows}
            for index, row in enumerate(part.rows):
                if row.identity() not in taken:
                    joined._append(part, index)
        return joined

    def fault(self, finding: Finding) -> Fault:
        """The finding at its place in the files."""
        table = self.table
        if finding.table == "settings":
            numbers = {row.key: number for row, number in zip(table.rows, table.numbers, strict=True)}
            return finding.fault(table.file, [numbers.get(key, 0) for key in KEYS])
        file = self.files[finding.index] if self.files and finding.index is not None else table.file
        heading = table.column_at(finding.index, finding.column)
        return replace(finding, column=heading).fault(file, table.numbers)

    def _append(self, part: Table, index: int) -> None:
        row = part.rows[index]
        for column in type(row).model_fields:
            if (index, column) in part.bad_cells:
                self.table.bad_cells.add((len(self.table.rows), column))
        self.table.rows.append(row)
        self.table.numbers.append(part.numbers[index])
        self.files.append(part.file)


def located_faults(findings: Iterable[Finding], tables: dict[str, JoinedTable]) -> list[Fault]:
    """The findings as faults. Those that only follow from an unreadable cell or file are left out."""
    unreadable = _Unreadable({name: joined.table for name, joined in tables.items()})
    faults = []
    errors: Counter[str] = Counter()
    for finding in findings:
        if unreadable.may_explain(finding):
            continue
        if not finding.warning:
            errors[finding.table] += 1
        if errors[finding.table] <= limits.FAULTS_LISTED:
            joined = tables.get(finding.table)
            faults.append(finding.fault() if joined is None else joined.fault(finding))
    for name, count in errors.items():
        if count > limits.FAULTS_LISTED:
            faults.append(Fault(name, None, "", f"has {count - limits.FAULTS_LISTED:,} more faults"))
    return faults


class _Unreadable:
    """The cells and files that are already reported as unreadable."""

    def __init__(self, tables: dict[str, Table]) -> None:
        self._cells = {name: table.bad_cells for name, table in tables.items()}
        self._incomplete = {name for name, table in tables.items() if not table.whole}
        self._columns: set[tuple[str, str]] = set()
        for name, table in tables.items():
            self._columns.update((name, column) for _, column in table.bad_cells)

    def may_explain(self, finding: Finding) -> bool:
        bad_cells = self._cells.get(finding.table, set())
        for column in (finding.column, *finding.reads):
            if (finding.index, column) in bad_cells:
                return True
            if finding.table == "settings" and ("settings", column) in self._columns:
                return True
        for source in finding.rests_on:
            table, _, column = source.partition(".")
            if table in self._incomplete or (table, column) in self._columns:
                return True
        return False
