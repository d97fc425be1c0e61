"""Changes to a whole case: applying a submission to one, and the submission that turns one into another."""

from decimal import Decimal
from typing import Any

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_planning.api.internal.tables import DOUBTFUL, FIRST, findings, rows_of, settings_from
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.events import Submission
from cascade_schemas.topics import CASE_TABLES
from cascade_services.ingest.reading import changes_of
from cascade_services.log.facts import key_of

Rows = list[dict[str, Any]]


def rows_in(case: Case, table: str) -> tuple[Row, ...]:
    """A table's rows. The settings count as a table too."""
    return tuple(rows_of(case.settings)) if table == "settings" else tuple(getattr(case, table))


def applied(case: Case, feed: str, submission: Submission) -> tuple[Case, list[Fault]]:
    """With warnings about the submitted rows. Raises `InputError` if the result could not be planned."""
    known = Case.model_construct(None, **{table: getattr(case, table) for table in FIRST})
    changes = changes_of(feed, submission, known)
    faults = [fault for change in changes.values() for fault in change.faults]
    if not all(fault.warning for fault in faults):
        raise InputError(faults)
    tables: dict[str, Any] = {}
    numbers: dict[str, list[int]] = {}
    for table, change in changes.items():
        old = {
            key_of(table, *row.identity()): (0, row)
            for row in (() if submission.replace else rows_in(case, table))
        }
        kept = [(number, row) for number, row in (old | change.rows).values() if row]
        numbers[table] = [number for number, _ in kept]
        rows: Any = tuple(row for _, row in kept)
        tables[table] = settings_from(rows) if table == "settings" else rows
    case = case.model_copy(update=tables)
    for finding in findings(case, "enterprise"):
        own = finding.table != "settings" and finding.index is not None and finding.table in numbers
        row = numbers[finding.table][finding.index or 0] if own else 0
        if row or not finding.warning:
            faults.append(Fault(finding.table, row or None, finding.column, finding.cause, finding.warning))
    if not all(fault.warning for fault in faults):
        raise InputError(faults)
    return case, faults


def difference(before: Case, after: Case) -> dict[str, Rows]:
    """By table, the rows to send: new, changed, or marked `delete`."""
    tables: dict[str, Rows] = {}
    for table in CASE_TABLES:
        old, new = ({row.identity(): row for row in rows_in(case, table)} for case in (before, after))
        rows = [row.model_dump(mode="json") for key, row in new.items() if old.get(key) != row]
        rows += [row.model_dump(mode="json") | {"delete": True} for key, row in old.items() if key not in new]
        tables |= {table: [_exact(table, row) for row in rows]} if rows else {}
    return tables


def _exact(table: str, row: dict[str, Any]) -> dict[str, Any]:
    """Cells that no convention of the case can read another way."""
    if table == "duties" and row["rate"] > 1:
        return row | {"rate": f"{Decimal(repr(row['rate'])).scaleb(2):.6f}%"}
    if table == "settings" and DOUBTFUL.fullmatch(row["value"]):
        return row | {"value": float(row["value"])}
    return row
