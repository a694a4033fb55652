"""Keeps the last scans in memory, and writes them out around a trip.

The scan only packs a row and, now and then, captures the logic's state. A thread compresses and
writes, and both of those release the interpreter.
"""

import gzip
import json
import logging
import os
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, Final

from controller.logic.controller import Logic, Observer
from controller.logic.core.block import Report
from controller.logic.core.messages import Event, Snapshot
from controller.records.layout import (
    AFTER_S,
    BEFORE_S,
    LONGEST_S,
    RECORD_FORMAT,
    SUFFIX,
    Layout,
    columns_of,
)
from hydro.plant import Plant

log = logging.getLogger(__name__)

_CAPTURE_EVERY_S: Final = 15.0
_FLUSH_EVERY_S: Final = 2.0
_MAX_WAITING_WRITES: Final = 100


@dataclass
class _Block:
    began_s: float
    state: Any = None  # of the logic, before the first row
    rows: list[bytes] = field(default_factory=list)
    notes: dict[int, dict[str, Any]] = field(default_factory=dict)

    def part(self) -> bytes:
        return b"".join([_line({"rows": len(self.rows), "notes": self.notes}), *self.rows])


class TripRecorder:
    def __init__(self, plant: Plant, folder: Path, logic: Logic) -> None:
        columns = columns_of(plant, observed=isinstance(logic, Observer))
        self._folder, self._layout = folder, Layout(**columns)
        self._about = {"columns": columns, "plant": plant.public()}
        self._version = version("headrace")
        self._disk = ThreadPoolExecutor(max_workers=1)
        self._writes: deque[Future[None]] = deque()
        self._file: BinaryIO | None = None  # the thread's
        self._unwritten: _Block | None = None  # while a record is open
        self._opened_s = self._ends_s = 0.0
        self.error: str | None = None  # stays until the next record
        self.follow(logic)

    def follow(self, logic: Logic) -> None:
        """Begin anew with this logic, before its next step."""
        self._finish()
        self._logic = logic
        self._past: deque[_Block] = deque()
        self._next_state: Any = logic.capture()
        self._lasting: Any = None

    def add(self, snapshot: Snapshot, result: Report) -> None:
        """Call this after every step of the logic. A failure is an alarm, never a stop."""
        try:
            self._add(snapshot, result)
        except Exception as error:
            if not self.error:
                log.exception("The trip recorder failed")
                self.error = f"The trip recorder failed: {error!r}"

    def close(self) -> None:
        """Write what there is, and wait for the disk."""
        self._finish()
        self._disk.shutdown()

    def _add(self, snapshot: Snapshot, result: Report) -> None:
        time_s = snapshot.time_s
        notes: dict[str, Any] = {}
        lasting = {
            "alarms": dict(snapshot.outside_alarms),
            "undelivered": [*snapshot.undelivered],
            "epoch_s": snapshot.epoch_s,
        }
        if self._next_state or lasting != self._lasting:
            notes, self._lasting = dict(lasting), lasting
        if snapshot.commands:
            notes["commands"] = [astuple(command) for command in snapshot.commands]
        if result.events:
            notes["events"] = [astuple(event) for event in result.events]
        if self._next_state:
            self._past.append(_Block(time_s, self._next_state))
            self._next_state = None
        row = self._layout.pack(snapshot, result.outputs)
        for block in self._past[-1], self._unwritten:
            if block:
                if notes:
                    block.notes[len(block.rows)] = notes
                block.rows.append(row)

        while len(self._past) > 1 and time_s - self._past[1].began_s >= BEFORE_S:
            self._past.popleft()
        self._keep_writing(time_s, next((e for e in result.events if e.kind == "trip"), None))
        if time_s - self._past[-1].began_s >= _CAPTURE_EVERY_S:
            self._next_state = "not captured"  # so that old rows are dropped even if it fails
            self._next_state = self._logic.capture()

    def _keep_writing(self, time_s: float, trip: Event | None) -> None:
        while self._writes and self._writes[0].done():
            if failure := self._writes.popleft().exception():
                self.error = self.error or f"A trip record cannot be written: {failure}"
        if len(self._writes) > _MAX_WAITING_WRITES:
            self.error = "A trip record cannot be written: the disk does not keep up."
            self._unwritten = None
            return
        if trip and self._unwritten and time_s + AFTER_S > self._opened_s + LONGEST_S:
            self._finish()
        if trip:
            self._ends_s = time_s + AFTER_S
            if not self._unwritten:
                self._open(time_s, trip)
        if self._unwritten and time_s >= self._ends_s:
            self._finish()
        elif self._unwritten and time_s - self._unwritten.began_s >= _FLUSH_EVERY_S:
            self._submit([self._unwritten.part()])
            self._unwritten = _Block(time_s)

    def _open(self, time_s: float, trip: Event) -> None:
        wall_s, self.error = time.time(), None
        about = {"unit": trip.unit, "code": trip.code, "message": trip.message}
        summary = {"format": RECORD_FORMAT, "version": self._version, "time": wall_s}
        summary |= {"trip_s": time_s, **about}
        parts = [_line(summary), _line(self._about | {"state": self._past[0].state})]
        parts += [block.part() for block in self._past]
        stamp = datetime.fromtimestamp(wall_s, UTC).strftime("%Y%m%dT%H%M%S%f")[:-3]
        self._submit(parts, name=f"{stamp}Z-{trip.unit or 'plant'}-{trip.code}{SUFFIX}")
        self._unwritten, self._opened_s = _Block(time_s), time_s

    def _finish(self) -> None:
        if self._unwritten:
            self._submit([self._unwritten.part()], last=True)
            self._unwritten = None

    def _submit(self, parts: list[bytes], name: str | None = None, *, last: bool = False) -> None:
        self._writes.append(self._disk.submit(self._write, parts, name, last))

    def _write(self, parts: list[bytes], name: str | None, last: bool) -> None:
        if name:
            self._close_file()
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = (self._folder / name).open("xb")
        if self._file is None:
            raise OSError("an earlier part of it was lost")
        try:
            self._file.writelines(gzip.compress(part, compresslevel=1) for part in parts)
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError:
            last = True  # what followed a gap could not be replayed
            raise
        finally:
            if last:
                self._close_file()

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"
