"""The facts topic folded into tables. A submission's rows count all at once, from its receipt."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from json.encoder import encode_basestring
from typing import Any

from cascade_planning.api.internal.tables import ROWS, settings_from
from cascade_schemas.actuals import Actuals
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.events import Fact, Receipt
from cascade_schemas.settings import Setting, Settings
from cascade_schemas.topics import CASE_TABLES, FACTS
from cascade_services.log.latest import Unreadable
from cascade_services.log.wire import Record, reasons

RECEIPTS = "receipts"
ROW = b',"row":'
MOST_UPDATES = 20


@dataclass(slots=True)
class Stored:
    """The current row of one key."""

    table: str
    content: Row | bytes | None
    """None once deleted."""
    head: Fact
    """The event without its row, which all the rows of a submission share."""
    offset: int
    unreadable: Unreadable

    @property
    def row(self) -> Row | None:
        """Made when first asked for, which at ingest most demand never is."""
        if isinstance(self.content, bytes):
            text = self.content
            try:
                self.content = ROWS[self.table].model_validate_json(text, extra="ignore")
            except ValueError as error:
                self.content = None
                why = [f"a row of {self.table}: {reason}" for reason in reasons(error)]
                self.unreadable(Record(FACTS, 0, self.offset, None, text, 0.0), why)
        return self.content


def key_of(table: str, *identity: object) -> str:
    """A JSON list. Most parts are text, for which the encoder as a whole is slow to set up."""
    parts = (
        encode_basestring(str(part)) if isinstance(part, str | date) else json.dumps(part)
        for part in (table, *identity)
    )
    return f"[{', '.join(parts)}]"


def table_of(key: str) -> str:
    """The table that a key of `key_of` names."""
    return key[2 : key.find('"', 2)]


def stored_settings(rows: Sequence[Setting]) -> Settings:
    """A log's settings. Only the first release stored settings with no format, and so they are format 1."""
    states_none = rows and not any(row.key == "format_version" and row.value for row in rows)
    return settings_from([*rows, Setting(key="format_version", value="1")] if states_none else rows)


class Facts:
    """The accepted rows of some or all of the tables, and the receipts of their submissions."""

    def __init__(self, unreadable: Unreadable, tables: tuple[str, ...] = tuple(ROWS)) -> None:
        self.version = 0
        self.tables: dict[str, dict[str, Stored]] = {table: {} for table in tables}
        self.receipts: dict[str, tuple[int, Receipt]] = {}
        """The facts version and receipt of each submission, by key, the oldest first."""
        self._unreadable = unreadable
        self._others = tuple(f'["{table}"'.encode() for table in reversed(ROWS) if table not in tables)
        self._head: tuple[bytes, Fact] | None = None
        self._pending: defaultdict[str, list[tuple[str, Stored]]] = defaultdict(list)

    def see(self, record: Record) -> None:
        """Take the next record of the facts topic."""
        if record.key and record.key.startswith(self._others):
            return
        key = (record.key or b"").decode(errors="replace")
        table = table_of(key)
        try:
            if record.value is None:
                self._forget(table, key, record.offset)
            elif table == RECEIPTS:
                self._accept(key, Receipt.model_validate_json(record.value), record.offset)
            elif table in self.tables:
                head, row = self._split(record.value)
                stored = Stored(table, row, head, record.offset, self._unreadable)
                self._pending[head.feed].append((key, stored))
            else:
                raise ValueError("has a key that names no table")
        except ValueError as error:
            self._unreadable(record, reasons(error))

    def rows(self, table: str) -> tuple[Any, ...]:
        """In the order in which their keys first came."""
        return tuple(stored.row for stored in self.tables[table].values() if stored.row)

    def case(self, only: Sequence[str] = CASE_TABLES[1:]) -> Case:
        """The settings and these tables. Ingest has checked them."""
        tables: dict[str, Any] = {table: self.rows(table) for table in only}
        return Case.model_construct(settings=stored_settings(self.rows("settings")), **tables)

    def actuals(self) -> Actuals:
        """What the plants have reported."""
        return Actuals(**{table: self.rows(table) for table in Actuals.tables()})

    def updates_since(self, version: int) -> tuple[str, ...]:
        """The ids of the latest submissions after that facts version."""
        return tuple(receipt.id for at, receipt in self.receipts.values() if at > version)[-MOST_UPDATES:]

    def _split(self, value: bytes) -> tuple[Fact, bytes | None]:
        """Only the first of a submission's rows is parsed whole. The others begin with the same bytes."""
        if self._head and value.startswith(self._head[0]) and value.endswith(b"}}"):
            return self._head[1], value[len(self._head[0]) : -1]
        fact = Fact.model_validate_json(value)
        head, found, _ = value.partition(ROW)
        self._head = (head + ROW, fact) if found and value.endswith(b"}}") else None
        return fact, None if fact.row is None else json.dumps(fact.row).encode()

    def _accept(self, key: str, receipt: Receipt, offset: int) -> None:
        pending = self._pending.pop(receipt.feed, [])
        if key in self.receipts:
            return
        for name, stored in pending:
            rows = self.tables[stored.table]
            if name not in rows or stored.head.as_of >= rows[name].head.as_of:
                rows[name] = stored
        self.version = offset + 1
        self.receipts[key] = self.version, receipt

    def _forget(self, table: str, key: str, offset: int) -> None:
        self.receipts.pop(key, None)
        stored = self.tables.get(table, {}).pop(key, None)
        if stored and stored.row:
            self.version = offset + 1
