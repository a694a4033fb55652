"""The samples' tables.

The running hour is one wide row a second in `recent`, which is cheap to write. A finished hour is
sealed into one block for each signal, and rolled up by the minute and the quarter hour.
"""

import itertools
import json
import logging
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from typing import Final, NamedTuple

import numpy as np

from controller.history import blocks
from controller.history.blocks import ABSENT, DamagedBlockError, Floats, Seconds

log = logging.getLogger(__name__)

HOUR_S: Final = 3600
BLOCK_SPAN_S: Final = {1: HOUR_S, 60: 24 * HOUR_S, 900: 16 * 24 * HOUR_S}  # by step
END_OF_TIME_S: Final = 2**40

# Each is read as a gap, and the service raises an alarm while there is any.
damaged_blocks: set[tuple[str, int, int]] = set()


class Row(NamedTuple):
    """Every signal in one second, packed."""

    names: tuple[str, ...]
    data: bytes

    @classmethod
    def pack(cls, signals: Mapping[str, Sequence[object]]) -> "Row":
        values = np.array([value for value, _ in signals.values()], np.float64)
        quality = np.array([blocks.QUALITIES.index(str(q)) for _, q in signals.values()], np.uint8)
        quality[(quality == blocks.GOOD) & ~np.isfinite(values)] = blocks.BAD
        values = np.where(quality == blocks.GOOD, blocks.rounded(values), np.nan)
        return cls(tuple(signals), values.astype("<f8").tobytes() + quality.tobytes())


def append(db: sqlite3.Connection, time_s: int, row: Row) -> None:
    names = json.dumps(row.names)
    db.execute("INSERT OR IGNORE INTO layouts (names) VALUES (?)", (names,))
    db.execute(
        "INSERT OR IGNORE INTO recent SELECT ?, id, ? FROM layouts WHERE names = ?",
        (time_s, row.data, names),
    )


def first_unsealed_hour_s(db: sqlite3.Connection) -> int:
    first_s: int | None = db.execute("SELECT min(time) FROM recent").fetchone()[0]
    return END_OF_TIME_S if first_s is None else first_s - first_s % HOUR_S


def seal(db: sqlite3.Connection, before_s: int) -> bool:
    """Seal every hour that starts before this time, and return whether there was one."""
    sealed = False
    while (hour_s := first_unsealed_hour_s(db)) < before_s:
        for name, seconds in read(db, None, hour_s, hour_s + HOUR_S).items():
            put(db, name, hour_s, seconds)
        db.execute("DELETE FROM recent WHERE time < ?", (hour_s + HOUR_S,))
        sealed = True
    return sealed


