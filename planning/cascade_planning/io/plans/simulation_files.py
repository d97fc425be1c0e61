"""A simulation's folder."""

import json
import os
from pathlib import Path

from cascade_planning.domain.faults import InputError
from cascade_planning.io.cells.values import written
from cascade_planning.io.files.writing import write_csv
from cascade_planning.io.plans.plan_files import REPORT, SUMMARY
from cascade_planning.reporting.simulation import simulation_report
from cascade_schemas.base import Row
from cascade_schemas.simulation import Simulation, SizedStock, Step

TABLES: dict[str, type[Row]] = {"steps": Step, "safety_stocks": SizedStock}


def require_room(path: Path) -> None:
    """Raise `InputError` if writing here would fail, or overwrite anything but an earlier simulation."""
    nearest = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError.at(path, f"cannot be written to, because {nearest} is not a writable folder")
    names = SUMMARY, REPORT, *(f"{table}.csv" for table in TABLES)
    in_the_way = next((path / name for name in names if (path / name).exists()), None)
    if in_the_way and not _holds_a_simulation(path):
        raise InputError.at(
            in_the_way, "is not part of a simulation and would be overwritten; choose another folder"
        )


def write_simulation(result: Simulation, path: Path) -> None:
    """The summary, a CSV file for each table, and the report."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        summary = result.model_dump_json(indent=2, exclude=set(TABLES))
        (path / SUMMARY).write_text(summary + "\n", encoding="utf-8")
        for table, kind in TABLES.items():
            columns = list(kind.model_fields)
            rows = (
                [written(getattr(row, column), column) for column in columns]
                for row in getattr(result, table)
            )
            write_csv(path / f"{table}.csv", columns, rows)
        (path / REPORT).write_bytes(simulation_report(result))
    except OSError as error:
        raise InputError.at(path, f"cannot be written to: {error.strerror}") from None


def _holds_a_simulation(path: Path) -> bool:
    try:
        content = json.loads((path / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(content, dict) and content.get("level") == "simulation"
