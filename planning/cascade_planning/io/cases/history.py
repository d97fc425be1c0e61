"""A company's own history of demand, for a simulation to replay."""

from pathlib import Path

from cascade_planning.domain.faults import InputError
from cascade_planning.io.cases.located_faults import JoinedTable, located_faults
from cascade_planning.io.cases.reader import Reader
from cascade_planning.io.files.sources import one_table, read_bytes
from cascade_planning.io.validation import findings
from cascade_schemas.case import Case
from cascade_schemas.rows import Demand


def read_history(case: Case, path: Path) -> tuple[Demand, ...]:
    """It is read and checked as the case's `demand` is."""
    reader = Reader(case)
    table = reader.read("demand", reader.grid(one_table("demand", path.name, read_bytes(path))))
    rows: tuple[Demand, ...] = tuple(table.rows)
    faults = list(table.faults)
    if all(fault.warning for fault in faults):
        found = [
            each for each in findings(case.model_copy(update={"demand": rows})) if each.table == "demand"
        ]
        faults += located_faults(found, {"demand": JoinedTable.of([table])})
    errors = [fault for fault in faults if not fault.warning]
    if errors:
        raise InputError(errors)
    if not rows:
        raise InputError.at(path, "has no rows")
    return rows
