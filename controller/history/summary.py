"""One signal in equal steps, from the coarsest data that gives the exact answer."""

import sqlite3
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from controller.history import series
from controller.history.blocks import Floats
from controller.history.database import SECONDS_KEPT_FROM, note

_FINER_S: Final = {900: 60, 60: 1}


class Summary(NamedTuple):
    """For each step: how many seconds were good, and their statistics, or NaN."""

    seconds: Floats
    mean: Floats
    low: Floats
    high: Floats


def steps_for(db: sqlite3.Connection, start_s: int, end_s: int, points: int) -> tuple[int, int]:
    """Return the origin and the length of at most `points` steps that cover the span."""
    wanted_s = -((start_s - end_s) // points)
    if start_s < note(db, SECONDS_KEPT_FROM, start_s):
        wanted_s = max(wanted_s, 60)
    grain_s = max(grain_s for grain_s in series.BLOCK_SPAN_S if grain_s <= wanted_s)
    origin_s = start_s - start_s % grain_s
    return origin_s, -((origin_s - end_s) // (points * grain_s)) * grain_s


def summarise(
    db: sqlite3.Connection, name: str, start_s: int, end_s: int, origin_s: int, step_s: int
) -> Summary:
    """Summarise the seconds from `start_s` up to `end_s` in steps that count from `origin_s`."""
    size = -((origin_s - end_s) // step_s)
    count, total = np.zeros(size), np.zeros(size)
    low, high = np.full(size, np.nan), np.full(size, np.nan)
    grain_s = next(s for s in (900, 60, 1) if step_s % s == 0 and origin_s % s == 0)
    sealed_s = min(max(series.first_unsealed_hour_s(db), start_s), end_s)
    for span in (start_s, sealed_s, grain_s), (sealed_s, end_s, 1):
        for first_s, slot_s, piece in _pieces(db, name, *span):
            last_s = first_s + (len(piece.mean) - 1) * slot_s
            at = np.arange((first_s - origin_s) // step_s, (last_s - origin_s) // step_s + 1)
            edges = np.maximum(0, (origin_s + at * step_s - first_s) // slot_s)
            count[at] += np.add.reduceat(piece.seconds, edges)
            sums = np.where(piece.seconds > 0, piece.mean * piece.seconds, 0)
            total[at] += np.add.reduceat(sums, edges)
            low[at] = np.fmin(low[at], np.fmin.reduceat(piece.low, edges))
            high[at] = np.fmax(high[at], np.fmax.reduceat(piece.high, edges))
    with np.errstate(invalid="ignore"):
        return Summary(count, np.clip(total / count, low, high), low, high)


def _pieces(
    db: sqlite3.Connection, name: str, start_s: int, end_s: int, grain_s: int
) -> Iterator[tuple[int, int, Summary]]:
    """Yield runs of slots that make up the span: the first one's time, their length, and them."""
    if start_s >= end_s:
        return
    if grain_s == 1:
        for hour_s in series.hours(db, start_s, end_s):
            first_s = max(hour_s, start_s)
            values = series.read(db, [name], first_s, min(hour_s + series.HOUR_S, end_s))[name][0]
            yield first_s, 1, Summary(1.0 - np.isnan(values), values, values, values)
        return
    from_s = min(start_s + -start_s % grain_s, end_s)
    to_s = max(end_s - end_s % grain_s, from_s)
    yield from _pieces(db, name, start_s, from_s, _FINER_S[grain_s])
    for block_s, rows in series.roll_ups(db, name, grain_s, from_s, to_s):
        first_s = max(block_s, from_s)
        within = rows[:, (first_s - block_s) // grain_s : (to_s - block_s) // grain_s]
        if within.size:
            yield first_s, grain_s, Summary(*within)
    yield from _pieces(db, name, to_s, end_s, _FINER_S[grain_s])
