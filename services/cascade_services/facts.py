"""The facts topic folded into tables. A submission's rows count all at once, from its receipt."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from cascade_schemas.actuals import Actuals
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.events import Fact, Receipt
from cascade_schemas.settings import Settings
from cascade_schemas.topics import CASE_TABLES
from cascade_services.wire import Record

RECEIPTS = "receipts"
KEYS = json.JSONEncoder(default=str, ensure_ascii=False)


class Setting(Row):
    KEY = ("key",)
    key: str
    value: str = ""


ROWS: dict[str, type[Row]] = {"settings": Setting, **Case.tables(), **Actuals.tables()}


@dataclass(slots=True)
class Stored:
    table: str
    content: Row | dict[str, Any] | None
    """None once deleted."""
    as_of: datetime
    written: datetime
    feed: str
    offset: int

    @property
    def row(self) -> Row | None:
        """Made when first asked for, which at ingest most demand never is."""
        if isinstance(self.content, dict):
            try:
                self.content = ROWS[self.table].model_validate(self.content)
            except ValueError:
                self.content = None
        return self.content


def key_of(table: str, *identity: object) -> str:
    return KEYS.encode([table, *identity])


def table_of(key: str) -> str:
    return key[2 : key.find('"', 2)]


class Facts:
    def __init__(self, tables: tuple[str, ...] = tuple(ROWS)) -> None:
        self.version = 0
        self.tables: dict[str, dict[str, Stored]] = {table: {} for table in tables}
        self.receipts: dict[str, tuple[int, Receipt]] = {}
        """The facts version and receipt of each submission, by key, the oldest first."""
        self._pending: defaultdict[str, list[tuple[str, Stored]]] = defaultdict(list)

    def see(self, record: Record) -> None:
        key = (record.key or b"").decode(errors="replace")
        table = table_of(key)
        try:
            if record.value is None:
                self._forget(table, key, record.offset)
            elif table == RECEIPTS:
                self._accept(key, Receipt.model_validate_json(record.value), record.offset)
            elif table in self.tables:
                fact = Fact.model_validate_json(record.value)
                self._pending[fact.feed].append(
                    (key, Stored(table, fact.row, fact.as_of, fact.time, fact.feed, record.offset))
                )
        except ValueError:
            # The enterprise service sends it to dead letters.
            return

    def rows(self, table: str) -> tuple[Any, ...]:
        return tuple(stored.row for stored in self.tables[table].values() if stored.row)

    def case(self) -> Case:
        settings = Settings.model_validate({row.key: row.value for row in self.rows("settings") if row.value})
        tables: dict[str, Any] = {table: self.rows(table) for table in CASE_TABLES[1:]}
        return Case.model_construct(settings=settings, **tables)

    def actuals(self) -> Actuals:
        return Actuals(**{table: self.rows(table) for table in Actuals.tables()})

    def updates_since(self, version: int) -> tuple[str, ...]:
        return tuple(receipt.id for at, receipt in self.receipts.values() if at > version)[-20:]

    def _accept(self, key: str, receipt: Receipt, offset: int) -> None:
        pending = self._pending.pop(receipt.feed, [])
        if key in self.receipts:
            return
        for name, stored in pending:
            rows = self.tables[table_of(name)]
            if name not in rows or (stored.as_of, stored.offset) > (rows[name].as_of, rows[name].offset):
                rows[name] = stored
        self.version = offset + 1
        self.receipts[key] = self.version, receipt

    def _forget(self, table: str, key: str, offset: int) -> None:
        self.receipts.pop(key, None)
        if (stored := self.tables.get(table, {}).pop(key, None)) and stored.row:
            self.version = offset + 1