def put(db: sqlite3.Connection, name: str, start_s: int, seconds: Seconds) -> None:
    """Replace whole hours of one signal within one UTC day, and their roll-ups."""
    for at in range(0, len(seconds.values), HOUR_S):
        hour = seconds.part(at, at + HOUR_S)
        packed = blocks.pack_seconds(hour) if (hour.quality != ABSENT).any() else None
        replace_block(db, name, 1, start_s + at, packed)
    for step_s in 60, 900:
        span_s = BLOCK_SPAN_S[step_s]
        block_s = start_s - start_s % span_s
        found = next(roll_ups(db, name, step_s, block_s, block_s + 1), None)
        rows = found[1] if found else blocks.empty_roll_up(span_s // step_s)
        new, at = blocks.roll_up(seconds.values, step_s), (start_s - block_s) // step_s
        rows[:, at : at + new.shape[1]] = new
        packed = blocks.pack_roll_up(rows) if rows[0].any() else None
        replace_block(db, name, step_s, block_s, packed)


def replace_block(
    db: sqlite3.Connection, name: str, step_s: int, start_s: int, block: bytes | None
) -> None:
    key = step_s, start_s, name
    db.execute("DELETE FROM blocks WHERE step_s = ? AND start_s = ? AND signal = ?", key)
    if block is not None:
        db.execute("INSERT INTO blocks VALUES (?, ?, ?, ?)", (*key, block))


def read(
    db: sqlite3.Connection, names: Sequence[str] | None, start_s: int, end_s: int
) -> dict[str, Seconds]:
    """Return each second from `start_s` up to `end_s`, of these signals or of all that have any."""
    found = {name: Seconds.absent(end_s - start_s) for name in names or ()}
    if names is None:
        stored = db.execute(
            "SELECT signal FROM blocks INDEXED BY blocks_by_time"
            " WHERE step_s = 1 AND start_s > ? AND start_s < ?",
            (start_s - HOUR_S, end_s),
        )
        found = {name: Seconds.absent(end_s - start_s) for (name,) in stored}
    for name, seconds in found.items():
        for hour_s, block in _blocks(db, name, 1, start_s, end_s):
            try:
                seconds.overlay(blocks.unpack_seconds(block, HOUR_S), hour_s - start_s)
            except DamagedBlockError as error:
                _note_damage(name, 1, hour_s, error)
    rows = db.execute(
        "SELECT layout, time, data FROM recent WHERE time >= ? AND time < ?", (start_s, end_s)
    ).fetchall()
    for layout, group in itertools.groupby(rows, lambda row: row[0]):
        _, times, data = zip(*group, strict=True)
        text = db.execute("SELECT names FROM layouts WHERE id = ?", (layout,)).fetchone()[0]
        count = len(layout_names := json.loads(text))
        table = np.frombuffer(b"".join(data), [("v", "<f8", (count,)), ("q", "u1", (count,))])
        at = np.array(times) - start_s
        for column, name in enumerate(layout_names):
            if names is None and name not in found:
                found[name] = Seconds.absent(end_s - start_s)
            if name in found:
                found[name].values[at] = table["v"][:, column]
                found[name].quality[at] = table["q"][:, column]
    return found


def roll_ups(
    db: sqlite3.Connection, name: str, step_s: int, start_s: int, end_s: int
) -> Iterator[tuple[int, Floats]]:
    """Yield the start and the rows of each roll-up block that touches the span."""
    for block_s, block in _blocks(db, name, step_s, start_s, end_s):
        try:
            yield block_s, blocks.unpack_roll_up(block)
        except DamagedBlockError as error:
            _note_damage(name, step_s, block_s, error)


def hours(db: sqlite3.Connection, start_s: int, end_s: int, limit: int = -1) -> list[int]:
    """Return the starts of the hours that touch the span and still have their seconds."""
    span = start_s - start_s % HOUR_S, end_s
    sealed = db.execute(
        "SELECT DISTINCT start_s FROM blocks INDEXED BY blocks_by_time"
        " WHERE step_s = 1 AND start_s >= ? AND start_s < ? ORDER BY 1 LIMIT ?",
        (*span, limit),
    )
    found = {hour_s for (hour_s,) in sealed}
    query, from_s = "SELECT min(time) FROM recent WHERE time >= ? AND time < ?", span[0]
    while (time_s := db.execute(query, (from_s, end_s)).fetchone()[0]) is not None:
        found.add(time_s - time_s % HOUR_S)
        from_s = time_s - time_s % HOUR_S + HOUR_S
    return sorted(found)[: None if limit < 0 else limit]


def newest_s(db: sqlite3.Connection) -> int:
    """Return the time of the last sample, or -1."""
    recent_s: int = db.execute("SELECT coalesce(max(time), -1) FROM recent").fetchone()[0]
    hour_s = db.execute("SELECT max(start_s) FROM blocks WHERE step_s = 1").fetchone()[0]
    if hour_s is None or hour_s + HOUR_S <= recent_s:
        return recent_s
    last = read(db, None, hour_s, hour_s + HOUR_S).values()
    return int(hour_s + max(np.flatnonzero(s.quality != ABSENT).max(initial=0) for s in last))


def shift(db: sqlite3.Connection, from_s: int, by_s: int) -> None:
    """Move every sample from this time on. The caller knows that there is room."""
    seal(db, END_OF_TIME_S)
    for hour_s in sorted(hours(db, from_s, END_OF_TIME_S), reverse=by_s > 0):
        kept = max(0, from_s - hour_s)
        for name, seconds in read(db, None, hour_s, hour_s + HOUR_S).items():
            staying = Seconds.absent(HOUR_S)
            staying.overlay(seconds.part(0, kept))
            put(db, name, hour_s, staying)
            to_s = hour_s + kept + by_s
            for target_s in range(to_s - to_s % HOUR_S, hour_s + HOUR_S + by_s, HOUR_S):
                target = read(db, [name], target_s, target_s + HOUR_S)[name]
                target.overlay(seconds.part(kept), to_s - target_s)
                put(db, name, target_s, target)


def _blocks(
    db: sqlite3.Connection, name: str, step_s: int, start_s: int, end_s: int
) -> Iterator[tuple[int, bytes]]:
    return db.execute(
        "SELECT start_s, data FROM blocks INDEXED BY blocks_by_signal"
        " WHERE step_s = ? AND signal = ? AND start_s > ? AND start_s < ?",
        (step_s, name, start_s - BLOCK_SPAN_S[step_s], end_s),
    )


def _note_damage(name: str, step_s: int, start_s: int, error: DamagedBlockError) -> None:
    if (name, step_s, start_s) not in damaged_blocks:
        log.error("The history's block of %s at %s is damaged: %s", name, start_s, error)
        damaged_blocks.add((name, step_s, start_s))
