"""The embedded log: topics of one partition each, in one SQLite file."""

import fcntl
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cascade_planning.api.internal.faults import InputError
from cascade_schemas.topics import TOPICS
from cascade_services.log.interface import LogError
from cascade_services.log.wire import Message, Record

FORMAT_VERSION = 1
BATCH_ROWS, BATCH_BYTES = 5_000, 8_000_000
TABLES = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
CREATE TABLE records (
    topic TEXT, position INTEGER, key BLOB, time REAL, value BLOB, PRIMARY KEY (topic, position));
CREATE INDEX by_key ON records (topic, key, position);
CREATE TABLE ends (topic TEXT PRIMARY KEY, position INTEGER);
CREATE TABLE cursors (service TEXT, topic TEXT, position INTEGER, PRIMARY KEY (service, topic));
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
READ = "SELECT position, key, value, time FROM records WHERE topic = ? AND position >= ? ORDER BY position"
EXPIRED = "DELETE FROM records WHERE topic = ? AND time < ? AND position < ?"
SUPERSEDED = """
DELETE FROM records WHERE topic = ?1 AND time < ?2 AND position < ?3 AND (value IS NULL OR EXISTS (
    SELECT 1 FROM records AS later
    WHERE later.topic = ?1 AND later.key = records.key AND later.position > records.position))
"""


class SqliteLog:
    """The `Log` in one file, which one process may use at a time."""

    def __init__(self, folder: Path) -> None:
        self._changed = threading.Condition()
        self.sessions: set[SqliteSession] = set()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock_file = (folder / "lock").open("w")
            fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._db = sqlite3.connect(folder / "log.sqlite", check_same_thread=False)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError.at(
                    folder, f"has log format {version}, newer than this release reads; upgrade Cascade"
                )
            self._db.executescript(
                ("" if version else TABLES) + "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            )
            self.ends: dict[str, int] = dict(self._db.execute("SELECT topic, position FROM ends"))
        except BlockingIOError:
            raise InputError.at(folder, "is in use by another `cascade up`") from None
        except (OSError, sqlite3.Error) as error:
            raise InputError.at(folder, f"cannot hold the log: {error}") from None

    def open(self, follows: Sequence[str]) -> "SqliteSession":
        """A session that reads these topics from their beginning."""
        return SqliteSession(self, dict.fromkeys(follows, 0))

    def send(self, message: Message) -> None:
        """One message, durably, from any thread."""
        self.append([message])

    def append(self, messages: Sequence[Message]) -> None:
        """Write the messages in one transaction, and wake the readers."""
        with self._changed:
            ends, now, rows = dict(self.ends), time.time(), []
            for message in messages:
                position = ends.get(message.topic, 0)
                rows.append(
                    (message.topic, position, message.key and message.key.encode(), now, message.value)
                )
                ends[message.topic] = position + 1
            with self._transaction() as db:
                # Many rows a statement: each statement lets go of the interpreter, and must win it back.
                for some in (rows[first : first + 500] for first in range(0, len(rows), 500)):
                    places = ", ".join(["(?, ?, ?, ?, ?)"] * len(some))
                    db.execute(f"INSERT INTO records VALUES {places}", [cell for row in some for cell in row])
                db.executemany("INSERT OR REPLACE INTO ends VALUES (?, ?)", ends.items())
            self.ends = ends
            self._changed.notify_all()

    def read(self, positions: dict[str, int], seconds: float) -> list[Record]:
        """Moves `positions` past what it returns."""
        records, size = [], 0
        with self._changed:
            self._changed.wait_for(
                lambda: any(at < self.ends.get(t, 0) for t, at in positions.items()), seconds
            )
            for topic in [topic for topic, at in positions.items() if at < self.ends.get(topic, 0)]:
                with self._transaction() as db:
                    for position, key, value, written in db.execute(READ, (topic, positions[topic])):
                        records.append(Record(topic, 0, position, key, value, written))
                        positions[topic], size = position + 1, size + len(value or b"")
                        if size > BATCH_BYTES or len(records) >= BATCH_ROWS:
                            return records
                positions[topic] = self.ends[topic]
        return records

    def cursors(self, service: str) -> dict[str, int]:
        """How far the service has acknowledged each topic."""
        with self._transaction() as db:
            return dict(db.execute("SELECT topic, position FROM cursors WHERE service = ?", (service,)))

    def lag(self, service: str, topics: Sequence[str]) -> dict[str, int]:
        """How many messages of each topic the service has not yet acknowledged."""
        cursors = self.cursors(service)
        return {topic: self.ends.get(topic, 0) - cursors.get(topic, 0) for topic in topics}

    def acknowledge(self, service: str, positions: dict[str, int]) -> None:
        """Record that the service is done with all before these positions."""
        with self._transaction() as db:
            db.executemany(
                "INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)",
                [(service, *pair) for pair in positions.items()],
            )

    def trim(self, hours: float) -> None:
        """Drop history older than this, but nothing current, and nothing that someone has yet to read."""
        before, handled = time.time() - 3600 * hours, self.cursors("ingest")
        with self._transaction() as db:
            for topic, spec in TOPICS.items():
                unread = [self.ends.get(topic, 0)]
                unread += [each.positions[topic] for each in list(self.sessions) if topic in each.positions]
                if topic.startswith("feed."):
                    unread.append(handled.get(topic, 0))
                db.execute(SUPERSEDED if spec.compacted else EXPIRED, (topic, before, min(unread)))

    def close(self) -> None:
        """Close the file, and let another process have it."""
        with self._changed:
            self._db.close()
            self._lock_file.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._changed, self._db:
                yield self._db
        except sqlite3.Error as error:
            raise LogError(str(error)) from error


class SqliteSession:
    """The `Session` on the embedded log, whose lock makes this process the only writer."""

    def __init__(self, log: SqliteLog, positions: dict[str, int]) -> None:
        self._log, self.positions = log, positions
        self._mark: dict[str, int] = {}
        log.sessions.add(self)

    def poll(self, seconds: float) -> list[Record]:
        """The next committed records of the topics followed."""
        return self._log.read(self.positions, seconds)

    def mark(self) -> None:
        """Note where the topics end now."""
        self._mark = self._log.ends

    def behind(self) -> bool:
        """Whether anything before the mark is still unread."""
        return any(at < self._mark.get(topic, 0) for topic, at in self.positions.items())

    def partition(self, topic: str, key: str | None) -> int:
        """Every topic has one."""
        return 0

    def claim(self, writer: str) -> None:
        """There is nobody to shut out."""

    def write(self, writer: str, messages: Sequence[Message]) -> None:
        """Durably, and all or none."""
        self._log.append(messages)

    def close(self) -> None:
        """Stop holding back the trimming of what it has not read."""
        self._log.sessions.discard(self)
