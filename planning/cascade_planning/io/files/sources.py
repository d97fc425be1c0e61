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
    """Files or sheets, sorted by what they hold."""

    tables: dict[str, Source] = field(default_factory=dict)
    published: list[tuple[str, str, Grid]] = field(default_factory=list)
    """Publishers' files under names of their own: the table, the name and the grid."""
    others: dict[str, Grid] = field(default_factory=dict)
    """Those that are no table of a case, by name."""
    faults: list[Fault] = field(default_factory=list)

    def add(self, label: str, source: Source, known: Collection[str]) -> None:
        """Sort one source by its name, or failing that by its header. `known` are the tables' names."""
        spellings = {table.replace("_", ""): table for table in known}
        table = spellings.get(column_name(label).replace("_", ""))
        if table is None:
            self._add_unnamed(label, source, known)
        elif table in self.tables:
            cause = f"is the same table as {_file(self.tables[table])}"
            self.faults.append(Fault(_file(source), None, "", cause))
        else:
            self.tables[table] = source

    def _add_unnamed(self, label: str, source: Source, known: Collection[str]) -> None:
        grid = Reader(Case()).grid(source)
        table = publication(grid)
        if table is not None and table in known:
            self.published.append((table, label, grid))
        elif column_name(label) != GUIDE and not grid.is_blank():
            self.others[label] = grid
            file = _file(source)
            suffix = "" if isinstance(source, Grid) else Path(file).suffix
            hint = suggestion(label + suffix, [name + suffix for name in known], 0.75)
            cause = f"is not a table of a case, and is ignored{hint}"
            self.faults.append(Fault(file, None, "", cause, warning=True))


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises `InputError` if it cannot be read, or is too large."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limits.FILE_BYTES:
                # A pipe, or a file that is growing, holds more than its size says.
                data = file.read(limits.FILE_BYTES + 1)
                if len(data) <= limits.FILE_BYTES:
                    return data
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    raise InputError.at(path, f"is over the limit of {limits.FILE_BYTES:,} bytes")


def sheets_of(file: str, data: bytes) -> dict[str, Grid]:
    """A workbook's sheets by name. Raises `InputError` if it cannot be read."""
    try:
        return grids_of_workbook(file, data)
    except ValueError as error:
        raise InputError.at(file, str(error)) from None


def one_table(table: str, file: str, data: bytes) -> Source:
    """A text file, or a workbook's sheet of the table's name, or its only one."""
    if not is_workbook(data):
        return file, data
    sheets = {name: grid for name, grid in sheets_of(file, data).items() if not grid.is_blank()}
    for name, grid in sheets.items():
        if column_name(name) == table:
            return grid
    if len(sheets) > 1:
        raise InputError.at(file, f"has the sheets {', '.join(sheets)}; call the one to be read {table}")
    return next(iter(sheets.values()), Grid(file))


def files_in(folder: Path) -> list[Path]:
    """The files that may be tables, in order. Hidden files and editors' lock files are left out."""
    try:
        paths = list(folder.iterdir())
    except OSError as error:
        raise InputError.at(folder, f"is not a workbook or a folder of tables: {error.strerror}") from None
    return sorted(path for path in paths if path.suffix.lower() in SUFFIXES and path.name[0] not in ".~")


def sources_at(path: Path, known: Collection[str]) -> Sources:
    """The sources in a workbook or a folder."""
    if path.is_file():
        data = read_bytes(path)
        if not is_workbook(data):
            raise InputError.at(path, "is not a case, which is an .xlsx workbook or a folder of tables")
        return sources_in(sheets_of(path.name, data), known)
    sources = Sources()
    for file in files_in(path):
        try:
            source = one_table(column_name(file.stem), file.name, read_bytes(file))
        except InputError as error:
            source = Grid(file.name).refused(None, error.faults[0].cause)
        sources.add(file.stem, source, known)
    return sources


def sources_in(sheets: Mapping[str, Grid], known: Collection[str]) -> Sources:
    """The sources among a workbook's sheets."""
    sources = Sources()
    for name, grid in sheets.items():
        sources.add(name, grid, known)
    return sources


def _file(source: Source) -> str:
    return source.file if isinstance(source, Grid) else source[0]
