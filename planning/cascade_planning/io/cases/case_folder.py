"""A case as a folder of CSV files that read back as exactly the same case."""

import tempfile
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from cascade_planning.domain.faults import InputError
from cascade_planning.io.cases.case_book import Extras
from cascade_planning.io.cases.columns import ROWS, largest_fraction
from cascade_planning.io.cases.formats import written_format
from cascade_planning.io.cases.settings_table import rows_of
from cascade_planning.io.cells.numbers import DOUBTFUL, PLAIN
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.grid import Cell, Grid, text_of
from cascade_planning.io.files.writing import write_csv
from cascade_planning.io.plans.plan_files import site_folders
from cascade_schemas.case import Case
from cascade_schemas.compatibility import fields_of_format

Lines = list[list[str]]
"""A file's header and rows."""


def write_case_folder(target: Path, case: Case, extras: Extras, raw: Mapping[str, Grid]) -> None:
    """Write the folder whole or not at all. `extras` are more columns, and `raw` more files."""
    files, version = {"settings": _settings_lines(case)}, written_format(case)
    for table in Case.tables():
        if getattr(case, table):
            files[table] = _table_lines(case, table, version, extras.get(table, {}))
    # A sheet's name needs the same care in a path as a site's.
    for name, path in site_folders(list(raw)).items():
        files[Path(path).name] = [list(map(_raw_text, row)) for row in raw[name].rows]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as staging:
            folder = Path(staging, "case")
            folder.mkdir()
            for name, lines in files.items():
                write_csv(folder / f"{name}.csv", None, lines, _encoding(lines))
            folder.replace(target)
    except OSError as error:
        raise InputError.at(target, f"cannot be written: {error.strerror}") from None


def _encoding(lines: Lines) -> str:
    """Without a byte order mark, Excel takes accents for a code page."""
    is_ascii = all("".join(cells).isascii() for cells in lines)
    return "utf-8" if is_ascii else "utf-8-sig"


def _settings_lines(case: Case) -> Lines:
    lines = [["key", "value"]]
    for row in rows_of(case.settings):
        lines.append([row.key, _value_text(case, getattr(case.settings, row.key))])
    return lines


def _table_lines(case: Case, table: str, version: int, extras: Mapping[str, Sequence[Cell]]) -> Lines:
    model = ROWS[table]
    limits = {column: largest_fraction(model, column) for column in fields_of_format(model, version)}
    lines = [[*limits, *(written(heading, "") for heading in extras)]]
    for index, row in enumerate(getattr(case, table)):
        own = [_value_text(case, getattr(row, column), column, most) for column, most in limits.items()]
        others = [_raw_text(cells[index]) for cells in extras.values()]
        lines.append(own + others)
    return lines


def _value_text(case: Case, value: Any, column: str = "", most: float | None = None) -> str:
    """`most` is the largest share that the reader takes as a bare number."""
    text = written(value, column)
    if not isinstance(value, float):
        return text
    if most and value > most:
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if case.settings.decimal_mark == "comma" and DOUBTFUL.fullmatch(text.lstrip("-")):
        # A fourth decimal shows that the point is no thousands separator.
        return f"{text}0"
    return text


def _raw_text(cell: Cell) -> str:
    """A cell that is not ours, guarded against running as a formula unless it is a number or has a guard."""
    text = text_of(cell)
    return text if PLAIN.fullmatch(text) or text.startswith("'") else written(text, "")
