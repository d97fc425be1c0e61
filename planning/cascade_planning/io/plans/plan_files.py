"""Plans as folders: `summary.json` and one CSV file per table."""

import gzip
import hashlib
import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from pydantic import ValidationError

from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.parse import Table, parse_table
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import Cell, column_name
from cascade_planning.io.files.sheet import EMPTY, sheet_of
from cascade_planning.io.files.text_files import grid_of_bytes
from cascade_planning.io.files.writing import write_csv
from cascade_schemas.base import Row, Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.compatibility import fields_of_format
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.settings import Settings
from cascade_schemas.summary import NEWEST_FORMAT_VERSION, Summary
from cascade_schemas.targets import AgreedLimits, SiteTargets

Plan = TypeVar("Plan", bound=Tables)
SUMMARY = "summary.json"
WORKBOOK = "plan.xlsx"
REPORT = "report.html"
FACTS = "case.json.gz"
CHANGES = "changes.json"
KINDS = (EnterprisePlan, SiteTargets, CampaignPlan, Schedule, AgreedLimits)
OUR_FILES = {WORKBOOK, REPORT, FACTS, CHANGES, *(f"{table}.csv" for kind in KINDS for table in kind.tables())}
LONGEST_NAME = 100
"""Of a site's folder, in bytes."""


@dataclass(frozen=True)
class Folder:
    """What is to be written in one folder of a plan."""

    summary: Summary
    plans: Sequence[Tables] = ()
    folders: dict[str, "Folder"] = field(default_factory=dict)
    """By path from this one."""
    documents: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    """By file name, what makes its content."""

    def all_plans(self) -> Iterator[Tables]:
        """The plans of the inner folders, and then its own."""
        for inner in self.folders.values():
            yield from inner.all_plans()
        yield from self.plans


def site_folders(sites: Sequence[str]) -> dict[str, str]:
    """Paths that stay inside `sites/`, and differ even where the file system ignores case."""
    paths = {}
    taken = set()
    for site in sites:
        name = "".join(map(_safe_in_a_path, site))
        if len(name.encode()) > LONGEST_NAME or name.casefold() in taken:
            name = f"{name[:24]}~{hashlib.sha256(site.encode()).hexdigest()[:8]}"
        taken.add(name.casefold())
        paths[site] = f"sites/{name}"
    return paths


def is_inside(path: Path, folder: Path) -> bool:
    """Whether `path` is below `folder`, once any links and `..` are followed."""
    return folder.resolve() in path.resolve().parents


def tables_of(kind: type[Tables], version: int) -> dict[str, type[Row]]:
    """The tables that a plan of this format has."""
    names = fields_of_format(kind, version)
    return {name: row_type for name, row_type in kind.tables().items() if name in names}


def require_free(path: Path, version: int) -> None:
    """Raise `InputError` if a plan of this format would overwrite anything here but an earlier plan."""
    try:
        nearest = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError.at(path, f"cannot be written to, because {nearest} is not a writable folder")
        in_the_way = next(_files_of_others(path, version), None)
    except OSError as error:
        raise InputError.at(path, f"cannot be written to: {error.strerror}") from None
    if in_the_way is not None:
        cause = "is not part of an earlier plan and would be overwritten; choose another folder"
        raise InputError.at(in_the_way, cause)


def write_folder(path: Path, folder: Folder) -> None:
    """Write a plan. An earlier one is removed only once the whole new one is on disk."""
    require_free(path, folder.summary.format_version)
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path) as staging:
            files = _stage(Path(staging), folder)
            for old in _written_files(path):
                old.unlink(missing_ok=True)
                _remove_empty_folders(old.parent, path)
            for file in files:
                target = path / file.relative_to(staging)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, target)
    except OSError as error:
        raise InputError.at(path, f"cannot be written to: {error.strerror}") from None


def read_summary(folder: Path) -> Summary:
    """Read a folder's `summary.json`. Raises `InputError` if it is missing, damaged or too new."""
    path = folder / SUMMARY
    try:
        content = json.loads(path.read_bytes())
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > NEWEST_FORMAT_VERSION:
            cause = f"is in plan format {version}, newer than this release reads; upgrade Cascade"
            raise InputError.at(path, cause)
        if isinstance(version, int) and version < 1:
            raise InputError.at(path, f"is in plan format {version}, which does not exist")
        return Summary.model_validate(content)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            field_path = ".".join(map(str, detail["loc"]))
            faults.append(Fault(str(path), None, "", f"{field_path}: {detail['msg']}"))
        raise InputError(faults) from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError.at(path, f"is not valid JSON: {error}") from None


