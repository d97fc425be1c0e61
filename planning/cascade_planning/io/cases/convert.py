"""A case from folder to workbook and back, and a written plan to a workbook."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.case_book import Extras, case_workbook
from cascade_planning.io.cases.case_files import TABLES, read_all, unchecked_case
from cascade_planning.io.cases.case_folder import write_case_folder
from cascade_planning.io.files.grid import Grid
from cascade_planning.io.files.sources import sources_at
from cascade_planning.io.plans.plan_book import plan_workbook, written_plans
from cascade_planning.io.plans.plan_files import SUMMARY, read_summary
from cascade_schemas.case import Case


def convert(source: Path, target: Path) -> list[Fault]:
    """Write a case or a plan in the form that the target's name asks for, and give the warnings.

    Every cell must be readable, though the case need not be complete.
    """
    require_new(target)
    if not (source / SUMMARY).is_file():
        return _convert_case(source, target)
    if not is_workbook_name(target):
        raise InputError.at(target, "must end in .xlsx, since the source is a plan")
    save(target, plan_workbook(read_summary(source), written_plans(source)))
    return []


def write_case(case: Case, target: str | Path) -> None:
    """As a workbook if the name ends in .xlsx, and otherwise as a folder. Nothing is overwritten."""
    target = Path(target)
    require_new(target)
    _write(target, case, {}, {})


def is_workbook_name(path: Path) -> bool:
    """Whether the name ends in .xlsx, in either case."""
    return path.suffix.lower() == ".xlsx"


def require_new(target: Path) -> None:
    """Raise `InputError` unless the target is a new workbook, or a new or empty folder."""
    if target.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods"):
        raise InputError.at(target, "must be a folder, or end in .xlsx")
    if target.exists() and (not target.is_dir() or is_workbook_name(target) or any(target.iterdir())):
        raise InputError.at(target, "exists already; remove it, or choose another name")


def save(target: Path, content: bytes) -> None:
    """Write a file whole or not at all. Raises `InputError` if it cannot be written."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as staging:
            staged = Path(staging, "file")
            staged.write_bytes(content)
            staged.replace(target)
    except OSError as error:
        raise InputError.at(target, f"cannot be written: {error.strerror}") from None


def _convert_case(source: Path, target: Path) -> list[Fault]:
    sources = sources_at(source, TABLES)
    reading = read_all(sources, source)
    faults = list(reading.faults)
    for grid in sources.others.values():
        faults += [fault for fault in grid.faults if not fault.warning]
    if any(not fault.warning for fault in faults):
        raise InputError(faults)

    # Publishers' files go over whole, since the case may come to use more of them.
    published = {grid.file for grid in reading.as_published.values()}
    own = {name: parts[0] for name, parts in reading.tables.items() if parts[0].file not in published}
    extras = {name: table.extras for name, table in own.items()}
    _write(target, unchecked_case(reading.settings, own), extras, sources.others | reading.as_published)
    # What a planner would ignore is carried over here.
    return [fault for fault in faults if "is ignored" not in fault.cause]


def _write(target: Path, case: Case, extras: Extras, raw: Mapping[str, Grid]) -> None:
    if is_workbook_name(target):
        save(target, case_workbook(case, extras, raw))
    else:
        write_case_folder(target, case, extras, raw)
