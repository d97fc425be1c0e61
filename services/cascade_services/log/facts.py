"""The facts topic folded into tables. A submission's rows count all at once, from its receipt."""

import json
from collections import defaultdict, deque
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
from cascade_schemas.topics import CASE_TABLES
from cascade_services.log.wire import Record

RECEIPTS = "receipts"
ROW = b',"row":'


@dataclass(slots=True)
class Stored:
    table: str
    content: Row | bytes | None
    """None once deleted."""
    head: Fact
    """The event without its row, which all the rows of a submission share."""
    offset: int

    @property
    def row(self) -> Row | None:
        """Made when first asked for, which at ingest most demand never is."""
        if isinstance(self.content, bytes):
            try:
                self.content = ROWS[self.table].model_validate_json(self.content)
            except ValueError:
                self.content = None
        return self.content


def key_of(table: str, *identity: object) -> str:
    """A JSON list. Most parts are text, for which the encoder as a whole is slow to set up."""
    parts = (
        encode_basestring(str(part)) if isinstance(part, str | date) else json.dumps(part)
        for part in (table, *identity)
    )
    return f"[{', '.join(parts)}]"


def table_of(key: str) -> str:
    return key[2 : key.find('"', 2)]


class Facts:
    def __init__(self, tables: tuple[str, ...] = tuple(ROWS)) -> None:
        self.version = 0
        self.tables: dict[str, dict[str, Stored]] = {table: {} for table in tables}
        self.receipts: dict[str, tuple[int, Receipt]] = {}
        """The facts version and receipt of each submission, by key, the oldest first."""
        self._others = tuple(f'["{table}"'.encode() for table in reversed(ROWS) if table not in tables)
        self.refused: deque[Record] = deque(maxlen=100)
        self._head: tuple[bytes, Fact] | None = None
        self._pending: defaultdict[str, list[tuple[str, Stored]]] = defaultdict(list)

    def see(self, record: Record) -> None:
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
                self._pending[head.feed].append((key, Stored(table, row, head, record.offset)))
            else:
                self.refused.append(record)
        except ValueError:
            self.refused.append(record)

    def rows(self, table: str) -> tuple[Any, ...]:
        return tuple(stored.row for stored in self.tables[table].values() if stored.row)

    def case(self, only: Sequence[str] = CASE_TABLES[1:]) -> Case:
        tables: dict[str, Any] = {table: self.rows(table) for table in only}
        return Case.model_construct(settings=settings_from(self.rows("settings")), **tables)

    def actuals(self) -> Actuals:
        return Actuals(**{table: self.rows(table) for table in Actuals.tables()})

    def updates_since(self, version: int) -> tuple[str, ...]:
        return tuple(receipt.id for at, receipt in self.receipts.values() if at > version)[-20:]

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
        if (stored := self.tables.get(table, {}).pop(key, None)) and stored.row:
            self.version = offset + 1
