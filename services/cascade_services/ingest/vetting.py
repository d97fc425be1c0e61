"""Whether the facts would still make a sound case after a submission."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from cascade_planning.api.internal.faults import Fault
from cascade_planning.api.internal.tables import Finding, actual_findings, findings, horizon_findings
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings
from cascade_schemas.topics import CASE_TABLES
from cascade_services.ingest.reading import Change
from cascade_services.log.facts import Facts, stored_settings

ACTUALS = tuple(Actuals.tables())
Numbered = dict[str, list[tuple[int | None, Any]]]


def vet(facts: Facts, changes: dict[str, Change], present: datetime | None = None) -> list[Fault]:
    """Its errors, and the warnings about its own rows. An older error is not held against it."""
    faults = list(_faults(_after(facts, changes), changes, present))
    if any(not fault.warning and fault.row is None for fault in faults) and facts.version:
        before = set(_faults(_after(facts, {table: Change() for table in changes}), changes, present))
        faults = [fault for fault in faults if fault not in before]
    return [fault for fault in faults if not fault.warning or fault.row]


def _after(facts: Facts, changes: dict[str, Change]) -> Numbered:
    """No order bears on another, and no actual, so one costs the same however many are stored."""
    tables: Numbered = {"demand": []}
    skipped = {*ACTUALS, *(["demand"] if changes.keys() <= {"demand", *ACTUALS} else [])}
    for table, stored in facts.tables.items():
        new = changes[table].rows if table in changes else {}
        tables[table] = [(number, row) for number, row in new.values() if row]
        if table not in skipped:
            tables[table] += [
                (None, entry.row) for key, entry in stored.items() if entry.row and key not in new
            ]
    return tables


def _faults(tables: Numbered, changed: Collection[str], present: datetime | None) -> Iterator[Fault]:
    known, numbers = list(Settings.model_fields), {row.key: number for number, row in tables["settings"]}
    settings = stored_settings([row for _, row in tables["settings"]])
    rows: dict[str, Any] = {table: tuple(row for _, row in entries) for table, entries in tables.items()}
    case = Case.model_construct(settings=settings, **{table: rows[table] for table in CASE_TABLES[1:]})
    found = findings(case, "enterprise")
    if not any(not finding.warning for finding in found):
        found += actual_findings(case, Actuals(**{table: rows[table] for table in ACTUALS}), present)
        if present and "settings" in changed:
            found += horizon_findings(case, present)
    for finding in found:
        if finding.table == "settings":
            yield Fault(
                "settings", numbers.get(known[finding.index or 0]), "", finding.cause, finding.warning
            )
        else:
            yield _placed(finding, tables)


def _placed(finding: Finding, tables: Numbered) -> Fault:
    if finding.index is None:
        return Fault(finding.table, None, "", finding.cause, finding.warning)
    number, row = tables[finding.table][finding.index]
    place = (
        finding.table if number else f"{finding.table}, the stored row {' / '.join(map(str, row.identity()))}"
    )
    return Fault(place, number, finding.column, finding.cause, finding.warning)
