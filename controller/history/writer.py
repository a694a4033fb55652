"""The one writer of samples and events."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from controller.history import series
from controller.history.clock import Clock, Shift
from controller.history.database import SEND_FROM, SENT_EVENT, Database, note, rewind, set_note

EventMessage = Mapping[str, Any]


class Sample(NamedTuple):
    wall_s: int
    monotonic_s: float
    row: series.Row


class Writer:
    def __init__(self, database: Database, boot: str) -> None:
        self._database, self._boot = database, boot
        self.clock: Clock | None = None

    def write(self, samples: Sequence[Sample], events: Sequence[EventMessage]) -> bool:
        """Store all of these or none, and return whether an hour was sealed.

        An event that comes twice is stored once.
        """
        if self._database.damaged:
            self._database.set_aside()
        with self._database.writing() as db:
            clock = replace(self.clock) if self.clock else _load_clock(db)
            for wall_s, monotonic_s, row in samples:
                clock.begin(self._boot, wall_s, monotonic_s)
                time_s, shift = clock.stamp_sample(wall_s, monotonic_s)
                if shift:
                    _correct(db, shift)
                if time_s is not None:
                    series.append(db, time_s, row)
            for event in events:
                clock.begin(self._boot, event["time"], event["monotonic_s"])
                _add_event(db, event, clock.stamp_event(event["time"], event["monotonic_s"]))
            _save_clock(db, clock)
            sealed = series.seal(db, clock.last_s - clock.last_s % series.HOUR_S)
        self.clock = clock
        return sealed


def held_from_s(db: sqlite3.Connection) -> int:
    """Return the time from which the history's times are still estimates."""
    held_s: int | None = note(db, "clock", {}).get("held_from_s")
    return series.END_OF_TIME_S if held_s is None else held_s


def _load_clock(db: sqlite3.Connection) -> Clock:
    clock = Clock(**note(db, "clock", {}))
    since_s = max(0, series.newest_s(db) - clock.last_s)
    clock.last_s += since_s
    clock.last_monotonic_s += since_s
    return clock


def _save_clock(db: sqlite3.Connection, clock: Clock) -> None:
    """Only what the samples do not imply is worth another page on the card."""
    saved = Clock(**note(db, "clock", {}))
    drift_s = clock.last_s - saved.last_s - (clock.last_monotonic_s - saved.last_monotonic_s)
    implied = replace(saved, last_s=clock.last_s, last_monotonic_s=clock.last_monotonic_s)
    if abs(drift_s) > 1 or implied != clock:
        set_note(db, "clock", asdict(clock))


def _add_event(db: sqlite3.Connection, event: EventMessage, time_s: float) -> None:
    last_s = db.execute("SELECT coalesce(max(time), 0) FROM events").fetchone()[0]
    texts = [event[key] for key in ("uid", "kind", "unit", "code", "message", "user")]
    db.execute(
        "INSERT OR IGNORE INTO events (time, uid, kind, unit, code, message, user)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        # Half a surrogate pair is valid in JSON, but not in SQLite.
        (max(time_s, last_s), *(text and text.encode(errors="replace").decode() for text in texts)),
    )


def _correct(db: sqlite3.Connection, shift: Shift) -> None:
    from_s, by_s = shift
    first_id = db.execute("SELECT min(id) FROM events WHERE time >= ?", (from_s,)).fetchone()[0]
    if first_id is not None:
        rewind(db, SENT_EVENT, first_id - 1)
    if moved := series.hours(db, from_s, series.END_OF_TIME_S, 1):
        rewind(db, SEND_FROM, max(from_s, moved[0]) + min(0, by_s))
    series.shift(db, from_s, by_s)
    db.execute("UPDATE events SET time = time + ? WHERE time >= ?", (by_s, from_s))