def packed_facts(case: Case) -> bytes:
    """The case that a plan was made from, by which a replan knows what has changed."""
    return gzip.compress(case.model_dump_json().encode(), compresslevel=1, mtime=0)


def read_facts(folder: Path) -> Case | None:
    """None for a plan that was written without them."""
    if FACTS not in read_summary(folder).files:
        return None
    try:
        return Case.model_validate_json(gzip.decompress((folder / FACTS).read_bytes()), extra="ignore")
    except FileNotFoundError:
        return None
    except (OSError, EOFError, zlib.error, ValidationError):
        raise InputError.at(folder / FACTS, "is damaged; remove it to replan without it") from None


def read_tables(folder: Path, kind: type[Plan]) -> Plan:
    """Read one kind of plan from its CSV files. Raises `InputError` with the faults of all of them."""
    rows = {}
    faults = []
    version = _format_of(folder)
    for name, row_type in tables_of(kind, version).items():
        with collector_paused():
            table = _read_table(folder / f"{name}.csv", row_type, version)
        rows[name] = tuple(table.rows)
        faults += [
            replace(fault, file=str(folder / fault.file)) for fault in table.faults if not fault.warning
        ]
    if faults:
        raise InputError(faults)
    return kind(**rows)


def _format_of(folder: Path) -> int:
    """A site may be handed its targets with no summary beside them."""
    if (folder / SUMMARY).is_file():
        return read_summary(folder).format_version
    return 2 if (folder / "orders.csv").is_file() else 1


def _safe_in_a_path(character: str) -> str:
    if character.isalnum() or character in " -_":
        return character
    return quote(character, safe="").replace(".", "%2E")


def _read_table(path: Path, row_type: type[Row], version: int) -> Table:
    try:
        data = path.read_bytes()
    except OSError as error:
        return Table(path.name, faults=[Fault(path.name, None, "", f"cannot be read: {error.strerror}")])

    columns = fields_of_format(row_type, version)

    def name_of(heading: Cell) -> str | None:
        name = column_name(heading)
        return name if name in columns else None

    grid = grid_of_bytes(path.name, data, "", lambda text: text in columns)
    sheet = sheet_of(grid, name_of)
    if not sheet.columns and not sheet.faults:
        sheet.refuse(None, EMPTY)
    return parse_table(sheet, row_type, Settings(format_version=version))


def _stage(path: Path, folder: Folder) -> list[Path]:
    """Write the folder at `path`, and list its files, with each summary after the files that it names."""
    path.mkdir(parents=True, exist_ok=True)
    inner_files = []
    for name, inner in folder.folders.items():
        inner_files += _stage(path / name, inner)

    names, version = [], folder.summary.format_version
    for plan in folder.plans:
        for table, row_type in tables_of(type(plan), version).items():
            columns = fields_of_format(row_type, version)
            write_csv(path / f"{table}.csv", columns, _as_text(getattr(plan, table), columns))
            names.append(f"{table}.csv")
    for name, make in folder.documents.items():
        (path / name).write_bytes(make())
        names.append(name)

    summary = folder.summary.model_copy(update={"files": (*folder.folders, *names)})
    (path / SUMMARY).write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return [*inner_files, *(path / name for name in names), path / SUMMARY]


def _as_text(rows: Iterable[Row], columns: list[str]) -> Iterator[list[str]]:
    for row in rows:
        yield [written(getattr(row, column), column) for column in columns]


def _written_files(path: Path) -> list[Path]:
    """What the summaries here list. A name that leads out of the folder is nobody's to delete."""
    try:
        names = read_summary(path).files
    except InputError:
        return []
    files = [path / SUMMARY]
    for name in names:
        if name in OUR_FILES:
            files.append(path / name)
        elif is_inside(path / name, path):
            files += _written_files(path / name)
    return files


def _files_of_others(path: Path, version: int) -> Iterator[Path]:
    """The files that have the name of a plan's file, and that no earlier plan wrote."""
    ours = set(_written_files(path))
    names = {SUMMARY, "enterprise", "sites", WORKBOOK, REPORT, FACTS, CHANGES}
    names.update(f"{table}.csv" for kind in KINDS for table in tables_of(kind, version))
    for name in sorted(names):
        for entry in (path / name, *(path / name).glob("**/*")):
            if entry.name in names and entry.is_file() and entry not in ours:
                yield entry


def _remove_empty_folders(folder: Path, top: Path) -> None:
    while folder != top and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
        folder = folder.parent
