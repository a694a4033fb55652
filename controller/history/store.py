"""Samples and events in SQLite: one row a second, and one an event."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Final

_FORMAT: Final = 1
_SCHEMA: Final = f"""
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS samples (id INTEGER PRIMARY KEY, time INTEGER, good_values TEXT);
CREATE INDEX IF NOT EXISTS samples_by_time ON samples (time);
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, uid TEXT UNIQUE, time REAL,
    kind TEXT, unit TEXT, code TEXT, message TEXT, user TEXT
);
CREATE TABLE IF NOT EXISTS cursors (name TEXT PRIMARY KEY, position INTEGER);
PRAGMA user_version = {_FORMAT};
"""


class History:
    """Safe to call from any thread. Every call may wait for the disk."""

    def __init__(self, data: Path) -> None:
        self._path = data / "history.sqlite3"
        with self._open() as db:
            db.executescript(_SCHEMA)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path, timeout=10)) as db, db:
            db.row_factory = sqlite3.Row
            yield db

    def add(
        self, samples: Sequence[Mapping[str, Any]], events: Sequence[Mapping[str, Any]]
    ) -> None:
        """Store the link's messages. An event that comes twice is stored once."""
        with self._open() as db:
            for sample in samples:
                good = {n: v for n, (v, quality) in sample["signals"].items() if quality == "good"}
                db.execute(
                    "INSERT INTO samples VALUES (NULL, ?, ?)", (sample["time"], json.dumps(good))
                )
            db.executemany(
                "INSERT OR IGNORE INTO events "
                "VALUES (NULL, :uid, :time, :kind, :unit, :code, :message, :user)",
                events,
            )

    def events(self, *, before: int | None, limit: int) -> list[dict[str, Any]]:
        """Return events, newest first."""
        with self._open() as db:
            rows = db.execute(
                "SELECT id, time, kind, unit, code, message, user FROM events "
                "WHERE ? IS NULL OR id < ? ORDER BY id DESC LIMIT ?",
                (before, before, limit),
            )
            return [dict(row) for row in rows]

    def trend(self, signal: str, start_s: int, end_s: int, points: int) -> dict[str, list[Any]]:
        """Return the signal in at most `points` equal steps, with None where nothing was good."""
        step_s = max(1, -((start_s - end_s - 1) // points))
        with self._open() as db:
            rows = db.execute(
                "SELECT (time - :start) / :step AS bucket, avg(v), min(v), max(v) "
                "FROM (SELECT time, json_extract(good_values, :path) AS v FROM samples "
                "WHERE time BETWEEN :start AND :end) GROUP BY bucket",
                {"start": start_s, "end": end_s, "step": step_s, "path": f'$."{signal}"'},
            )
            found = {row[0]: row[1:] for row in rows}
        times = list(range(start_s, end_s + 1, step_s))
        columns = zip(*(found.get(index, (None,) * 3) for index in range(len(times))), strict=True)
        return {"time": times, **dict(zip(("mean", "min", "max"), map(list, columns), strict=True))}

    def unforwarded(self, table: str, limit: int) -> list[dict[str, Any]]:
        """Return the oldest rows of `samples` or `events` beyond that table's cursor."""
        with self._open() as db:
            rows = db.execute(
                f"SELECT * FROM {table} WHERE id > "
                "coalesce((SELECT position FROM cursors WHERE name = ?), 0) ORDER BY id LIMIT ?",
                (table, limit),
            )
            return [dict(row) for row in rows]

    def mark_forwarded(self, table: str, position: int) -> None:
        with self._open() as db:
            db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", (table, position))
