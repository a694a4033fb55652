"""The history's SQLite file: its schema, its connections, and what to do when it is damaged."""

import itertools
import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Final

from controller.history import damage

FILE_NAME: Final = "history.sqlite3"

# Entry N takes the schema from version N to N + 1. Never edit one; add the next, and a fixture.
MIGRATIONS: Final = [
    (
        "CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE)",
        "CREATE TABLE recent (time INTEGER PRIMARY KEY, layout INTEGER NOT NULL, data BLOB)",
        "CREATE TABLE blocks (step_s INTEGER, start_s INTEGER, signal TEXT, data BLOB NOT NULL)",
        "CREATE UNIQUE INDEX blocks_by_signal ON blocks (step_s, signal, start_s)",
        "CREATE INDEX blocks_by_time ON blocks (step_s, start_s)",
        "CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE,"
        " time REAL NOT NULL, kind TEXT, unit TEXT, code TEXT, message TEXT, user TEXT,"
        " restored INTEGER NOT NULL DEFAULT 0)",
        "CREATE INDEX events_by_time ON events (time)",
        "CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    ),
]

# The notes that more than one module reads.
SECONDS_KEPT_FROM: Final = "seconds_kept_from_s"
SEND_FROM: Final = "influxdb_send_from_s"
SENT_EVENT: Final = "influxdb_sent_event"
REWINDS: Final = "influxdb_rewinds"
SIMULATED_UNTIL: Final = "simulated_until_s"
EXPIRED_UNSENT: Final = "influxdb_expired_s"

# Events have no checksum. This leaves out those that damage has made unreadable.
SOUND_EVENT: Final = (
    "typeof(time) = 'real' AND +time BETWEEN -1e9 AND 1e11"
    " AND typeof(uid) || typeof(kind) || typeof(code) || typeof(message) = 'texttexttexttext'"
    " AND typeof(unit) IN ('text', 'null') AND typeof(user) IN ('text', 'null')"
)

_BUSY_TIMEOUT_S: Final = 10


class HistoryError(OSError):
    """The history cannot be read or written now. The message says why."""


class Database:
    """One writer and any number of readers, from any thread. Nothing is opened until it is used."""

    def __init__(self, data: Path) -> None:
        self.path = data / FILE_NAME
        self.damaged = False
        self._lock = threading.RLock()
        self._writer: sqlite3.Connection | None = None

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Yield one consistent view, which holds up no writer."""
        with self._explained(), closing(connect_to_read(self.path)) as db:
            db.execute("BEGIN")
            if self._version(db) < len(MIGRATIONS):
                db.execute("ROLLBACK")
                self._migrate(db)
                db.execute("BEGIN")
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """Yield a transaction, which is on the disk when the block ends."""
        with self._lock, self._explained():
            try:
                if self._writer is None:
                    self._writer = _connect(self.path, "mode=rwc")
                    self._migrate(self._writer)
                with self._writer as db:
                    db.execute("BEGIN IMMEDIATE")
                    yield db
            except (sqlite3.Error, HistoryError, UnicodeDecodeError):
                self.close()
                raise

    def close(self) -> None:
        with self._lock:
            if self._writer is not None:
                self._writer.close()
                self._writer = None

    def set_aside(self) -> None:
        """Rename the damaged file, so that the next write starts a new one."""
        with self._lock, self._explained():
            self.close()
            names = (self.path.with_name(f"history.damaged-{n}") for n in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            # The log goes first: left behind, it would be played into the new file.
            for suffix in "-wal", "-shm", "":
                if (part := Path(f"{self.path}{suffix}")).exists():
                    part.rename(f"{aside}{suffix}")
            self.damaged = False

    def files_set_aside(self) -> list[str]:
        return sorted(path.name for path in self.path.parent.glob("history.damaged-*[0-9]"))

    def _version(self, db: sqlite3.Connection) -> int:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise HistoryError(
                f"{FILE_NAME} has format {version}, and this headrace reads up to"
                f" {len(MIGRATIONS)}; install the newer one"
            )
        return version

    def _migrate(self, db: sqlite3.Connection) -> None:
        if self._version(db) == 0:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        for pragma in "journal_mode = WAL", "synchronous = FULL", "journal_size_limit = 8000000":
            db.execute(f"PRAGMA {pragma}")
        with db:
            db.execute("BEGIN IMMEDIATE")
            for version in range(self._version(db), len(MIGRATIONS)):
                for statement in MIGRATIONS[version]:
                    db.execute(statement)
                db.execute(f"PRAGMA user_version = {version + 1}")

    def _has_its_schema(self) -> bool:
        query = "SELECT name, sql FROM sqlite_master"
        try:
            with (
                closing(sqlite3.connect(":memory:")) as new,
                closing(connect_to_read(self.path)) as db,
            ):
                for statement in itertools.chain(*MIGRATIONS[: self._version(db) or None]):
                    new.execute(statement)
                return set(new.execute(query)) <= set(db.execute(query)) and self._version(db) > 0
        except (sqlite3.Error, UnicodeDecodeError) as error:
            return not is_damage(error)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except HistoryError:
            raise
        except (sqlite3.Error, UnicodeDecodeError) as error:
            # A mistake in a query must not cost the plant its history.
            plain = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
            self.damaged |= is_damage(error) and not (plain and self._has_its_schema())
            raise HistoryError(f"{FILE_NAME}: {error}") from error
        except OSError as error:
            raise HistoryError(f"{FILE_NAME}: {error.strerror}") from error


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Open a database that a writer may have open, or that lies on a read-only disk."""
    if os.access(path.parent, os.W_OK) or Path(f"{path}-shm").exists():
        return _connect(path, "mode=rw")
    # SQLite would have to create files here. No writer can be at work without them.
    if not Path(f"{path}-wal").exists():
        return _connect(path, "mode=ro" if Path(f"{path}-journal").exists() else "immutable=1")
    db = _connect(path, "mode=ro&vfs=unix-none")
    db.execute("PRAGMA locking_mode = EXCLUSIVE")  # which keeps the log's index in memory
    return db


def _connect(path: Path, options: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    db = sqlite3.connect(
        uri, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
    )
    db.text_factory = lambda raw: raw.decode(errors="replace")  # one bad byte must not end a query
    return db


def is_damage(error: Exception) -> bool:
    """Whether the file's content is at fault, and not the disk, a lock or the caller.

    A damaged schema reads as a missing table or column, and damaged text has no SQLite code.
    """
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    damage = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR
    return code in damage and not isinstance(error, sqlite3.ProgrammingError)


def signal_names(db: sqlite3.Connection) -> list[str]:
    sealed = db.execute("SELECT DISTINCT signal FROM blocks WHERE step_s = 900")
    names = {name for (name,) in sealed if isinstance(name, str)}
    names.update(*(layout_names(text) for (text,) in db.execute("SELECT names FROM layouts")))
    return sorted(names - {damage.ROW_CHECK})


def layout_names(text: Any) -> list[str]:
    """Return a layout's columns, or none if it is damaged."""
    try:
        names = json.loads(text)
    except (TypeError, ValueError):
        return []
    return names if isinstance(names, list) and all(isinstance(n, str) for n in names) else []


def note(db: sqlite3.Connection, name: str, default: Any = None) -> Any:
    """Return a small saved value: a whole number, or a table if the default is one."""
    row = db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
    if row is None:
        return default
    try:
        value = json.loads(damage.checked_note(name, row[0]))
        if not isinstance(value, dict if isinstance(default, dict) else int):
            raise damage.DamagedError("wrong type")
    except ValueError as error:
        damage.report(f"note `{name}`", error)
        return default
    return value


def set_note(db: sqlite3.Connection, name: str, value: Any) -> None:
    text = damage.mark_note(name, json.dumps(value))
    db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, text))


def rewind(db: sqlite3.Connection, cursor: str, value: int) -> None:
    """Have the forwarder go back to this value, if it is beyond it, and drop what it has read."""
    set_note(db, cursor, min(note(db, cursor, 0), value))
    set_note(db, REWINDS, note(db, REWINDS, 0) + 1)
