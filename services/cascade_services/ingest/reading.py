"""A feed's message as typed rows, through the reader that serves files."""

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from cascade_planning.api.internal.faults import Fault, InputError, suggestion
from cascade_planning.api.internal.tables import (
    DATED_TABLES,
    FIRST,
    ROWS,
    Cell,
    Grid,
    Reader,
    Source,
    Table,
    Tidied,
    column_name,
    in_reading_order,
    is_workbook,
    number_cell,
    one_table,
    publication,
    sheets_of,
    sources_in,
    unicode_text,
)
from cascade_schemas import events
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.events import Submission
from cascade_schemas.settings import Setting, Settings
from cascade_schemas.topics import FEEDS
from cascade_services.log.facts import key_of
from cascade_services.log.wire import Record


@dataclass
class Change:
    """What a submission does to one table: rows by key, with their numbers or else 0. None deletes."""

    rows: dict[str, tuple[int, Row | None]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    def sent(self) -> int:
        """How many of the rows to store the sender gave."""
        return sum(bool(number and row) for number, row in self.rows.values())


def fields_of(data: bytes, table: str = "", is_json: bool | None = None) -> dict[str, Any]:
    """A submission's fields, from a file as saved. Raises `ValueError` with the reason."""
    text = None if is_workbook(data) else unicode_text(data)
    if text is None:
        if is_json:
            raise ValueError("is not UTF-8 text")
        return {"tables": {}, "files": {table: base64.b64encode(data).decode()}}
    try:
        content = text
        if is_json or (is_json is None and text.lstrip()[:1] in ("[", "{")):
            content = json.loads(text, parse_constant=str)
        json.dumps(content, ensure_ascii=False).encode()
    except UnicodeError:
        raise ValueError("is not UTF-8 text") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from None
    return content if isinstance(content, dict) else {"tables": {table: content}}


def submission_of(record: Record) -> Submission:
    """Raises `ValueError` for a message that is none of a file, a list of rows, or a submission."""
    submission = Submission.model_validate(fields_of(record.value or b""))
    sent = submission.time or datetime.fromtimestamp(record.timestamp, UTC)
    name = submission.id or f"{record.topic}-{record.offset}-{record.timestamp:.0f}"
    return submission.model_copy(update={"id": name, "time": sent, "as_of": submission.as_of or sent})


def changes_of(feed: str, submission: Submission, known: Case) -> dict[str, Change]:
    """What the submission does to each table. `known` has the tables that say how to read the others."""
    # A tariff schedule gives way to the duties beside it, but not to stored ones, which it may be updating.
    reader = Reader(known.model_copy(update={"duties": ()}), submission.defaults, feed=True)
    notes: list[Fault] = []
    given = _by_table(feed, submission, reader, notes)
    if not given:
        raise InputError([*notes, Fault(feed, None, "", "the submission has no tables")])
    if submission.replace:
        for table in given.keys() & set(FIRST):
            reader.forget(table)
    changes = {
        table: _change(feed, submission, reader, table, given[table]) for table in in_reading_order(given)
    }
    next(iter(changes.values())).faults += notes
    if "settings" in changes:
        _state_the_format(changes["settings"], known.settings, submission.replace)
    return changes


def _state_the_format(change: Change, before: Settings, replaces: bool) -> None:
    """A log's first settings record their format, and only a submission that states another changes it."""
    key = key_of("settings", "format_version")
    _, row = change.rows.get(key, (0, None))
    if isinstance(row, Setting) and row.value:
        return
    if replaces or key in change.rows or not before.states_format:
        change.rows[key] = 0, Setting(key="format_version", value=str(before.format_version))
    if replaces and before.states_format and not before.dated:
        cause = "has no format_version, so the stored case stays format 1; send format_version 2 to move it"
        change.faults.append(Fault("settings", None, "", cause, warning=True))


def _by_table(
    feed: str, submission: Submission, reader: Reader, notes: list[Fault]
) -> dict[str, list[Source]]:
    given: dict[str, list[Source]] = {}
    for name, source in _sources(feed, submission, notes):
        table = column_name(name)
        if table not in FEEDS[feed]:
            source = reader.grid(source)
            table = _table(feed, table, reader, source)
        given.setdefault(table, []).append(source)
    if submission.replace and feed == "master" and "" in submission.files and len(given) > 1:
        # A whole workbook also empties the tables that it has no sheet for.
        for table in FEEDS[feed]:
            given.setdefault(table, [Grid(table)])
    return given


def _change(feed: str, submission: Submission, reader: Reader, table: str, sources: list[Source]) -> Change:
    grids = sorted(map(reader.grid, sources), key=lambda grid: publication(grid) is not None)
    if sum(publication(grid) is None for grid in grids) > 1:
        raise InputError.at(table, "is in the submission twice")
    change = Change()
    for grid in grids:
        named = table in map(column_name, submission.tables) or grid.file == table != feed
        is_empty = not grid.faults and not any(map(any, grid.rows))
        if is_empty and not (submission.replace and named):
            grid.refused(None, "has no rows")
        _add(change, table, reader.read(table, grid))
    return change


def _sources(feed: str, submission: Submission, notes: list[Fault]) -> Iterator[tuple[str, Source]]:
    for name, content in submission.tables.items():
        yield name, (name or feed, content) if isinstance(content, str) else _listed(name or feed, content)
    for name, text in submission.files.items():
        try:
            data = base64.b64decode(text, validate=True)
        except ValueError:
            raise InputError.at(name or feed, "is not in base64") from None
        if name or len(FEEDS[feed]) == 1 or not is_workbook(data):
            yield name, one_table(column_name(name) or FEEDS[feed][0], name or feed, data)
            continue
        sheets = sheets_of("the workbook", data)
        found = sources_in(sheets, FEEDS[feed])
        if len(found.others) == 1 and not found.tables and not found.published:
            yield "", next(iter(found.others.values()))
        else:
            notes += found.faults
            yield from (*found.tables.items(), *((table, grid) for table, _, grid in found.published))


def _listed(name: str, rows: list[dict[str, events.Cell]]) -> Grid:
    tidy = Tidied()

    def cell(value: events.Cell) -> Cell:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return number_cell(value) if isinstance(value, float) else "" if value is None else tidy[str(value)]

    named = [{column_name(column): value for column, value in row.items()} for row in rows]
    header = tuple(dict.fromkeys(column for row in named for column in row))
    return Grid(name, [header, *(tuple(cell(row.get(c)) for c in header) for row in named)], first_row=0)


def _table(feed: str, name: str, reader: Reader, grid: Grid) -> str:
    """From its header: the one table that has all its columns, or else whose needed columns it has."""
    tables = FEEDS[feed]
    published = publication(grid)
    if published and published in tables:
        return published
    if name:
        raise InputError.at(name, f"is not a table of the {feed} feed{suggestion(name, tables)}")
    if len(tables) == 1:
        return tables[0]
    faults = [fault for fault in grid.faults if not fault.warning]
    if faults:
        raise InputError(faults)
    head = Grid(grid.file, grid.rows[:100], grid.delimiter, grid.first_row)
    columns = {table: reader.sheet(table, head).columns.keys() - {"delete"} for table in tables}
    fields = {table: ROWS[table].model_fields for table in tables}
    enough = [
        t for t in tables if all(c in columns[t] for c, spec in fields[t].items() if spec.is_required())
    ]
    fitting = [t for t in enough if columns[t] <= fields[t].keys()] or (enough if feed != "master" else [])
    # The dated limits have all the columns of the tables that they vary, and are told by their dates.
    fitting = [t for t in fitting if t not in DATED_TABLES] or fitting
    if len(fitting) != 1:
        raise InputError.at(
            feed, f"the columns do not say which table this is; name one of {', '.join(fitting or tables)}"
        )
    return fitting[0]


def _add(change: Change, name: str, table: Table) -> None:
    """Keys that an earlier table of the submission gave stay as they are."""
    change.faults += table.faults
    if not all(fault.warning for fault in table.faults):
        return
    rows: dict[str, tuple[int, Row | None]] = {}
    for index, row in enumerate(table.rows):
        key = key_of(name, *row.identity())
        if key in rows:
            column = table.column_at(index, row.key_columns()[-1])
            change.faults.append(
                Fault(table.file, table.numbers[index], column, f"duplicate of row {rows[key][0]}")
            )
        rows[key] = table.numbers[index], None if index in table.deleted else row
    change.rows = rows | change.rows
