"""Forgetting the oldest data, by age and by size."""

import sqlite3
from pathlib import Path
from typing import Final

from controller.history import series
from controller.history.database import (
    EXPIRED_UNSENT,
    SECONDS_KEPT_FROM,
    SEND_FROM,
    Database,
    note,
    set_note,
)
from hydro.plant.schema.service import HistorySettings

TRIPS_FOLDER: Final = "trips"

_DAY_S: Final = 86_400
_TRIP_RECORDS_SHARE: Final = 0.1
_EVENTS_SHARE: Final = 0.1
_EVENT_INDEX_BYTES: Final = 80
_HOURS_A_PASS: Final = 24


def prune(
    database: Database, settings: HistorySettings, *, forwarding: bool, cramped: bool = False
) -> bool:
    """Forget a little, so as not to hold up the writer, and return whether there may be more.

    On a `cramped` disk it forgets more than the hour just sealed. It frees no more than that,
    or another program that fills the disk would wipe the history out.
    """
    limit_bytes = settings.maximum_size_mb * 1e6
    with database.writing() as db:
        kept_from_s = _age_limit_s(db, 60, settings.keep_summaries_days)
        room_bytes = limit_bytes - _prune_trip_records(
            database.path.parent, kept_from_s, limit_bytes * _TRIP_RECORDS_SHARE
        )
        _forget_summaries(db, kept_from_s)
        seconds_from_s = _age_limit_s(db, 1, settings.keep_seconds_days * 24)
        unsent_from_s = note(db, SEND_FROM, 0) if forwarding else series.END_OF_TIME_S
        for _ in range(2 * cramped):
            _forget_spare_hour(db, unsent_from_s)
        more = True
        for _ in range(_HOURS_A_PASS):
            hour_s = _oldest_s(db, 1)
            if hour_s is not None and hour_s + series.HOUR_S <= min(seconds_from_s, unsent_from_s):
                _forget_hour(db, hour_s, unsent_from_s)
            elif used_bytes(db) <= room_bytes or not _make_room(db, room_bytes, unsent_from_s):
                more = False
                break
        # One step of this statement frees one page.
        for _ in range(min(db.execute("PRAGMA freelist_count").fetchone()[0] - 500, 5000)):
            db.execute("PRAGMA incremental_vacuum(1)").fetchall()
    return more


def used_bytes(db: sqlite3.Connection) -> int:
    pages, free, size = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def trip_record_files(data: Path) -> list[Path]:
    return [path for path in (data / TRIPS_FOLDER).rglob("*") if path.is_file()]


def size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0  # another thread has just removed it


def _age_limit_s(db: sqlite3.Connection, step_s: int, blocks: int) -> int:
    """Age is counted in recorded hours or days, so a clock that leaps ahead erases nothing."""
    row = db.execute(
        "SELECT DISTINCT start_s FROM blocks WHERE step_s = ? ORDER BY 1 DESC LIMIT 1 OFFSET ?",
        (step_s, blocks),
    ).fetchone()
    return row[0] if row else 0


def _oldest_s(db: sqlite3.Connection, step_s: int) -> int | None:
    query = "SELECT min(start_s) FROM blocks WHERE step_s = ?"
    oldest_s: int | None = db.execute(query, (step_s,)).fetchone()[0]
    return oldest_s


def _make_room(db: sqlite3.Connection, room_bytes: float, unsent_from_s: int) -> bool:
    """A flood of events goes first, then seconds; the roll-ups that reports need go last."""
    count, events_bytes = db.execute(
        "SELECT count(*), total(length(message) + length(uid) * 2 + ?) FROM events",
        (_EVENT_INDEX_BYTES,),
    ).fetchone()
    if count and events_bytes > room_bytes * _EVENTS_SHARE:
        db.execute(
            "DELETE FROM events WHERE id IN"
            " (SELECT id FROM events ORDER BY kind = 'trip', time LIMIT ?)",
            (count // 10 + 1,),
        )
        return True
    if _forget_spare_hour(db, unsent_from_s):
        return True
    day_s = _oldest_s(db, 60)
    if day_s is None or day_s >= _age_limit_s(db, 60, 1):
        return False
    _forget_summaries(db, day_s + _DAY_S)
    return True


def _forget_spare_hour(db: sqlite3.Connection, unsent_from_s: int) -> bool:
    """The last day's seconds always stay."""
    hour_s = _oldest_s(db, 1)
    if hour_s is None or hour_s >= _age_limit_s(db, 1, 24):
        return False
    _forget_hour(db, hour_s, unsent_from_s)
    return True


def _forget_hour(db: sqlite3.Connection, hour_s: int, unsent_from_s: int) -> None:
    end_s = hour_s + series.HOUR_S
    db.execute("DELETE FROM blocks WHERE step_s = 1 AND start_s = ?", (hour_s,))
    set_note(db, SECONDS_KEPT_FROM, end_s)
    if end_s > unsent_from_s:
        lost_s = end_s - max(hour_s, unsent_from_s)
        set_note(db, EXPIRED_UNSENT, note(db, EXPIRED_UNSENT, 0) + lost_s)


def _forget_summaries(db: sqlite3.Connection, before_s: int) -> None:
    for step_s in 60, 900:
        last_s = before_s - series.BLOCK_SPAN_S[step_s]
        db.execute("DELETE FROM blocks WHERE step_s = ? AND start_s <= ?", (step_s, last_s))
    db.execute("DELETE FROM events WHERE time < ?", (before_s,))


def _prune_trip_records(data: Path, before_s: int, limit_bytes: float) -> int:
    """Return the size of those that stay. The newest always does."""
    files = [(path.stat(), path) for path in trip_record_files(data)]
    kept_bytes = seen_bytes = 0
    for stat, path in sorted(files, key=lambda file: file[0].st_mtime, reverse=True):
        seen_bytes += stat.st_size
        if kept_bytes and (seen_bytes > limit_bytes or stat.st_mtime < before_s):
            path.unlink(missing_ok=True)
        else:
            kept_bytes += stat.st_size
    return kept_bytes
