"""A case from folder to workbook and back, and a written plan to a workbook."""

import tempfile
from decimal import Decimal
from pathlib import Path
from typing import Any

from cascade_planning.domain.faults import Fault, InputError
from cascade_planning.io.cases.case_book import Extras, case_workbook
from cascade_planning.io.cases.case_files import TABLES, read_all
from cascade_planning.io.cases.columns import ROWS, SHARES
from cascade_planning.io.cases.settings_table import rows_of
from cascade_planning.io.cells.numbers import DOUBTFUL, PLAIN
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import Cell, Grid, shown
from cascade_planning.io.files.sources import sources_at
from cascade_planning.io.files.writing import write_csv
from cascade_planning.io.plans.plan_book import plan_workbook, written_plans
from cascade_planning.io.plans.plan_files import SUMMARY, read_summary, site_folders
from cascade_schemas.case import Case


def convert(source: Path, target: Path) -> list[Fault]:
    """Gives the warnings. Every cell must be readable, though the case need not be complete."""
    require_new(target)
    if (source / SUMMARY).is_file():
        if not is_workbook_name(target):
            raise InputError.at(target, "must end in .xlsx, since the source is a plan")
        save(target, plan_workbook(read_summary(source), written_plans(source)))
        return []
    sources = sources_at(source, TABLES)
    reading = read_all(sources, source)
    unreadable = [fault for grid in sources.others.values() for fault in grid.faults if not fault.warning]
    if unreadable or any(not fault.warning for fault in reading.faults):
        raise InputError([*reading.faults, *unreadable])
    # Publishers' files go over whole, since the case may come to use more of them.
    raw = sources.others | reading.as_published
    published = {grid.file for grid in reading.as_published.values()}
    own = {
        n: parts[0]
        for n, parts in reading.tables.items()
        if n != "settings" and parts[0].file not in published
    }
    rows: dict[str, Any] = {name: tuple(table.rows) for name, table in own.items()}
    case = Case.model_construct(None, settings=reading.settings, **rows)
    extras = {name: table.extras for name, table in own.items()}
    if is_workbook_name(target):
        save(target, case_workbook(case, extras, raw))
    else:
        _write_folder(target, case, extras, raw)
    return [fault for fault in reading.faults if "is ignored" not in fault.cause]


def write_case(case: Case, target: str | Path) -> None:
    """As a workbook if the name ends in .xlsx, and otherwise as a folder. Nothing is overwritten."""
    require_new(target := Path(target))
    if is_workbook_name(target):
        save(target, case_workbook(case))
    else:
        _write_folder(target, case, {}, {})


def is_workbook_name(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def require_new(target: Path) -> None:
    if target.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods"):
        raise InputError.at(target, "must be a folder, or end in .xlsx")
    if target.exists() and (not target.is_dir() or is_workbook_name(target) or any(target.iterdir())):
        raise InputError.at(target, "exists already; remove it, or choose another name")


def save(target: Path, content: bytes) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as staging:
            Path(staging, "file").write_bytes(content)
            Path(staging, "file").replace(target)
    except OSError as error:
        raise InputError.at(target, f"cannot be written: {error.strerror}") from None


def _write_folder(target: Path, case: Case, extras: Extras, raw: dict[str, Grid]) -> None:
    commas = case.settings.decimal_mark == "comma"

    def text(value: Any, column: str = "", most: float | None = None) -> str:
        if most and isinstance(value, float) and value > most:
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        plain = written(value, column)
        # A fourth decimal shows that the point is no thousands separator.
        return (
            f"{plain}0"
            if commas and isinstance(value, float) and DOUBTFUL.fullmatch(plain.lstrip("-"))
            else plain
        )

    tables: dict[str, list[list[str]]] = {
        "settings": [
            ["key", "value"],
            *([r.key, text(getattr(case.settings, r.key))] for r in rows_of(case.settings)),
        ]
    }
    for name in (name for name in Case.tables() if getattr(case, name)):
        columns, more = (
            {c: SHARES.get(f"{ROWS[name].__name__}.{c}") for c in ROWS[name].model_fields},
            extras.get(name, {}),
        )
        tables[name] = [[*columns, *map(text, more)]] + [
            [
                *(text(getattr(row, c), c, most) for c, most in columns.items()),
                *(_raw(cells[i]) for cells in more.values()),
            ]
            for i, row in enumerate(getattr(case, name))
        ]
    for name, path in site_folders(list(raw)).items():
        tables[Path(path).name] = [list(map(_raw, row)) for row in raw[name].rows]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as staging:
            (folder := Path(staging, "case")).mkdir()
            for name, rows in tables.items():
                # Without the mark, Excel takes accents for a code page.
                plain = all(cell.isascii() for row in rows for cell in row)
                write_csv(folder / f"{name}.csv", None, rows, "utf-8" if plain else "utf-8-sig")
            folder.replace(target)
    except OSError as error:
        raise InputError.at(target, f"cannot be written: {error.strerror}") from None


def _raw(cell: Cell) -> str:
    return text if PLAIN.fullmatch(text := shown(cell)) or text.startswith("'") else written(text, "")
