"""The files of a folder, or the sheets of a workbook, by the table that each is."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cascade_planning.domain.faults import Fault, InputError, suggestion
from cascade_planning.io.cases.reader import Reader, Source
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Grid, column_name
from cascade_planning.io.files.workbooks import grids_of_workbook, is_workbook
from cascade_planning.io.publishers.published import publication
from cascade_schemas.case import Case

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
GUIDE = "guide"
"""The template's sheet of explanations."""


@dataclass
class Sources:
    tables: dict[str, Source] = field(default_factory=dict)
    published: list[tuple[str, str, Grid]] = field(default_factory=list)
    """Publishers' files under names of their own: the table, the name and the grid."""
    others: dict[str, Grid] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    def add(self, label: str, source: Source, known: Collection[str]) -> None:
        spellings = {table.replace("_", ""): table for table in known}
        name, file = spellings.get(column_name(label).replace("_", "")), _file(source)
        if name in self.tables:
            self.faults.append(Fault(file, None, "", f"is the same table as {_file(self.tables[name])}"))
        elif name:
            self.tables[name] = source
        elif (table := publication(grid := Reader(Case()).grid(source))) in known:
            self.published.append((table or "", label, grid))
        elif column_name(label) != GUIDE and (grid.faults or any(map(any, grid.rows))):
            self.others[label] = grid
            suffix = "" if isinstance(source, Grid) else Path(file).suffix
            near = suggestion(label + suffix, [table + suffix for table in known], 0.75)
            self.faults.append(Fault(file, None, "", f"is not a table of a case, and is ignored{near}", True))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > limits.FILE_BYTES else file.read(limits.FILE_BYTES + 1)
        if max(path.stat().st_size, len(data)) > limits.FILE_BYTES:
            raise InputError.at(path, f"is over the limit of {limits.FILE_BYTES:,} bytes")
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    return data


def sheets_of(file: str, data: bytes) -> dict[str, Grid]:
    try:
        return grids_of_workbook(file, data)
    except ValueError as error:
        raise InputError.at(file, str(error)) from None


def one_table(table: str, file: str, data: bytes) -> Source:
    """A text file, or a workbook's sheet of the table's name, or its only one."""
    if not is_workbook(data):
        return file, data
    sheets = {
        name: grid for name, grid in sheets_of(file, data).items() if grid.faults or any(map(any, grid.rows))
    }
    named = [grid for name, grid in sheets.items() if column_name(name) == table]
    if len(sheets) > 1 and not named:
        raise InputError.at(file, f"has the sheets {', '.join(sheets)}; call the one to be read {table}")
    return next(iter(named or sheets.values()), Grid(file))


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and p.name[0] not in ".~")
    except OSError as error:
        raise InputError.at(folder, f"is not a workbook or a folder of tables: {error.strerror}") from None


def sources_at(path: Path, known: Collection[str]) -> Sources:
    if path.is_file():
        if not is_workbook(data := read_bytes(path)):
            raise InputError.at(path, "is not a case, which is an .xlsx workbook or a folder of tables")
        return sources_in(sheets_of(path.name, data), known)
    found = Sources()
    for file in files_in(path):
        source: Source
        try:
            source = one_table(column_name(file.stem), file.name, read_bytes(file))
        except InputError as error:
            source = Grid(file.name).refused(None, error.faults[0].cause)
        found.add(file.stem, source, known)
    return found


def sources_in(sheets: Mapping[str, Grid], known: Collection[str]) -> Sources:
    found = Sources()
    for name, grid in sheets.items():
        found.add(name, grid, known)
    return found


def _file(source: Source) -> str:
    return source.file if isinstance(source, Grid) else source[0]
