"""Plans as folders: `summary.json` and one CSV file per table."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from pydantic import ValidationError

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.parse import Table, parse_table
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import column_name
from cascade_planning.io.files.sheet import EMPTY, sheet_of
from cascade_planning.io.files.text_files import grid_of_bytes
from cascade_planning.io.files.writing import write_csv
from cascade_schemas.base import Row, Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.settings import Settings
from cascade_schemas.summary import FORMAT_VERSION, Summary
from cascade_schemas.targets import AgreedLimits, SiteTargets

Plan = TypeVar("Plan", bound=Tables)
SUMMARY = "summary.json"
KINDS = (EnterprisePlan, SiteTargets, CampaignPlan, Schedule, AgreedLimits)
WORKBOOK, REPORT = "plan.xlsx", "report.html"
OUR_FILES = {WORKBOOK, REPORT, *(f"{table}.csv" for kind in KINDS for table in kind.tables())}
OUR_NAMES = {SUMMARY, "enterprise", "sites", *OUR_FILES}


@dataclass(frozen=True)
class Folder:
    summary: Summary
    plans: Sequence[Tables] = ()
    folders: dict[str, "Folder"] = field(default_factory=dict)
    """By path from this one."""
    documents: dict[str, Callable[[], bytes]] = field(default_factory=dict)


def site_folders(sites: Sequence[str]) -> dict[str, str]:
    """Paths that stay inside `sites/`, and differ even where the file system ignores case."""
    paths: dict[str, str] = {}
    for site in sites:
        name = "".join(
            c if c.isalnum() or c in " -_" else quote(c, safe="").replace(".", "%2E") for c in site
        )
        if len(name.encode()) > 100 or f"sites/{name}".casefold() in map(str.casefold, paths.values()):
            name = f"{name[:24]}~{hashlib.sha256(site.encode()).hexdigest()[:8]}"
        paths[site] = f"sites/{name}"
    return paths


def require_free(path: Path) -> None:
    """Raise `InputError` unless a plan can be written here without losing anything but an earlier plan."""
    try:
        nearest = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError.at(path, f"cannot be written to, because {nearest} is not a writable folder")
        ours = set(_written_files(path))
        taken = [entry for name in sorted(OUR_NAMES) for entry in (path / name, *(path / name).glob("**/*"))]
        theirs = [
            entry for entry in taken if entry.name in OUR_NAMES and entry.is_file() and entry not in ours
        ]
    except OSError as error:
        raise InputError.at(path, f"cannot be written to: {error.strerror}") from None
    if theirs:
        raise InputError.at(
            theirs[0], "is not part of an earlier plan and would be overwritten; choose another folder"
        )


def write_folder(path: Path, folder: Folder) -> None:
    """An earlier plan is removed only once the whole new one is on disk."""
    require_free(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path) as staging:
            files = _stage(Path(staging), folder)
            for old in _written_files(path):
                old.unlink(missing_ok=True)
                _prune(old.parent, path)
            for file in files:
                target = path / file.relative_to(staging)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, target)
    except OSError as error:
        raise InputError.at(path, f"cannot be written to: {error.strerror}") from None


def read_summary(folder: Path) -> Summary:
    path = folder / SUMMARY
    try:
        content = json.loads(path.read_bytes())
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError.at(
                path, f"is in plan format {version}, newer than this release reads; upgrade Cascade"
            )
        return Summary.model_validate(content)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    except ValidationError as error:
        faults = (
            Fault(str(path), None, "", f"{'.'.join(map(str, e['loc']))}: {e['msg']}") for e in error.errors()
        )
        raise InputError(faults) from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError.at(path, f"is not valid JSON: {error}") from None


def read_tables(folder: Path, kind: type[Plan]) -> Plan:
    rows, faults = {}, []
    for name, row in kind.tables().items():
        table = _table(folder / f"{name}.csv", row)
        rows[name] = tuple(table.rows)
        faults += [
            Fault(str(folder / f.file), f.row, f.column, f.cause) for f in table.faults if not f.warning
        ]
    if faults:
        raise InputError(faults)
    return kind(**rows)


def _table(path: Path, kind: type[Row]) -> Table:
    try:
        data = path.read_bytes()
    except OSError as error:
        return Table(path.name, faults=[Fault(path.name, None, "", f"cannot be read: {error.strerror}")])
    grid = grid_of_bytes(path.name, data, "", kind.model_fields.__contains__)
    sheet = sheet_of(grid, lambda cell: name if (name := column_name(cell)) in kind.model_fields else None)
    if not sheet.columns and not sheet.faults:
        sheet.refuse(None, EMPTY)
    return parse_table(sheet, kind, Settings())


def _stage(path: Path, folder: Folder) -> list[Path]:
    """The files written, each summary after what it lists."""
    path.mkdir(parents=True, exist_ok=True)
    files = [file for name, inner in folder.folders.items() for file in _stage(path / name, inner)]
    names = list(folder.folders)
    for plan in folder.plans:
        for table, row in plan.tables().items():
            names.append(f"{table}.csv")
            files.append(path / names[-1])
            columns = list(row.model_fields)
            write_csv(
                files[-1],
                columns,
                ([written(getattr(r, c), c) for c in columns] for r in getattr(plan, table)),
            )
    for name, write in folder.documents.items():
        names.append(name)
        files.append(path / name)
        files[-1].write_bytes(write())
    summary = folder.summary.model_copy(update={"files": tuple(names)})
    (path / SUMMARY).write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return [*files, path / SUMMARY]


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
        elif path.resolve() in (path / name).resolve().parents:
            files += _written_files(path / name)
    return files


def _prune(folder: Path, top: Path) -> None:
    while folder != top and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
        folder = folder.parent
