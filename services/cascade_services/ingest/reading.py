"""A feed's message as typed rows, through the reader that serves files."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime

from cascade_planning.faults import Fault, InputError, suggestion
from cascade_planning.tables.cells import flag, written
from cascade_planning.tables.parse import parse_row, parse_table
from cascade_planning.tables.sheet import Sheet, column_name, decoded, sheet_of
from cascade_schemas.base import Row
from cascade_schemas.events import Cell, Submission
from cascade_schemas.topics import FEEDS
from cascade_services.facts import ROWS, key_of
from cascade_services.wire import Record


@dataclass
class Change:
    """What a submission does to one table: rows by key, with their numbers. None deletes."""

    rows: dict[str, tuple[int, Row | None]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


def submission_of(record: Record) -> Submission:
    """Raises `ValueError` for a message that is none of CSV, a list of rows, or a submission."""
    try:
        text = decoded(record.value or b"")
        content = json.loads(text, parse_constant=str) if text.lstrip()[:1] in ("[", "{") else text
        json.dumps(content, ensure_ascii=False).encode()
    except UnicodeError:
        raise ValueError("is not UTF-8 text") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from None
    submission = Submission.model_validate(
        content if isinstance(content, dict) else {"tables": {"": content}}
    )
    sent = submission.time or datetime.fromtimestamp(record.timestamp, UTC)
    name = submission.id or f"{record.topic}-{record.offset}-{record.timestamp:.0f}"
    return submission.model_copy(update={"id": name, "time": sent, "as_of": submission.as_of or sent})


def changes_of(feed: str, submission: Submission) -> dict[str, Change]:
    changes: dict[str, Change] = {}
    for name, content in submission.tables.items():
        sheet = (
            sheet_of(name or feed, content) if isinstance(content, str) else _listed(name or feed, content)
        )
        if not sheet.header and not sheet.faults and not (submission.replace and name):
            sheet.refuse(None, "has no rows")
        if sheet.faults and not sheet.header:
            raise InputError(sheet.faults)
        table = _table(feed, column_name(name), sheet)
        if table in changes:
            raise InputError.at(table, "is in the submission twice")
        sheet.file = table
        changes[table] = _change(table, sheet)
    if not changes:
        raise InputError.at(feed, "the submission has no tables")
    return changes


def _listed(name: str, rows: list[dict[str, Cell]]) -> Sheet:
    cells = [
        {column_name(c): v.strip() if isinstance(v, str) else written(v, "") for c, v in row.items()}
        for row in rows
    ]
    return Sheet(
        name, list(dict.fromkeys(column for row in cells for column in row)), 0, list(enumerate(cells, 1))
    )


def _table(feed: str, name: str, sheet: Sheet) -> str:
    tables, columns = FEEDS[feed], set(sheet.header) - {"delete"}
    if name and name not in tables:
        raise InputError.at(name, f"is not a table of the {feed} feed{suggestion(name, tables)}")
    fitting = [
        table
        for table in tables
        if {c for c, spec in ROWS[table].model_fields.items() if spec.is_required()}
        <= columns
        <= ROWS[table].model_fields.keys()
    ]
    if not name and len(tables) > 1 and len(fitting) != 1:
        raise InputError.at(
            feed, f"the columns do not say which table this is; name one of {', '.join(fitting or tables)}"
        )
    return name or (tables if len(tables) == 1 else fitting)[0]


def _change(table: str, sheet: Sheet) -> Change:
    kind, change = ROWS[table], Change()
    kept = Sheet(table, [c for c in sheet.header if c != "delete"], sheet.header_row, [], sheet.faults)
    gone: list[tuple[int, dict[str, str]]] = []
    for number, cells in sheet.rows:
        try:
            (gone if cells.get("delete") and flag(cells["delete"]) else kept.rows).append((number, cells))
        except ValueError as error:
            kept.refuse(number, f"{cells['delete']!r} {error}", "delete")
    if gone and not kept.rows:
        kept.header = []
    parsed = parse_table(kept, kind)
    change.faults = parsed.faults
    entries: list[tuple[int, Row, bool]] = [
        (n, row, True) for n, row in zip(parsed.numbers, parsed.rows, strict=True)
    ]
    named = (*kind.KEY, "ratio") if table == "recipes" else kind.KEY
    for number, cells in gone:
        row, causes = parse_row(
            kind,
            {column: cells.get(column, "") for column in named},
            [c for c in named if kind.model_fields[c].is_required()],
        )
        change.faults += [
            Fault(table, number, column, cause) for column, cause in causes.items() if column in named
        ]
        entries.append((number, row, False))
    sound = not any(not fault.warning for fault in change.faults)
    for number, row, stays in entries if sound else ():
        row = row.model_copy(update={"key": column_name(row.identity()[0])}) if table == "settings" else row
        if (key := key_of(table, *row.identity())) in change.rows:
            change.faults.append(
                Fault(table, number, kind.KEY[-1], f"duplicate of row {change.rows[key][0]}")
            )
        change.rows[key] = number, row if stays else None
    return change
